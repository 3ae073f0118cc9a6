// The disparity of plain stretches of a row, from where their ends lie in the views. A window on the end of a plain
// shelf holds mostly background, so the matcher gives it the background's depth or none. The ends still move with it.
#pragma once
#include "reaches.h"
#include "strips.h"

namespace runs {
using namespace survey;

constexpr int kMinCells = 5;  // The matching window spans what is shorter. Four times as long cannot be chance.
constexpr int kNoShift = -kHuge;

struct Run {
  int begin, end, grey;
};

// The long stretches between the edges of one strip.
inline void find(const View& view, const std::vector<i16>& strip, std::vector<Run>& found) {
  static thread_local std::vector<u8> edges;
  const int width = view.width, step = (kEdgeGrey * 3 / 4) * view.cell_px + view.cell_px / 2;  // Over half a cell.
  edges.assign(width + 1, 0), edges[width] = 1, found.clear();
  u8* __restrict__ out = edges.data();
  const i16* sums = strip.data();
  for (int x = 1; x < width - 1; ++x) out[x] = magnitude(sums[x + 1] - sums[x - 1]) > step;
  for (int begin = 0, end; begin < width; begin = end) {
    end = (u8*)memchr(out + begin + 1, 1, width - begin) - out;
    if (end - begin >= kMinCells * view.cell_px) found.push_back({begin, end, sums[(begin + end) / 2] / view.cell_px});
  }
}

// The run of like brightness that overlaps this one most. The cameras' gains may differ by a fifth.
inline const Run* partner(const Run& run, const std::vector<Run>& others) {
  const Run* best = nullptr;
  int most = 0;
  for (const Run& other : others) {
    const int overlap = lesser(run.end, other.end) - greater(run.begin, other.begin);
    if (overlap > most && 5 * magnitude(run.grey - other.grey) <= other.grey + 2 * kEdgeGrey)
      best = &other, most = overlap;
  }
  return best;
}

// An end's disparity, if it is inside all the views and they agree on it.
inline int shift(const View& view, int left, int centre, int right) {
  const bool agree = magnitude(left - centre - view.centre_share * (left - right)) <= 2 * kDoubtPx;
  return agree && centre > 0 && right > 0 && left < view.width ? left - right : kNoShift;
}

// Whether an end is the same edge in the outer views: a clear step, of much the same size. `side` leads out of the run.
inline bool same_edge(const View& view, const Strips& strips, int left, int right, int side) {
  const auto step = [&](int camera, int end) {
    const auto at = [&](int out) { return strips.sums[camera][clamp(end + side * out, 0, view.width - 1)]; };
    return at(view.cell_px) - at(-view.cell_px / 2);
  };
  const int a = step(0, left), b = step(view.cameras - 1, right);
  return a * b > 0 && lesser(magnitude(a), magnitude(b)) >
                          greater(greater(magnitude(a), magnitude(b)) / 3, kEdgeGrey * view.cell_px);
}

// One item is a row of cells. `exact` marks the runs that need no other row to agree.
inline void match_rows(const View& view, const u8* views, const Cell* cells, i16* rough, u8* exact, Reach* reaches) {
  const int columns = view.columns, cell = view.cell_px, last_view = view.cameras - 1;
  std::vector<Run> found[3];
  Strips strips;
  FOR_EACH(y) {
    strips.fill(view, views, y);
    for (int side = 0; side <= last_view; ++side) find(view, strips.sums[side], found[side]);
    for (const Run& run : found[0]) {
      const Run *centre = partner(run, found[1]), *right = partner(run, found[last_view]);
      if (!centre || !right) continue;
      const int first = shift(view, run.begin, centre->begin, right->begin),
                last = shift(view, run.end, centre->end, right->end);
      const int disparity = greater(first, last), apart = magnitude(first - last), begin = ceil_div(run.begin, cell),
                end = run.end / cell;
      const bool both = lesser(first, last) != kNoShift && apart <= 2 + (last_view > 1) * kAlike * disparity;
      const bool same[] = {same_edge(view, strips, run.begin, right->begin, -1),
                           same_edge(view, strips, run.end, right->end, 1)};
      if (both && same[0] && same[1])
        std::fill(reaches + view.at(run.begin / cell, y), reaches + view.at(end, y) + 1,
                  reach_of(view, disparity, run.end - run.begin));
      bool one = run.begin <= last || (run.end == view.width && first > 0);
      one &= last_view > 1 || same[first <= last];
      for (int x = begin + kSmearCells; x < end - kSmearCells; ++x) one &= !cells[y * columns + x].floor();
      if ((!both && !one) || disparity * view.range < view.scale || 3 * disparity > view.width) continue;
      const bool is_exact = both && apart <= 1 && end - begin >= 4 * kMinCells;
      int others = 0;  // The matching window carries the background over a thin bar, so a good run outweighs these.
      for (int i = y * columns + begin; i < y * columns + end; ++i)
        others += cells[i].matched() && magnitude(cells[i].disparity - disparity) > kOutlinePx;
      if (!is_exact && 2 * others > end - begin) continue;
      const auto between = [&](int x) {
        return both ? first + (last - first) * (x - begin) / (float)(end - begin) : disparity;
      };
      if (contradicted(view, strips, greater(begin, ceil_div(disparity, cell)) + 1, end - 1, between,
                       lesser(disparity - kOutlinePx, view.scale / 2)))
        continue;
      for (int x = begin; x < end; ++x) rough[y * columns + x] = (i16)ceilf(between(x));
      std::fill(&exact[y * columns] + begin, &exact[y * columns] + end, is_exact);
    }
  }
}

}  // namespace runs

// Both ends of a run must agree, unless one is out of view. One end is weak evidence, which floor within the run
// refutes. One row can agree by chance, so a run needs another within two rows, unless it is long and exact.
// A row between two runs that agree takes their word. `meanwhile` is as for host::spread.
template <typename Meanwhile>
std::vector<i16> match_runs(const survey::View& view, const u8* views, const survey::Cell* cells,
                            survey::Reach* reaches, int threads, const Meanwhile& meanwhile) {
  using namespace runs;
  const int columns = view.columns, size = view.rows * columns;
  std::vector<i16> padded(size + 4 * columns, kUnmatched), disparities(size);
  std::vector<u8> exact(size, 0);
  i16* rough = &padded[2 * columns];
  host::spread(
      view.rows, threads, [&] { match_rows(view, views, cells, rough, exact.data(), reaches); }, meanwhile);
  for (int i = 0; i < size; ++i) {
    const int above = rough[i - columns], below = rough[i + columns];
    const auto alike = [](int a, int b) { return magnitude(a - b) <= 2 ? lesser(a, b) : kUnmatched; };
    const int apart = greater(alike(rough[i], rough[i - 2 * columns]), alike(rough[i], rough[i + 2 * columns]));
    disparities[i] = exact[i]
                         ? rough[i]
                         : greater(greater(lesser<int>(rough[i], greater(above, below)), apart), alike(above, below));
  }
  return disparities;
}
