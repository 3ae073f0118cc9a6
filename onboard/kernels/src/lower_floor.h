// A lower floor whose grain is too faint to match looks like the robot's own. Over a wide window the views still agree
// on it, when they are sheared to a level surface at its height.
#pragma once
#include "survey.h"

namespace lower_floor {
using namespace survey;

constexpr int kBlock = 8;              // Cells. Roll changes the shift little along so many.
constexpr int kAcross = 4, kDown = 6;  // The window, in blocks and rows.
constexpr float kFarM = 1.3f;          // Farther off, a faint grain has faded.
constexpr float kLeastShare = 0.2f;    // Of the floor's disparity. A ceiling's reflection has less.
constexpr float kAgreed = 6;           // In deviations of what noise gives.
constexpr float kLead = 0.25f;  // Over an upright rival, for each cell of disparity: a short baseline shows less slant.

struct Sums {
  float both = 0, left = 0, right = 0;
  int count = 0;

  void add(const Sums& other) { both += other.both, left += other.left, right += other.right, count += other.count; }
  float deviations() const { return both * sqrtf(count / 2 / (left * right + 1)); }  // Neighbours share their noise.
};

// The outer views' gradients along each half row of cells. They are clipped, so that one strong edge decides nothing.
class Grains {
 public:
  Grains(const View& view, const u8* views, const Cell* cells)
      : view(view), views(views), cells(cells), strips(2 * view.rows) {}

  // Whether a block is blank, and has room to its left for any shift.
  bool blank(int block, int y) const {
    const Cell* own = cells + view.at(block * kBlock, y);
    const auto other = [](const Cell& cell) { return cell.source == kSheared || (cell.matched() && !cell.floor()); };
    return block * kBlock * view.cell_px > 1.1f * own->plane + 1 && std::count_if(own, own + kBlock, other) == 0 &&
           2 * std::count_if(own, own + kBlock, [](const Cell& cell) { return cell.matched(); }) < kBlock;
  }

  // For a surface with this share of the floor's disparity, plus `added`.
  Sums at(int block, int y, float share, float added) {
    const int count = kBlock * view.cell_px, from = block * count;
    Sums sums{0, 0, 0, 2 * count};
    for (int half = 0; half < 2; ++half) {
      const float down = (0.25f - half / 2.f) * view.rays[2][1] * view.scale / greater(view.eye, kFlatM);
      const float shift = share * (cells[view.at(block * kBlock + kBlock / 2, y)].plane + down) + added;
      const int halves = (int)lroundf(clamp(2 * shift, 0.f, 2.f * from - 2));
      const i16 *left = strip(2 * y + half) + from, *right = left + view.width - halves / 2;
      const i16* next = right - halves % 2;
      int both = 0, own = 0, other = 0;
      for (int i = 0; i < count; ++i) {
        const i16 between = right[i] + next[i];
        both += left[i] * between, own += left[i] * left[i], other += between * between;
      }
      sums.both += both, sums.left += own, sums.right += other;
    }
    return sums;
  }

 private:
  const View& view;
  const u8* views;
  const Cell* cells;
  std::vector<std::vector<i16>> strips;  // The left view's, then the right one's.

