// A plain rug on a plain floor gives a blank with a foot, as a wall does. But its sides match on the floor's plane, all
// the way to its far edge. What shows above that edge stands there, and not at the rug's front.
#pragma once
#include "blank_bounds.h"

namespace blanks {

// For each cell, the most disparity that the flat patches under it allow a standing thing. `runs` is as for
// fill_blanks.
inline std::vector<float> over_flats(const View& view, const Cell* cells, const Bounds* bounds, const i16* runs) {
  std::vector<float> most(view.rows * view.columns, INFINITY);
  const auto on_plane = [&](int x, int y) {
    const Cell& end = cells[view.at(x, y)];
    return x >= 0 && x < view.columns && end.matched() && magnitude(end.disparity - end.plane) <= 2 * kDoubtPx;
  };
  for (int x = 0; x < view.columns; ++x)
    for (int y = view.rows - 1, flat = 0, top = -1; y > 0; --y) {
      const int i = y * view.columns + x;
      if (cells[i].placed()) top = -1;
      if (top >= 0) most[i] = cells[view.at(x, top)].plane;
      const bool level = !cells[i].placed() && runs[i] <= cells[i].plane + 2 * kDoubtPx &&
                         on_plane(bounds[i].left, y) && on_plane(bounds[i].right, y);
      flat = level ? flat + 1 : 0;
      if (flat > kSmearCells && cells[i].plane > 0) top = y;
    }
  for (int x = 0; x < view.columns; ++x)
    if (!cells[x].placed()) most[x] = most[view.at(x, 1)];
  return most;
}

}  // namespace blanks
