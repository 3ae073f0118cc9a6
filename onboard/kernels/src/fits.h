// How well the views fit round a cell at one disparity or another, which tells a pattern's repeats apart.
#pragma once
#include "strips.h"

namespace aliases {
using namespace survey;

constexpr float kMisfit = 0.15f;         // Of the power of a window's steps. Two views of one pattern leave less.
constexpr int kReach = kSmearCells + 1;  // Cells to each side, so a window holds whatever the match came from.

// The power of what is left of the steps in brightness round a cell, once another view's are taken off at this shift.
// It is a share of both views' power, and is 1 if the window is blank.
inline float misfit(const View& view, const Strips& strips, int camera, int x, float shift, int reach) {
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

// How the views fit round each cell. A row is summed when it is first asked for, which in most frames few are.
class Fits {
 public:
  int reach = kReach;

  Fits(const View& view, const u8* views) : view(view), views(views), rows(view.rows) {}

  float at(int x, int y, float disparity, int most = kReach) {
    return misfit(view, row(y), view.cameras - 1, x, greater(disparity, 0.f), lesser(reach, most));
  }

  // The best fit within `steps` times the doubt, and its disparity.
  std::pair<float, float> best(int x, int y, float round, int steps, int most = kReach) {
    std::pair<float, float> found{INFINITY, 0};
    for (int step = -steps; step <= steps; ++step) {
      const float disparity = greater(round + step * kDoubtPx, 0.f);
      found = std::min(found, {at(x, y, disparity, most), disparity});
    }
    return found;
  }

  // The disparity near `foot` at which every view fits the pattern, or -1. A level edge fits at any.
  float fitting(int x, int y, float foot, float limit = kMisfit, float apart = kOutlinePx) {
    const auto [least, disparity] = best(x, y, foot, 2);
    const bool distinct = least < limit && at(x, y, disparity + apart) > limit + kMisfit;
    return distinct && (view.cameras == 2 || misfit(view, row(y), 1, x, disparity * view.centre_share, reach) < limit)
               ? disparity
               : -1;
  }

  // Whether the right view runs out of the pattern at the far disparity, as it does at the right end of a near one.
  bool ends_near(int x, int y, float near, float far) {
    for (int last = view.columns - 1; x < last; ++x) {
      if (at(x, y, far) > kMisfit && at(x, y, near) > kMisfit) last = lesser(last, x + kReach + 1);
      if (const float own = at(x, y, near, 1); own < 2 * kMisfit && best(x, y, far, 1, 1).first > own + 2 * kMisfit)
        return true;
    }
    return false;
  }

  // Whether both fit up to the pattern's left end. The first period of a far one has nothing to match too near.
  bool begins_near(int x, int y, float near, float far) {
    for (; (x - kReach) * view.cell_px > near; --x) {
      if (const float own = best(x, y, far, 1, 1).first; own < 2 * kMisfit && at(x, y, near, 1) > own + 2 * kMisfit)
        return false;
      if (best(x, y, far, 1).first > 4 * kMisfit) return true;
    }
    return false;
  }

 private:
  const View& view;
  const u8* views;
  std::vector<Strips> rows;

  const Strips& row(int y) {
    if (rows[y].sums[0].empty()) rows[y].fill(view, views, y);
    return rows[y];
  }
};

}  // namespace aliases
