// A level edge whose looming puts it off the floor. It is a shelf's, a plank's or a low board's, which may have no end
// in view, and may pass for a mat or for the foot of a wall.
#pragma once
#include "bands.h"

namespace raised_edges {
using namespace looming;

// The row, within one of `y`, of the first cell of a band with this brightness. Negative if it does not end there.
// `inward` leads down or up into the band.
inline int first_row(const View& view, const Cell* cells, int inward, int x, int y, float grey) {
  for (const int row : {y + inward, y, y - inward}) {
    const int own = cells[view.at(x, row)].grey;
    const auto change = [&](int out) { return magnitude(cells[view.at(x, row - out * inward)].grey - own); };
    const bool ends = change(1) > kStepGrey / 2 && greater(change(1), change(2)) > kStepGrey;
    if (row >= 0 && row < view.rows && magnitude(own - grey) <= kStepGrey && change(-1) <= kStepGrey / 2 && ends)
      return row;
  }
  return -1;
}

// The first row of an end's band in each column, as far to each side as its edge runs. Negative in the others.
inline std::vector<int> traced(const View& view, const Cell* cells, const End& end) {
  const int inward = end.inward();
  std::vector<int> rows(view.columns, -1);
  for (const int side : {-1, 1}) {
    float y = clamp(end.row + inward, 0.f, view.rows - 1.f), grey = end.grey;
    for (int x = view.columns / 2, last = x; x >= 0 && x < view.columns && magnitude(x - last) <= kStripCells;
         x += side) {
      if ((rows[x] = first_row(view, cells, inward, x, (int)y, grey)) < 0) continue;
      for (; last != x; last += side)  // A pattern beyond it may be as bright, here and there.
        if (rows[last] < 0 && magnitude(cells[view.at(last, (int)y)].grey - grey) <= kStepGrey) rows[last] = (int)y;
      y += clamp(rows[x] + 0.5f - y, -kAlike, kAlike);  // The edge is straight, and shading is smooth.
      grey += clamp(cells[view.at(x, rows[x] + inward)].grey - grey, -0.5f, 0.5f);
    }
  }
  return rows;
}

// Whether stereo has little to say of an edge. It matches right across the plain patches of a floor's pattern. It
// places a short, slanting edge better, and that may not be level. A wide one slants with the cameras' roll.
inline bool is_unmatched(const View& view, const Cell* cells, const End& end, const int* rows, bool wide) {
  const auto plain = [&](int x, int) {
    const int y = rows[clamp(x, 0, view.columns - 1)];
    const auto unmatched = [&](int column, int row) { return !cells[view.at(column, row)].matched(); };
    return y >= 0 && view.step(cells, x, y) <= kStepGrey / 2 && window(x, y + end.inward(), 0, 1, unmatched) > 0;
  };
  const auto near = [&](int column, int row) {
    const Cell& cell = cells[view.at(column, row)];
    return cell.source == kMatched && !cell.floor() && 2 * cell.disparity * end.depth() > view.scale;
  };
  const auto matched = [&](int x, int y) { return window(x, y, 0, 2 * kSmearCells, near) > 0; };
  const auto in_strip = [&](auto is) { return window(view.columns / 2, (int)end.row, kStripCells, 0, is); };
  return in_strip(plain) >= kStripCells * 2 / 3 && (wide || in_strip(matched) <= kStripCells / 2);
}

// Whether an end may be the back of an underside whose front has not been placed: the lowest of a thing's edges.
inline bool may_be_back(const Bands& bands, const End& end) {
  const auto is_under = [&](const End& other) {
    return other.row > end.row + 1 && other.slope > 0 && other.sightings >= kSightings &&
           other.least < end.most + kShelfM;
  };
  return !end.is_top && !end.fronted && end.slope > 0 && std::none_of(bands.ends.begin(), bands.ends.end(), is_under);
}

// Whether a band's lower edge is the top of a thing that stands there, as a chest does before a plain wall. A wall that
// runs from side to side may bear a shelf, so the thing needs a matched end.
inline bool is_top_of_thing(const View& view, const Cell* cells, const End& end) {
  const auto near = [&](const Cell& cell) {
    const float most = end.most / (1 - kAlike * cell.matched());  // Stereo measures better than looming does.
    return !cell.floor() && cell.disparity * most > view.scale && cell.disparity * end.least < view.scale;
  };
  const auto stands = [&](int x, int y) {
    const Cell& cell = cells[view.at(x, y)];
    return near(cell) && (cell.matched() || (cell.footed && cell.source == kStanding));
  };
  const Cell* row = cells + view.at(0, (int)end.row + 2 * kSmearCells);
  return window(view.columns / 2, (int)end.row + 2 * kSmearCells, kStripCells, kSmearCells, stands) >
             (2 * kSmearCells + 1) * kStripCells &&
         std::any_of(row, row + view.columns, [&](const Cell& cell) { return cell.matched() && near(cell); });
}

// Whether a band wraps round an end of its lower edge, and so lies behind what is under that edge.
inline bool wraps(const View& view, const Cell* cells, const std::vector<int>& rows) {
  for (const int side : {-1, 1}) {
    int x = side < 0 ? 0 : view.columns - 1;
    while (x != view.columns / 2 && rows[x] < 0) x -= side;
    const int beyond = x + side * 2 * kSmearCells, grey = cells[view.at(x, rows[x] - 1)].grey;
    const auto differs = [&](int column, int row) {
      return column < 0 || column >= view.columns || magnitude(cells[view.at(column, row)].grey - grey) > kEdgeGrey;
    };
    const bool unlike_under = differs(x - side * kSmearCells, rows[x] + kSmearCells);
    if (rows[x] >= 0 && unlike_under && !window(beyond, rows[x] + kSmearCells, kSmearCells, 1, differs)) return true;
  }
  return false;
}

// A faint edge parts no bands, so the band round it may have been taken for a far one.
inline void hang_loomed(const View& view, float disparity, i16 number, Cell& cell) {
  cell.hang(disparity), cell.loomed = 1;
  cell.backdrop = {cell.backdrop.far * disparity < view.scale ? cell.backdrop.far : 0, number};
}

// An underside comes toward the robot at its back's height.
inline void hang_underside(const View& view, int x, int from, float disparity, i16 number, Cell* cells) {
  const Cell& back = cells[view.at(x, from)];
  for (int y = from - 1; y >= 0 && magnitude(cells[view.at(x, y)].grey - back.grey) <= kEdgeGrey; --y) {
    Cell& cell = cells[view.at(x, y)];
    const float level = disparity * cell.rise / greater(back.rise, kSlopeNoise);
    if (view.depth(level) < view.depth(disparity) - kShelfM) break;
    if (!cell.placed() && cell.disparity < (1 - kAlike) * level) hang_loomed(view, level, number, cell);
  }
}

// The disparity of a cell on a level edge, if that were 1 m off in the middle of the view, where it has this rise.
// Where it is oblique, its slope gives its depth. A cell's row is good to within one. Zero if it cannot be on the edge.
inline float level_scale(const View& view, const Cell& cell, float rise) {
  const float per_row = magnitude(view.rays[2][1]),
              nearer = clamp(rise, cell.rise - per_row, cell.rise + per_row) / rise;
  return magnitude(nearer - 1) <= kAlike && !(cell.pit > 0) ? view.scale * nearer : 0;
}

// A cell hangs at an end's depth, unless something there is as near already. Returns whether it does.
inline bool hang_unplaced(const View& view, const End& end, float scale, bool wide, int x, int y, Cell* cells) {
  const auto placed = [&](int column, int row) {
    const Cell& other = cells[view.at(column, row)];
    return !other.floor() && other.disparity * end.most > scale;
  };
  if (window(x, y, 0, kSmearCells, placed)) return false;
  Cell& cell = cells[view.at(x, y)];
  hang_loomed(view, scale / end.depth(), end.number, cell);
  if (wide) cell.worst = lesser(scale / end.least, cell.disparity / (1 - kAlike / 2));
  return true;
}

inline void hang(const View& view, const Bands& bands, const End& end, const std::vector<int>& rows, Cell* cells) {
  // A short edge may be a round outline, whose ends stereo places. A wide one has nothing else to place it.
  const float share = 1 - std::count(rows.begin(), rows.end(), -1) / (float)view.columns;
  const bool wide = share > 1 - kAlike, underside = wide && may_be_back(bands, end);
  if (share < kAlike || !is_unmatched(view, cells, end, rows.data(), wide)) return;
  const float rise = cells[view.at(view.columns / 2, (int)(end.row + end.inward()))].rise;
  for (int x = 0; x < view.columns; ++x) {
    const float scale = rows[x] < 0 ? 0 : level_scale(view, cells[view.at(x, rows[x])], rise);
    if (!scale) continue;
    hang_unplaced(view, end, scale, wide, x, rows[x], cells);
    if (underside) hang_underside(view, x, rows[x], scale / end.depth(), end.number, cells);
  }
}

}  // namespace raised_edges

inline void hang_raised_edges(const survey::View& view, const looming::Bands& bands, looming::Memory& memory,
                              survey::Cell* cells) {
  using namespace raised_edges;
  const auto on_floor = [&](int x, int y) { return cells[view.at(x, y)].floor(); };
  const bool footed = window(view.columns / 2, view.rows - 2 * kSmearCells, kStripCells, 0, on_floor) > 2 * kStripCells;
  for (End end : bands.ends) {
    const bool overhead = !end.is_top && end.slope > 0 && end.most < INFINITY;
    if (!overhead && !is_raised(view, end)) continue;
    const std::vector<int> rows = end.faint.size ? bands.steps.traced(view, end.faint) : traced(view, cells, end);
    if (overhead) {  // Each verdict outlasts the view of what gave it.
      end.behind = (end.behind && !footed) || is_top_of_thing(view, cells, end);
      end.fronted = end.fronted || wraps(view, cells, rows);
      for (Track& track : memory)
        if (track.end.number == end.number) track.end.behind = end.behind, track.end.fronted |= end.fronted;
    }
    if (is_raised(view, end) && !end.behind) hang(view, bands, end, rows, cells);
  }
}
