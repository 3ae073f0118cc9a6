// What stands where the views agree on nothing. onboard/perception/gaps.py says what each plane is. It runs on the
// host.
#pragma once
#include <algorithm>
#include <vector>

#include "layout.h"

namespace gaps {

enum Flag { kBareFloor, kByRow, kWall, kFooted, kNarrow, kEnded };

// For each of `count` cells, `step` apart: the nearest marked one at or before it, or -1, and at or after it, or count.
template <typename Marked>
void nearest(int count, int step, int* before, int* after, Marked marked) {
  for (int i = 0, last = -1; i < count; ++i) before[i * step] = last = marked(i) ? i : last;
  for (int i = count - 1, next = count; i >= 0; --i) after[i * step] = next = marked(i) ? i : next;
}

// Takes out the peaks that are narrower than `cells`: the least within that window, and then the greatest.
inline void without_spikes(std::vector<float>& row, int cells) {
  const int count = (int)row.size();
  for (const float sign : {1.f, -1.f}) {
    const std::vector<float> from = row;
    for (int shift = -cells / 2; shift <= cells / 2; ++shift)
      for (int x = greater(-shift, 0); x < lesser(count - shift, count); ++x)
        row[x] = sign * lesser(sign * row[x], sign * from[x + shift]);
  }
}

}  // namespace gaps

// One item is a column. `rows` takes four planes: the seen cell at or above each cell and the one at or below it, and
// the same for stops. A stop is a seen cell or a level edge, but the matching window carries the floor a cell or two
// up a wall, past the edge at its foot.
KERNEL(bound_gaps, const float* measured, const u8* level_edge, int* rows, int height) {
  const int size = height * items;
  FOR_EACH(x) {
    const auto seen = [&](int y) { return measured[y * items + x] >= 0; };
    const int* foot = rows + size + x;
    gaps::nearest(height, items, rows + x, rows + size + x, seen);
    gaps::nearest(height, items, rows + 2 * size + x, rows + 3 * size + x,
                  [&](int y) { return seen(y) || (level_edge[y * items + x] && y < foot[y * items] - 2); });
  }
}

// One item is a row. A gap takes the nearer of what it stands on and what its row's ends allow, unless it is a wall.
KERNEL(fill_gaps, const float* measured, const int* rows, const u8* on_floor, const float* floor_px,
       const float* wall_px, const i16* runs, float* disparities, u8* flags, int width, int cell_px, int narrow_cells,
       int foot_cells) {
  using namespace gaps;
  const int size = items * width;
  const float most = *std::max_element(measured, measured + size);
  std::vector<int> first(width), last(width);
  std::vector<float> smooth(width), below(width), hidden(width);
  FOR_EACH(y) {
    const float* row = measured + y * width;
    const int *top = rows + y * width, *foot = top + size, *ceiling = foot + size, *stop = ceiling + size;
    nearest(width, 1, first.data(), last.data(), [&](int x) { return row[x] >= 0; });
    // An index past either end finds the border cell, which is then itself in the gap and holds -1.
    const auto at = [&](int other, int x) { return clamp(other, 0, items - 1) * width + x; };
    const auto beside = [&](int x) { return row[clamp(x, 0, width - 1)]; };
    const auto floored = [&](int x) { return on_floor[at(foot[x], x)] || on_floor[at(foot[x] + 2, x)]; };
    const auto alike = [](float a, float b) {
      return lesser(a, b) >= 0 && magnitude(a - b) <= greater(4.f, 0.3f * greater(a, b));
    };
    for (int x = 0; x < width; ++x) {
      const float upright = (below[x] = measured[at(foot[x], x)]) >= 0 ? below[x] : measured[at(top[x], x)];
      smooth[x] = row[x] < 0 && upright >= 0 ? upright : most;
    }
    without_spikes(smooth, foot_cells);
    for (int x = 0; x < width; ++x) {
      // A wide surface does not jut out where a patch of floor before it happens to be blank. A thing whose own sides
      // are seen, not far behind its foot, may well.
      const float left = beside(first[x]), right = beside(last[x]);
      const bool rounded =
          alike(left, right) && lesser(left, right) >= 0.6f * below[x] && last[x] - first[x] <= 3 * foot_cells;
      if (floored(x) && !rounded) below[x] = lesser(smooth[x], below[x]);
      hidden[x] = below[x] >= 0 ? below[x] : right;
    }
    without_spikes(hidden, 2 * foot_cells + 1);

    for (int x = 0, own = y * width; x < width; ++x, ++own) {
      const float left = beside(first[x]), right = beside(last[x]);
      const float nearer = greater(left, right), farther = lesser(left, right);
      const bool seen = row[x] >= 0, flanked = farther >= 0, footed = below[x] >= 0, one_surface = alike(left, right);
      const bool standing = stop[x] != y && footed && floored(x) && stop[x] == foot[x];
      const bool wall = standing && (ceiling[x] < 0 || measured[at(foot[x], x)] <= wall_px[at(ceiling[x], x)]);
      const bool narrow = flanked && last[x] - first[x] <= narrow_cells + 1;
      const float upright = footed ? below[x] : measured[at(top[x], x)];
      const float between = left + (right - left) * (x - first[x]) / greater(last[x] - first[x], 1);
      const float across = one_surface ? between : flanked || standing ? farther : nearer;
      float disparity = narrow ? across : wall ? upright : greater(across, upright);
      // Left of a near surface lies what it hides from the other cameras.
      const float behind = flanked ? left : lesser(hidden[x], below[x]);
      const bool shadow = behind >= 0 && right - behind >= 4 && (last[x] - x) * cell_px <= right - behind + 2 * cell_px;
      disparity = seen ? row[x] : shadow && !one_surface ? behind : disparity;
      // What rises from the floor or runs down out of view is bounded by the things before it, not by its own ends.
      if (!seen && !wall && footed) disparity = greater<float>(disparity, runs[own]);
      // A gap that is open to the top of the image, and begins above wall height, is ceiling or sky.
      if (top[x] < 0 && footed && below[x] <= wall_px[own]) disparity = below[x];
      disparities[own] = disparity;
      flags[kBareFloor * size + own] = !seen && nearer >= 0 && nearer <= floor_px[own];
      flags[kByRow * size + own] = !seen && disparity > upright + 1;
      flags[kWall * size + own] = wall, flags[kFooted * size + own] = footed, flags[kNarrow * size + own] = narrow;
      flags[kEnded * size + own] = runs[own] >= 0 || (flanked && standing);
    }
  }
}
