// Which unmatched cells are floor.
#pragma once
#include "grain.h"
#include "outline.h"

namespace plain_floor {
using namespace survey;

constexpr int kPatchWitnesses = 4;  // Fewer may be chance.

inline bool fits(const Cell& cell) { return cell.matched() && magnitude(cell.disparity - cell.plane) <= kDoubtPx; }

// Whether an outline runs under a cell. Along five cells, half the usual step stands out from the floor's own grain.
inline bool outlined(const View& view, const Cell* cells, int x, int y) {
  const auto step = [&](int column, int) {
    return cells[view.at(column, y + 1)].grey - cells[view.at(column, y)].grey;
  };
  return magnitude(window(x, y, 2, 0, step)) > 5 * kEdgeGrey * 3 / 8;
}

// Whether the floor under a cell has a bold pattern, with a step at a fifth of its cells. That fades with distance, and
// does not just end.
inline bool is_bold(const View& view, const Cell* cells, int x, int y) {
  constexpr int kAcross = 8;
  const auto step = [&](int column, int row) { return view.step(cells, column, row) > kEdgeGrey / 2; };
  const Cell& under = cells[view.at(x, y + 2 * kSmearCells)];
  return under.matched() && 5 * window(x, y + 2 * kSmearCells, kAcross, 1, step) > 3 * (2 * kAcross + 1);
}

// Marks the columns at which the bottom of the view goes from matches to a blank of another brightness, or back.
// The ground may end there, so what is matched on one side says nothing of the other.
inline std::vector<u8> partings(const View& view, const Cell* cells) {
  const Cell* bottom = cells + view.at(0, view.rows - 1);
  std::vector<u8> parted(view.columns + 1, 0);
  for (int begin = 0, end, before = 0; begin < view.columns; begin = end) {
    int grey = 0;
    for (end = begin; end < view.columns && bottom[end].matched() == bottom[begin].matched(); ++end)
      grey += bottom[end].grey;
    grey /= end - begin;
    parted[begin] = !as_bright(grey, std::exchange(before, grey));
  }
  return parted;
}

// The highest row that runs on from under the robot, up to an outline that could stand on the floor's plane. A column
// that runs to the horizon with no edge, or into something that floats, has none, and gives the number of rows.
inline int top_of(const View& view, Cell* cells, int x) {
  const auto at = [&](int y) -> Cell& { return cells[view.at(x, y)]; };
  int y = view.rows - 1;
  const auto runs_on = [&] {
    return at(y).disparity <= at(y).plane && !outlined(view, cells, x, y) &&
           !(at(y + 1).matched() && is_bold(view, cells, x, y + 1));
  };
  while (y > 0 && at(y).plane >= 0 && (fits(at(y)) || runs_on())) --y;
  const Cell &end = at(y), &last = at(y + 1);
  if (end.disparity <= last.plane + 2 * kDoubtPx && last.plane >= 0 && (end.plane >= 0 || outlined(view, cells, x, y)))
    return y + 1;
  // A faint grain fades with distance, and with no outline that would pass for a wall's foot.
  for (; end.plane < 0 && y < view.rows; ++y)
    if (at(y).source == kSheared) at(y).source = kNothing, at(y).disparity = -1;
  return view.rows;
}

// Whether a patch has a few matches on the plane in or round it, or a grain or an outline that lies on the plane.
inline bool is_witnessed(const View& view, const u8* views, const Cell* cells, const int* tops, int begin, int end) {
  int witnesses = 0;
  for (int x = begin; x < end; ++x)
    for (int y = tops[x] - 1; y < view.rows; ++y)
      witnesses += cells[view.at(x, y)].plane >= 0 && fits(cells[view.at(x, y)]);
  if (witnesses >= kPatchWitnesses || outline::on_floor(view, views, cells, tops, begin, end)) return true;
  std::vector<int> heights;
  std::copy_if(tops + begin, tops + end, std::back_inserter(heights), [&](int top) { return top < view.rows; });
  std::nth_element(heights.begin(), heights.begin() + heights.size() / 2, heights.end());
  return grain::shows_floor(view, views, cells, {begin, end, heights[heights.size() / 2], view.rows});
}

// Whether the floor under a cell is mostly too faint for stereo's own window.
inline bool is_faint(const View& view, const Cell* cells, int x, int y) {
  const auto faint = [&](int column, int row) { return cells[view.at(column, row)].source != kMatched; };
  return window(x, y + 2 * kSmearCells, 0, kSmearCells, faint) > kSmearCells;
}

// Whether floor may go on from a cell. The matching window carries a seam's match up, so that it lies off the plane.
inline bool is_foot(const View& view, const Cell* cells, int x, int y) {
  const Cell& cell = cells[view.at(x, y)];
  if (!cell.matched() || y + kSmearCells >= view.rows) return cell.source == kPlain;
  return fits(cell) ||
         (cell.disparity > cell.plane && cell.disparity <= cells[view.at(x, y + kSmearCells)].plane + kDoubtPx &&
          is_faint(view, cells, x, y));
}

// Carries a column's floor on from row `foot` while its brightness stays, if that ends below the horizon. It crosses a
// seam, which is a thin line with just the same brightness beyond. The line stays blank, since it may be a rail.
// Returns the row from which it may go on.
inline int carry_on(const View& view, Cell* cells, int x, int foot) {
  const auto at = [&](int y) -> Cell& { return cells[view.at(x, y)]; };
  const auto even = [&](int y) { return y > 0 && !at(y).placed() && at(y).plane > 0 && !outlined(view, cells, x, y); };
  if (is_bold(view, cells, x, foot)) return foot;
  // The matching window carries the floor into what ends it, so the floor's own brightness is from lower down.
  int first = foot - 1, before = foot + at(foot).matched() * kSmearCells;
  while (!even(first))
    if (at(first).placed() || foot - first-- > 2 * kSmearCells) return foot;
  while (before < foot + 2 * kSmearCells && outlined(view, cells, x, before)) ++before;
  const int grey = at(before).grey, alike = kEdgeGrey + grey / 16;
  const bool crosses = first < foot - 1;
  if (crosses && !is_faint(view, cells, x, foot)) return foot;
  // The lens and the lamps shade a floor by up to a grey level a row.
  if (crosses && magnitude(at(first).grey - grey) > kEdgeGrey / 2 + (before - first) * grey / 128) return foot;
  int y = first;
  while (even(y) && magnitude(at(y).grey - at(crosses ? first : before).grey) <= alike) --y;
  if (at(y).plane <= 0 || at(y).disparity > at(y + 1).plane + 2 * kDoubtPx) return y;
  for (int row = y + 1; row <= first; ++row) at(row).source = kPlain, at(row).disparity = at(row).plane;
  return lesser(y + outlined(view, cells, x, y), foot);
}

// Columns are judged one by one, so noise leaves some out. Where a third of an even stretch of row is plain floor, so
// are the gaps in that.
inline void close_gaps(const View& view, Cell* row) {
  for (int begin = 0, end; begin < view.columns; begin = greater(end, begin + 1)) {
    int first = view.columns, last = 0, count = 0;
    for (end = begin; end < view.columns && !row[end].matched(); ++end) {
      if (end > begin && magnitude(row[end].grey - row[end - 1].grey) > kEdgeGrey / 2) break;
      if (row[end].source == kPlain) first = lesser(first, end), last = end, ++count;
    }
    for (int x = first; x < last && 3 * count >= end - begin; ++x)
      row[x].source = kPlain, row[x].disparity = row[x].plane;
  }
}

}  // namespace plain_floor