  const i16* strip(int index) {
    std::vector<i16>& out = strips[index];
    if (!out.empty()) return out.data();
    const int half = view.cell_px / 2, width = view.width, top = index / 2 * view.cell_px + index % 2 * half;
    const int most = kEdgeGrey * half * half;
    out.assign(2 * width, 0);
    for (int side = 0; side < 2; ++side) {
      i16* __restrict__ own = &out[side * width];
      for (int row = top; row < top + half; ++row) {
        const u8* pixels = views + (side * (view.cameras - 1) * view.height + row) * width;
        for (int reach = 1; reach <= half; ++reach)
          for (int x = half; x < width - half; ++x) own[x] += pixels[x + reach] - pixels[x - reach];
      }
      for (int x = 0; x < width; ++x) own[x] = clamp<int>(own[x], -most, most) * 4 / (half * half);
    }
    return out.data();
  }
};

// Whether something stands as far above the floor as a surface with this share of its disparity lies below, in a row of
// the window. A polished floor shows the underside of such a thing as a level surface.
inline bool has_twin(const View& view, const Cell* cells, int first, int y, float share) {
  int count = 0;
  for (int x = first * kBlock; x < (first + kAcross) * kBlock; ++x) {
    const Cell& cell = cells[view.at(x, y)];
    const int twin = y + (int)clamp(2 * (share - 1) * cell.rise / view.rays[2][1], -1e4f, 0.f);
    const Cell& other = cells[view.at(x, twin)];
    count += !other.floor() && other.disparity > (1 - kAlike) * share * cell.plane;
  }
  return count >= kBlock;
}

// Whether the views agree on lower ground all over the window with this corner, and better than on the floor, on an
// upright reflection or on a ramp.
inline bool is_lower(const View& view, const Cell* cells, Grains& grains, int first, int top) {
  std::vector<std::pair<int, int>> blanks;
  for (int y = top; y < top + kDown; ++y)
    for (int block = first; block < first + kAcross; ++block)
      if (grains.blank(block, y)) blanks.push_back({block, y});
  if (2 * blanks.size() < kAcross * kDown) return false;
  const auto agreement = [&](float share, float added) {
    Sums sums;
    for (const auto& [block, y] : blanks) sums.add(grains.at(block, y, share, added));
    return sums.deviations();
  };
  const int middle = (2 * first + kAcross) * kBlock / 2;
  const float plane = cells[view.at(middle, top + kDown / 2)].plane;
  if (!(plane > view.cell_px)) return false;
  float best = 0, found = 0;
  for (float share = view.eye / (view.eye + view.step_down); share >= kLeastShare; share -= view.cell_px / 3.f / plane)
    if (const float own = agreement(share, 0); own > best) best = own, found = share;
  if (best < kAgreed || has_twin(view, cells, first, top + kDown / 2, found)) return false;
  for (int step = -1; step <= 1; ++step)
    if (best < 2 * agreement(1, step * view.cell_px / 4.f)) return false;
  for (int y = top; y < top + kDown; ++y)
    if (best < kLead * plane / view.cell_px + agreement(0, found * cells[view.at(middle, y)].plane)) return false;
  Sums quarters[2][2];  // With an even grain, each has half the deviations of the whole.
  for (const auto& [block, y] : blanks)
    quarters[2 * (block - first) / kAcross][2 * (y - top) / kDown].add(grains.at(block, y, found, 0));
  for (const auto& side : quarters)
    if (lesser(side[0].deviations(), side[1].deviations()) < best / 5) return false;
  const float fall_px = (1 - found) * plane;
  return fall_px > kSlope * view.scale / view.eye || best > agreement(1, -fall_px);
}

}  // namespace lower_floor

// The ground is missing in the unmatched cells of such a window, and of the rows under it that the next one would hold.
inline void find_lower_floor(const survey::View& view, const u8* views, survey::Cell* cells) {
  using namespace lower_floor;
  if (view.cell_px < 2 || view.eye < kFlatM) return;
  Grains grains(view, views, cells);
  for (int first = 1; (first + kAcross) * kBlock <= view.columns; first += kAcross / 2)
    for (int top = view.rows - kDown; top >= 0; top -= kDown / 2) {
      if (cells[view.at(view.columns / 2, top + kDown - 1)].plane * kFarM < view.scale) break;
      if (!is_lower(view, cells, grains, first, top)) continue;
      for (int x = first * kBlock; x < (first + kAcross) * kBlock; ++x)
        for (int y = top; y < lesser(top + kDown + kSmearCells, view.rows); ++y)
          if (Cell& cell = cells[view.at(x, y)]; !cell.matched() && cell.plane > 0)
            cell.pit = view.eye / -cell.rise, cell.brink_grey = 0;
    }
}
