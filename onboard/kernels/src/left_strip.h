// A near thing at the left of the view is hidden from the right camera, so no second pair bears out its match, and it
// passes for a blank. Such a match makes no obstacle, but nothing beyond it is shown to be free.
#pragma once
#include "grid.h"

namespace left_strip {
using namespace survey;

constexpr float kNearestM = 0.17f;  // Half the barrier. The right camera sees all that is farther in the other columns.

// The mean of a cell's left-centre matches on the outer baseline, if the right camera cannot see so near there, and
// most of the cell has one. Otherwise zero.
inline float lone_px(const View& view, const i16* left_centre, int x, int y) {
  const int size = view.cell_px, least = (int)ceilf((x - kSmearCells) * size * view.centre_share);
  int count = 0, total = 0;
  for (const i16 *row = left_centre + y * size * view.width + x * size, *end = row + size * view.width; row < end;
       row += view.width)
    for (int i = 0; i < size; ++i)
      if (row[i] >= greater(least, 0)) ++count, total += row[i];
  return 2 * count > size * size ? total / (count * view.centre_share) : 0;
}

}  // namespace left_strip

// Ends each unmatched ray's worst case at such a match, if the cell under it agrees and it stands clear of the floor.
inline void stop_at_lone_matches(const survey::View& view, const i16* left_centre, const survey::Cell* cells,
                                 grid::Ray* rays, grid::Column* columns) {
  using namespace left_strip;
  for (int x = 0; view.cameras > 2 && x < view.columns && view.depth(x * view.cell_px) > kNearestM; ++x) {
    float under = 0;
    for (int y = view.rows - 1; y >= 0; --y) {
      const Cell& cell = cells[view.at(x, y)];
      const float own = cell.matched() || cell.smooth ? 0 : lone_px(view, left_centre, x, y);
      if (magnitude(own - std::exchange(under, own)) > kOutlinePx || own <= greater(cell.low, 0.f)) continue;
      const float worst = view.depth(own + 2 * kDoubtPx);
      grid::Ray& ray = rays[view.at(x, y)];
      ray.worst = lesser(ray.worst, worst), ray.ground = 0;
      if (view.eye + cell.rise * worst <= view.highest) columns[x].free = lesser(columns[x].free, worst);
    }
  }
}
