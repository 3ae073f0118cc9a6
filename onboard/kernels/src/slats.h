// Level slats or ribs, as a shutter's are. Stereo cannot place them, and they are too close to follow one by one. But
// with the middle of the view turned on its side they are an upright pattern, whose period looms.
#pragma once
#include "patterns.h"
#include "raised_edges.h"

namespace slats {
using namespace patterns;

constexpr int kBlurCells = 4;  // To each side. More would blur away slats that are seen obliquely.
constexpr float kGain = 3;     // That blur leaves so little noise that this much fainter slats show.
constexpr float kKept = 0.9f;  // From row to row. What changes more slowly than a period then stays in range.

// Each row of the middle becomes a column. It is blurred along itself, which takes out what shows between the slats.
// Large steps are cut, so that no one edge outweighs them.
inline std::vector<u8> turned_image(const View& view, const View& turned, const u8* left, int first) {
  const int reach = lesser(kBlurCells, first) * view.cell_px;
  std::vector<u8> image(turned.width * turned.height);
  std::vector<float> last(turned.height), level(turned.height, 0);
  for (int x = 0; x < turned.width; ++x) {
    const u8* row = left + x * view.width + first * view.cell_px;
    int sum = std::accumulate(row - reach, row + reach, 0);
    for (int y = 0; y < turned.height; ++y) {
      const float own = (sum + row[y + reach]) * (kGain / (2 * reach + 1)), step = own - std::exchange(last[y], own);
      if (x) level[y] = kKept * level[y] + clamp<float>(step, -2 * kEdgeGrey, 2 * kEdgeGrey);
      image[y * turned.width + x] = (u8)clamp(128.5f + level[y], 0.f, 255.f);
      sum += row[y + reach] - row[y - reach];
    }
  }
  return image;
}

// The periods down the middle of one view, and what looming says of each.
struct Slats {
  View turned;
  int first;  // Column.
  std::vector<u8> image;
  std::vector<repeats::Run> runs;
  std::vector<looming::End> ends;
};

}  // namespace slats

inline slats::Slats measure_slats(const survey::View& view, const u8* left, const looming::Pose& now,
                                  looming::Memory& memory) {
  slats::Slats found{view, 0, {}, {}, {}};
  survey::View& turned = found.turned;
  turned.rows = lesser(repeats::kStripCells, view.columns), turned.height = turned.rows * view.cell_px;
  turned.columns = view.rows, turned.width = view.height;
  turned.cameras = 1;  // So a fit is of the one view against itself.
  found.first = (view.columns - turned.rows) / 2, found.image = slats::turned_image(view, turned, left, found.first);
  for (const repeats::Run& run : repeats::runs_of(turned, found.image.data()))
    if (2 * run.count > turned.rows && run.period >= facades::kFinestPx)
      found.runs.push_back(run), found.ends.push_back(facades::Facade(turned, run).end(now));
  looming::follow(found.ends, now, memory);
  return found;
}

inline void hang_slats(const survey::View& view, const slats::Slats& found, survey::Cell* cells) {
  using namespace patterns;
  const View& turned = found.turned;
  for (size_t i = 0; i < found.runs.size(); ++i) {
    const looming::End& end = found.ends[i];
    if (!looming::is_settled(end) || !(end.most < lesser(view.range, 1.5f * end.least))) continue;
    Fits fits(turned, found.image.data());
    const float period = found.runs[i].period;
    std::vector<Cell*> slatted;
    found.runs[i].each_cell(turned, [&](int index) {
      const int row = index % turned.columns, column = index / turned.columns, x = found.first + column;
      const auto as_near = [&](int across, int down) {
        const Cell& other = cells[view.at(across, down)];
        return other.matched() && other.disparity * end.most * (1 + kAlike) > view.scale;
      };
      Cell& cell = cells[view.at(x, row)];
      if (cell.disparity * end.most > view.scale || window(x, row, kSmearCells, kSmearCells, as_near)) return;
      if (fits.at(row, column, period, 1) < kLoose && fits.at(row, column, period / 2, 1) > 2 * kLoose)
        slatted.push_back(&cell);
    });
    const auto may_be_floor = [&](const Cell* cell) { return looming::may_be_stripe(view, cell->rise, end.most); };
    if (std::all_of(slatted.begin(), slatted.end(), may_be_floor)) continue;
    for (Cell* cell : slatted)
      raised_edges::hang_loomed(view, view.scale / end.depth(), 0, *cell), cell->worst = view.scale / end.least;
  }
}
