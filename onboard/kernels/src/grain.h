// Whether the outer views agree on a level surface. A floor slants so steeply across the matching window that a fine
// grain does not match at all, and a regular one may match at the wrong depth. Sheared to that slant, it tells.
#pragma once
#include "survey.h"

namespace grain {
using namespace survey;

constexpr float kDeviations = 5;  // Of the correlation that noise gives.

struct Patch {
  int begin, end, top, bottom;  // In cells. The second and the last lie just outside it.
};

// The correlation of the views' gradients along rows, in deviations of what noise gives. The surface has this share of
// the floor's disparity, plus `added`.
inline float correlation(const View& view, const u8* views, const Cell* cells, const Patch& patch, float share,
                         float added) {
  const int size = view.cell_px, width = view.width, end = lesser(patch.end * size, width - 1);
  const float per_rise = -share * view.scale / greater(view.eye, kFlatM);
  float both = 0, own = 1, other = 1, count = 0;
  for (int row = patch.top * size; row < patch.bottom * size; ++row) {
    const u8* left = views + row * width;
    for (int from = greater(patch.begin, 0); from < patch.end; from += 8) {  // Roll changes the shift along a row.
      const int middle = lesser(from + 4, patch.end - 1), y = row / size;
      const float rise = cells[view.at(middle, y)].rise + view.rays[2][1] * ((row + 0.5f) / size - y - 0.5f);
      const float shift = clamp(per_rise * rise + added, 0.f, (float)width);
      const int whole = (int)shift, part = (int)(16 * (shift - whole));
      const int first = greater(from * size, whole + 2), last = lesser((from + 8) * size, end);
      const u8* right = left + (view.cameras - 1) * view.height * width - whole;
      i64 sums[3] = {};
      for (int i = first; i < last; ++i) {
        const int a = left[i + 1] - left[i - 1],
                  b = (16 - part) * (right[i + 1] - right[i - 1]) + part * (right[i] - right[i - 2]);
        sums[0] += a * b, sums[1] += a * a, sums[2] += b * b;
      }
      both += sums[0], own += sums[1], other += sums[2], count += greater(last - first, 0);
    }
  }
  return both * sqrtf(count / own / other);
}

// The best of those within a cell's doubt.
inline float agreement(const View& view, const u8* views, const Cell* cells, const Patch& patch, float share) {
  float best = 0;
  for (int step = -1; step <= 1; ++step)
    best = greater(best, correlation(view, views, cells, patch, share, step * kDoubtPx));
  return best;
}

// Whether the views agree on the floor round a match, and better than on the match.
inline bool refutes(const View& view, const u8* views, const Cell* cells, int x, int y) {
  const Cell& cell = cells[view.at(x, y)];
  const Patch patch{x - 3, lesser(x + 4, view.columns), y, y + 1};
  const float floor = agreement(view, views, cells, patch, 1);
  return floor > kDeviations && floor > agreement(view, views, cells, patch, cell.disparity / cell.plane);
}

// Whether they agree clearly better on the floor than on ground that is two steps down. Shading fits both alike.
inline bool shows_floor(const View& view, const u8* views, const Cell* cells, const Patch& patch) {
  const float lower = view.eye / (view.eye + 2 * view.step_down);
  return agreement(view, views, cells, patch, 1) > kDeviations + agreement(view, views, cells, patch, lower);
}

}  // namespace grain
