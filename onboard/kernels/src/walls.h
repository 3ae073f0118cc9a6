// Which blank cells are walls. A wall does not hang between the things before it.
#pragma once
#include "blank_bounds.h"

namespace blanks {

constexpr float kWallM = 1.5f;  // What runs unbroken from the floor to this height is a wall.

// Marks the walls: what runs unbroken from the floor to a wall's height or out of view. Returns which blank cells are
// joined to one with no edge between. Downward they must keep its brightness too, since a plain thing may fade into
// it.
inline std::vector<u8> find_walls(const View& view, const std::vector<Bounds>& bounds, Cell* cells) {
  const int columns = view.columns, size = view.rows * columns;
  std::vector<u8> joined(size + columns, 0);
  const auto even = [&](int a, int b) {
    return !cells[a].placed() && !cells[b].placed() && magnitude(cells[a].grey - cells[b].grey) <= kEdgeGrey / 4;
  };
  for (int y = view.rows - 1; y >= 0; --y) {
    for (int x = 0, i = y * columns; x < columns; ++x, ++i) {
      if (cells[i].placed()) continue;
      const Bounds& to = bounds[i];
      const Cell &foot = cells[view.at(x, to.foot)], &top = cells[view.at(x, to.ceiling)];
      const bool wall = foot.floor() && to.stop == to.foot &&
                        (to.ceiling < 0 || view.eye + top.rise * view.depth(foot.disparity) >= kWallM);
      cells[i].source = wall ? kWall : kStanding;
      joined[i] = wall || (joined[i + columns] && to.stop != y) || (x && joined[i - 1] && even(i, i - 1));
    }
    for (int i = (y + 1) * columns - 2; i >= y * columns; --i) joined[i] |= joined[i + 1] && even(i, i + 1);
  }
  for (int x = 0; x < columns; ++x)
    for (int i = x + columns, from = x; i < size; i += columns) {
      if (joined[i] || !joined[i - columns] || !even(i, i - columns) ||
          magnitude(cells[i].grey - cells[from].grey) > kEdgeGrey)
        from = i;
      else
        joined[i] = 1;
    }
  return joined;
}

}  // namespace blanks