// A plain patch that runs on from under the robot is floor, if something shows it to lie on the plane. Farther on, so
// is what runs on from other floor.
inline void find_plain_floor(const survey::View& view, const u8* views, survey::Cell* cells) {
  using namespace plain_floor;
  const int columns = view.columns, rows = view.rows;
  std::vector<int> tops(columns);
  for (int x = 0; x < columns; ++x) tops[x] = top_of(view, cells, x);
  const std::vector<u8> parted = partings(view, cells);
  bool even = true;  // Then the bottom of the view is one patch, which runs on under whatever floats over it.
  for (int x = 0; x < columns; ++x) even &= view.step(cells, x, rows - 1) <= kEdgeGrey / 2;
  for (int begin = 0, end; begin < columns; begin = greater(end, begin + 1)) {
    if (tops[end = begin] == rows) continue;
    while (++end < columns && (even || tops[end] < rows) && !parted[end]) continue;
    if (!is_witnessed(view, views, cells, tops.data(), begin, end)) continue;
    for (int x = begin; x < end; ++x)
      for (int y = tops[x]; y < rows; ++y)
        if (Cell& cell = cells[view.at(x, y)]; !cell.matched()) cell.source = kPlain, cell.disparity = cell.plane;
  }
  for (int x = 0; x < columns; ++x)
    for (int y = rows - 1; y > 0 && cells[view.at(x, y)].plane > 0;) {
      const bool ends = !cells[view.at(x, y - 1)].placed() && is_foot(view, cells, x, y);
      y = lesser(ends ? carry_on(view, cells, x, y) : y, y - 1);
    }
  for (int y = 0; y < rows; ++y) close_gaps(view, cells + y * columns);
}

// Marks the plain floor that runs on along its row into matched floor of its own brightness, as to both sides of a
// seam. The matching window carries the floor into a plain thing too, but not so far.
inline void join_plain_floor(const survey::View& view, survey::Cell* cells) {
  using namespace survey;
  const auto alike = [](const Cell& a, const Cell& b) { return magnitude(a.grey - b.grey) <= kEdgeGrey / 2; };
  for (Cell* row = cells; row < cells + view.rows * view.columns; row += view.columns)
    for (const int side : {-1, 1}) {
      const auto at = [&](int x) -> Cell& { return row[side > 0 ? x : view.columns - 1 - x]; };
      bool joined = false;
      for (int x = 1; x < view.columns; ++x) {
        int count = 0;
        for (int back = x - 1; at(x).source == kPlain && back >= greater(x - 4 * kSmearCells, 0); --back) {
          if (!at(back).matched() || !at(back).floor()) break;
          count += alike(at(back), at(x));
        }
        joined = at(x).source == kPlain && (count > kSmearCells || (joined && alike(at(x - 1), at(x))));
        at(x).joined |= joined;
      }
    }
}
