// What ends each blank stretch of a row and of a column.
#pragma once
#include "survey.h"

namespace blanks {
using namespace survey;

// The placed cells to each side of a blank one, and the edges or placed cells that end its stretch of column.
struct Bounds {
  short left, right, top, foot, ceiling, stop;
};

inline std::vector<Bounds> bounded(const View& view, const Cell* cells) {
  const int columns = view.columns, rows = view.rows;
  std::vector<Bounds> found(rows * columns);
  std::vector<u8> stops(rows * columns);
  for (int y = rows - 1; y >= 0; --y)
    for (int x = columns - 1, i = y * columns + x; x >= 0; --x, --i) {
      const bool placed = cells[i].placed(), inside = y + 1 < rows;
      found[i].right = placed ? x : x + 1 < columns ? found[i + 1].right : columns;
      found[i].foot = placed ? y : inside ? found[i + columns].foot : rows;
      // The matching window carries the floor up a wall, past the edge at its foot. Far floor is too oblique to match,
      // so an edge over what looks like that is the foot too.
      const auto far_floor = [&] {
        const int below = cells[view.at(x, lesser(y + kSmearCells, found[i].foot - 1))].grey;
        return cells[i].plane >= -1 && cells[i].plane * view.range <= view.scale &&
               as_bright(below, cells[view.at(x, found[i].foot + kSmearCells)].grey);
      };
      stops[i] = placed || (y < found[i].foot - kSmearCells && view.edge(cells, x, y) && !far_floor());
      found[i].stop = stops[i] ? y : inside ? found[i + columns].stop : rows;
    }
  for (int y = 0, i = 0; y < rows; ++y)
    for (int x = 0; x < columns; ++x, ++i) {
      const bool placed = cells[i].placed();
      found[i].left = placed ? x : x ? found[i - 1].left : -1;
      found[i].top = placed ? y : y ? found[i - columns].top : -1;
      found[i].ceiling = stops[i] ? y : y ? found[i - columns].ceiling : -1;
    }
  return found;
}

}  // namespace blanks
