// Each row of a blank hangs between its own ends, so one stray end makes a streak, and so does the rim of a plain
// floor between two posts. A real bar shows against what is above it and what is below it.
#pragma once
#include "survey.h"

namespace survey {

// A hanging stretch of column, no higher than the matching window's smear, takes the nearer of the cells above and
// below it, if both are far behind it and have its brightness. So does one row that is mostly the floor under it.
inline void drop_streaks(const View& view, Cell* cells) {
  for (int x = 0; x < view.columns; ++x)
    for (int top = 1, end; top < view.rows; top = end + 1) {
      const auto at = [&](int y) -> Cell& { return cells[view.at(x, y)]; };
      for (end = top; end < view.rows && at(end).source == kHanging;) ++end;
      if (end == top || end == view.rows || end - top > kSmearCells) continue;
      const float behind = greater(at(top - 1).disparity, at(end).disparity);
      bool unseen = true;
      for (int y = top; y < end; ++y) {
        const int up = at(top - 1).grey - at(y).grey, down = at(y).grey - at(end).grey;
        const bool rim = end - top == 1 && at(end).floor() && up * down >= 0 && magnitude(down) < magnitude(up);
        unseen &= rim || greater(magnitude(up), magnitude(down)) <= kEdgeGrey / 2;
        unseen &= behind < (1 - kAlike) * at(y).disparity;
      }
      for (int y = top; unseen && y < end; ++y)
        at(y).source = behind < 0 ? kNothing : kStanding, at(y).disparity = behind, at(y).worst = at(y).bulge = 0;
    }
}

}  // namespace survey
