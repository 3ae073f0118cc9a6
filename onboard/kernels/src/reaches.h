// How near a blank surface may be, if both of its ends match: a thing stands out from its ends by at most its width.
// A blank that is taken to stand on the floor below it is held to that, since the floor may only have stopped matching.
#pragma once
#include "survey.h"

namespace survey {

struct Reach {
  float nearest = INFINITY;  // A disparity.
  float aliased = 0;         // A row of like panels may have matched one panel too far, and then be this near.

  float held(float disparity) const { return disparity < aliased ? lesser(disparity, nearest) : disparity; }
};

// Of a stretch of row that is so many pixels wide, and whose nearer end has this disparity.
inline Reach reach_of(const View& view, int disparity, int wide) {
  const float share = wide * magnitude(view.rays[1][0]) / view.cell_px;  // Its width, over its depth.
  return share < 1 ? Reach{(greater(disparity, 0) + kDoubtPx) / (1 - share), (float)(disparity + wide)} : Reach{};
}

// One row's ends can agree by chance, or be lost in what is behind them. So each blank stretch of column with no edge
// in it takes the nearest of its rows' reaches, if most have one. So does a lone cell that its edge cuts.
inline std::vector<Reach> down_columns(const View& view, const Cell* cells, const std::vector<Reach>& by_row) {
  std::vector<Reach> agreed(by_row.size());
  for (int x = 0; x < view.columns; ++x) {
    const auto blank = [&](int y) { return y >= 0 && y < view.rows && !cells[y * view.columns + x].placed(); };
    const auto runs_on = [&](int y) { return blank(y) && blank(y + 1) && !view.edge(cells, x, y); };
    for (int top = 0, last; top < view.rows; top = last + 1) {
      for (last = top; runs_on(last);) ++last;
      Reach reach{0, INFINITY};
      int count = 0;
      for (int y = top; y <= last; ++y)
        if (const Reach& own = by_row[y * view.columns + x]; own.aliased)
          reach = {greater(reach.nearest, own.nearest), lesser(reach.aliased, own.aliased)}, ++count;
      if (count <= kSmearCells || 2 * count <= last + 1 - top) continue;
      for (int y = top - !runs_on(top - 2); y <= last + !runs_on(last + 1); ++y) agreed[view.at(x, y)] = reach;
    }
  }
  return agreed;
}

}  // namespace survey
