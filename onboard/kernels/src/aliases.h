// An upright pattern that repeats also matches a period too near, and then seems to float before its own foot.
#pragma once
#include "strips.h"

namespace aliases {
using namespace survey;

constexpr float kMisfit = 0.15f;         // Of the power of a window's steps. Two views of one pattern leave less.
constexpr int kReach = kSmearCells + 1;  // Cells to each side, so a window holds whatever the match came from.

// The power of what is left of the steps in brightness round a cell, once another view's are taken off at this shift.
// It is a share of both views' power, and is 1 if the window is blank.
inline float misfit(const View& view, const Strips& strips, int camera, int x, float shift, int reach = kReach) {
  const int whole = (int)floorf(shift), span = greater(view.cell_px / 2, 1);
  const int begin = greater((x - reach) * view.cell_px, whole + 1),
            end = lesser((x + reach + 1) * view.cell_px, view.width);
  const i16 *own = strips.sums[0].data(), *other = strips.sums[camera].data();
  const float part = shift - whole, noise = kEdgeGrey * view.cell_px;
  float left = noise * noise, power = left;
  for (int at = begin; at + span < end; ++at) {
    const auto step = [&](int from) { return other[from + span] - other[from]; };
    const float a = own[at + span] - own[at], b = (1 - part) * step(at - whole) + part * step(at - whole - 1);
    left += (a - b) * (a - b), power += a * a + b * b;
  }
  return left / power;
}

// The disparity near `foot` at which every view fits the pattern round a cell, or -1. A level edge fits at any.
inline float fitting(const View& view, const Strips& strips, int x, float foot) {
  const int right = view.cameras - 1;
  float best = -1, least = kMisfit;
  for (int step = -2; step <= 2; ++step) {
    const float disparity = greater(foot + step * kDoubtPx, 0.f), own = misfit(view, strips, right, x, disparity);
    if (own < least) best = disparity, least = own;
  }
  const bool distinct = best >= 0 && misfit(view, strips, right, x, best + kOutlinePx) > 2 * kMisfit;
  return distinct && (right == 1 || misfit(view, strips, 1, x, best * view.centre_share) < kMisfit) ? best : -1;
}

// What the right end of a pattern says. If the pattern is near, the right view runs out of it at the far disparity.
struct End {
  int x = -1;               // It holds for the cells up to this one,
  float near = 0, far = 0;  // between these disparities.
  bool is_near = false;

  bool shows_near(const View& view, const Strips& strips, int from, float near_px, float far_px) {
    if (from <= x && magnitude(near_px - near) + magnitude(far_px - far) <= 2 * kDoubtPx) return is_near;
    const auto fit = [&](float disparity, int reach) {
      return misfit(view, strips, view.cameras - 1, x, disparity, reach);
    };
    x = from, near = near_px, far = far_px, is_near = false;
    for (int last = view.columns - 1; !is_near && x < last;) {
      if (fit(far, kReach) > kMisfit) last = lesser(last, x + kReach + 1);  // The end has come into the window.
      ++x;
      is_near = fit(far, 1) > fit(near, 1) + 2 * kMisfit;
    }
    return is_near;
  }
};

// Whether the pattern round a cell is unlike that below it. One column alone may run on by chance.
inline bool breaks(const View& view, const Cell* cells, int x, int y) {
  const auto step = [&](int at, int) { return magnitude(cells[view.at(at, y)].grey - cells[view.at(at, y + 1)].grey); };
  return window(x, y, kSmearCells, 0, step) > (2 * kSmearCells + 1) * kEdgeGrey;
}

struct Column {
  int foot = -1;      // The row of the floor that it runs up from, with no edge between.
  int grounded = -1;  // The last row that was moved to the foot's depth,
  float from, to;     // and its disparity before and after.
};

}  // namespace aliases

// A match that runs down to the floor with no edge stands there, if the views fit that depth too. So does what the
// matching window carries on over its top, unless that fits where it is. Each is left doubted, so the map keeps
// what it holds before it.
inline void ground_aliases(const survey::View& view, const u8* views, survey::Cell* cells) {
  using namespace aliases;
  std::vector<Column> columns(view.columns);
  Strips strips;
  for (int y = view.rows - 1; y >= 0; --y) {
    End end;
    for (int x = 0, filled = 0; x < view.columns; ++x) {
      Cell& cell = cells[y * view.columns + x];
      Column& column = columns[x];
      if (cell.floor())
        column.foot = y;
      else if (y < column.foot - kSmearCells && breaks(view, cells, x, y))
        column.foot = -1;
      if (!cell.matched()) continue;
      const float foot = column.foot < 0 ? INFINITY : cells[view.at(x, column.foot)].disparity;
      const bool floats = cell.disparity > foot + kOutlinePx;
      const bool carried = column.grounded >= 0 && column.grounded - y <= kReach &&
                           magnitude(cell.disparity - column.from) <= 2 * kDoubtPx;
      if (!floats && !carried) continue;
      if (!filled++) strips.fill(view, views, y);
      const auto fit = [&](float disparity) { return misfit(view, strips, view.cameras - 1, x, disparity); };
      const float disparity = floats ? fitting(view, strips, x, foot) : -1;
      if (disparity >= 0 && end.shows_near(view, strips, x, cell.disparity, disparity)) continue;
      if (disparity >= 0)
        column.grounded = y, column.from = cell.disparity, column.to = disparity;
      else if (!carried || fit(cell.disparity) + kMisfit < fit(column.to))
        continue;
      cell.disparity = column.to, cell.worst = column.to + 2 * kDoubtPx, cell.sure = 0;
    }
  }
}
