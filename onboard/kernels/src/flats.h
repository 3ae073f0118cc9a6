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
  const auto level = [&](int x, int y) {
    const int i = y * view.columns + x;
    return !cells[i].placed() && cells[i].plane > 0 && runs[i] <= cells[i].plane + 2 * kDoubtPx &&
           on_plane(bounds[i].left, y) && on_plane(bounds[i].right, y);
  };
  const auto ends = [&](int x, int y) {
    const Cell& cell = cells[view.at(x, y)];
    return cell.placed() || magnitude(cell.grey - cells[view.at(x, y + 1)].grey) > kEdgeGrey / 2;
  };
  for (int x = 0; x < view.columns; ++x)
    for (int y = view.rows - 1; y > 0; --y) {
      const int front = y;
      while (y > 0 && level(x, y)) --y;
      // The sides of an upright thing cross the plane too, but it has no far edge there.
      if (front - y <= kSmearCells || !window(x, y, 0, kSmearCells, ends)) continue;
      for (int row = front - kSmearCells - 1; row > 0 && !cells[view.at(x, row)].placed(); --row)
        most[view.at(x, row)] = cells[view.at(x, greater(row, y) + 1)].plane;
    }
  for (int x = 0; x < view.columns; ++x)
    if (!cells[x].placed()) most[x] = most[view.at(x, 1)];
  return most;
}

}  // namespace blanks
