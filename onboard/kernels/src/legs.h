// A plain thing on legs. Floor shows under it, so its lower edge passes for the foot of something farther off. That
// edge is level, so the error is the same share all along it, and a matched end or leg of the thing measures that
// share.
#pragma once
#include "survey.h"

namespace legs {
using namespace survey;

constexpr float kLegsShare = 2.f / 3;  // Of the cameras' height. What is higher hangs, and its edge is too near level.

// Whether the match at the end of a blank stretch of row is the blank's own outline: no wider than the matching window
// makes one edge, with something far matched beyond. `side` leads out of the stretch.
inline bool owns_end(const View& view, const Cell* row, int end, int side) {
  const auto inside = [&](int x) { return x >= 0 && x < view.columns; };
  if (!inside(end) || !row[end].matched() || row[end].floor()) return false;
  const float far_px = row[end].disparity * (1 - kAlike);
  int x = end;
  while (inside(x) && row[x].matched() && row[x].disparity > far_px) x += side;
  if (magnitude(x - end) > 3 * kSmearCells) return false;
  // The same blank beyond it is a wall that runs on behind a pole.
  if (inside(x) && !row[x].matched() && magnitude(row[x].grey - row[end - side].grey) <= kEdgeGrey / 2) return false;
  while (inside(x) && !row[x].matched() && magnitude(x - end) * view.cell_px < 2 * row[end].disparity) x += side;
  return inside(x) && row[x].matched() && row[x].disparity <= far_px;
}

// How many times nearer a blank stretch is than `stood` has it, by one of its ends. Zero if that end does not tell.
// `stands(x)` is whether a column of it runs unbroken down to the floor.
template <typename Stands>
float lift_at(const View& view, const Cell* row, const float* stood, int begin, int end, int side, Stands stands) {
  const int outer = side < 0 ? begin - 1 : end, reach = (end - begin) / 3;
  if (reach < 4 * kSmearCells || !owns_end(view, row, outer, side)) return 0;
  if (row[outer].disparity < 10 * kDoubtPx) return 0;  // A far end's share is in doubt by more than a tenth.
  for (int in = 1; in <= reach; ++in) {                // A leg may be under the end itself.
    const int x = outer - side * in, inner = x - side * reach;
    if (!stands(x) || !stands(inner)) continue;
    float own = stood[x];  // The first few columns may stand on floor that shows beside the thing.
    for (int more = 1; more <= 2 * kSmearCells; ++more)
      if (stands(x - side * more)) own = greater(own, stood[x - side * more]);
    const float at_end = own + (own - stood[inner]) * in / reach + kDoubtPx;
    const float disparity = row[outer].disparity;
    return disparity - kDoubtPx < at_end ? 1 : disparity * (1 - kLegsShare) < at_end ? disparity / at_end : 0;
  }
  return 0;
}

// The lesser, if both ends tell. It is at least 1, or zero if neither does.
template <typename Stands>
float lift(const View& view, const Cell* row, const float* stood, int begin, int end, Stands stands) {
  const float left = lift_at(view, row, stood, begin, end, -1, stands),
              right = lift_at(view, row, stood, begin, end, 1, stands);
  return left && right ? lesser(left, right) : left + right;
}

// Whether a blank runs down into a leg at this row: a narrow thing of its brightness, whose match keeps its depth for
// longer than the matching window could carry the floor up.
inline bool is_leg(const View& view, const Cell* cells, int x, int foot) {
  constexpr int kWindow = 2 * kSmearCells;
  const Cell &top = cells[view.at(x, foot)], &below = cells[view.at(x, foot + kWindow)];
  const auto alike = [&](int column) {
    return as_bright(cells[view.at(column, foot + kSmearCells + 1)].grey, cells[view.at(x, foot - 1)].grey);
  };
  const bool upright = foot + kWindow < view.rows && top.source == kMatched && below.source == kMatched &&
                       magnitude(top.disparity - below.disparity) < 2 * kDoubtPx && top.disparity > below.plane;
  return upright && alike(x) && !alike(x - kWindow) && !alike(x + kWindow);
}

// The legs under a stretch. They are at its corners, so none of it comes nearer than the nearest of them.
struct Seen {
  float lift = 0, nearest_px = 0;

  void add(const View& view, const Cell* cells, int x, int foot, float stood) {
    const float disparity = cells[view.at(x, foot)].disparity;
    if (disparity * (1 - kLegsShare) < stood && is_leg(view, cells, x, foot))
      lift = greater(lift, disparity / stood), nearest_px = greater(nearest_px, disparity);
  }

  float lifted(float stood) const { return lesser(stood * lift, nearest_px); }
};

}  // namespace legs
