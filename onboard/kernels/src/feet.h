// Where a blank thing stands on what is below it.
#pragma once
#include "blank_bounds.h"

namespace blanks {

constexpr int kFootCells = 13;  // A blank patch of floor that is narrower is no sign that a wall juts out there.

// How much nearer a blank thing stands than the floor that is matched under it. The matching window carries the floor
// up the thing, past the step in brightness at its foot. A match that is above the plane has come that far already.
inline float smeared(const View& view, const Cell* cells, int x, int foot) {
  if (foot < 1 || foot >= view.rows) return 0;
  const Cell &first = cells[view.at(x, foot)], &above = cells[view.at(x, foot - 1)];
  if (!first.matched() || !first.floor()) return 0;
  for (int y = foot; y <= foot + kSmearCells; ++y) {
    if (magnitude(cells[view.at(x, y)].grey - above.grey) > kEdgeGrey / 2) break;
    if (magnitude(cells[view.at(x, y + 1)].grey - above.grey) > 2 * kEdgeGrey)
      return greater(cells[view.at(x, y + 1)].plane - greater(first.plane, first.disparity), 0.f);
  }
  return 0;
}

// How much farther a blank thing stands than the plain floor that is under it. That floor stops short of its outline.
inline float fringe(const View& view, const Cell* cells, int x, int foot) {
  if (foot < 1 || foot >= view.rows || cells[view.at(x, foot)].source != kPlain) return 0;
  const auto step = [&](int y) { return cells[view.at(x, y)].grey - cells[view.at(x, y - 1)].grey; };
  for (int y = foot; y >= foot - kSmearCells; --y) {
    if (magnitude(step(y)) <= kEdgeGrey / 2) continue;
    const float more = greater((float)step(y - 1) / step(y), 0.f);  // The edge cuts a cell.
    return (foot - y + 0.5f + more / (1 + more)) * (cells[view.at(x, foot)].plane - cells[view.at(x, foot - 1)].plane);
  }
  return 0;
}

// Takes out the peaks that are narrower than kFootCells: the least within that window, and then the greatest. A square
// corner is given back what it lost: its disparity grows by the share `per_cell` from each side, or one of its faces
// runs on to it.
inline void without_spikes(std::vector<float>& row, std::vector<float>& from, float per_cell) {
  const int count = (int)row.size();
  const std::vector<float> whole = row;
  for (const float sign : {1.f, -1.f}) {
    from = row;
    for (int shift = -kFootCells / 2; shift <= kFootCells / 2; ++shift)
      for (int x = greater(-shift, 0); x < lesser(count - shift, count); ++x)
        row[x] = sign * lesser(sign * row[x], sign * from[x + shift]);
  }
  from = whole;
  for (int x = 1; x < count; ++x) from[x] = lesser(from[x], from[x - 1] * (1 + per_cell));
  for (int x = count - 2; x >= 0; --x) from[x] = lesser(from[x], from[x + 1] * (1 + per_cell));
  constexpr int kHalf = kFootCells / 2 + 1;
  for (int x = 0; x < count; ++x) {
    for (const int near : {x - kHalf, x + kHalf})
      if (const int far = 2 * near - x; far >= 0 && far < count && row[near] < row[far] * (1 + kHalf * per_cell))
        from[x] = greater(from[x], lesser(whole[x], 2 * row[near] - row[far]));
  }
  for (int x = 0; x < count; ++x) row[x] = greater(row[x], from[x]);
}

// The disparity at which a blank cell stands: that of what is placed under it, or else over it. Negative if neither is.
inline float standing_px(const View& view, const Cell* cells, int x, const Bounds& to) {
  if (to.foot >= view.rows) return to.top < 0 ? -1 : cells[view.at(x, to.top)].disparity;
  return cells[view.at(x, to.foot)].disparity + smeared(view, cells, x, to.foot) - fringe(view, cells, x, to.foot);
}

}  // namespace blanks
