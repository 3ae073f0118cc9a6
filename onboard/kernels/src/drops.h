// Where the ground falls away.
#pragma once
#include "grain.h"
#include "mirror.h"
#include "outline.h"

namespace drops {
using namespace survey;

constexpr int kLag = kSmearCells + 1;  // A fall is measured across more cells than the window smears.
constexpr int kCompany = 8;            // Cells. Fewer may be chance matches.
constexpr int kPatterned = 4;          // A floor's pattern fades by far less over a few rows.
constexpr int kDarker = 5;             // A hole's walls get at least a fifth less light than the floor.
enum Verdict : u8 { kGround, kSunken, kMistaken };

struct Finding {
  Verdict verdict;
  float level;  // Of the ground before it.
  int lowest;   // The row down to which blank cells run on from it.
};

// A reflection that is too fine to compare, or is of an underside, still lies under a thing at its own depth. It has
// the floor's brightness, and its twin has not. A wall that runs on down into a drop keeps its own.
inline bool lies_under_thing(const View& view, const Cell* cells, int x, int y, int floor_grey) {
  const auto at = [&](int row) -> const Cell& { return cells[view.at(x, row)]; };
  const Cell& cell = at(y);
  if (view.depth(cell.disparity) > view.range) return false;  // There, a foot that is a step down looks no different.
  int foot = y;
  while (foot > 0 && at(foot).plane > cell.disparity) --foot;
  const auto as_floor = [&](int row) { return as_bright(at(row).grey, floor_grey); };
  const int twin = lesser(2 * foot - y, foot - kSmearCells);
  if (!as_floor(y) || !as_floor(foot + kSmearCells) || as_floor(twin)) return false;
  for (int row = greater(twin, 0); row <= foot - kSmearCells; ++row)
    if (at(row).matched() && !as_floor(row) && magnitude(at(row).disparity - cell.disparity) <= 2 * kDoubtPx)
      return true;
  return false;
}

// The floor's median, or far out of range if there is too little floor. A plain floor matches only along its outlines,
// where it is mixed with what it bounds, so its unmatched cells count too.
inline int floor_grey(const View& view, const Cell* cells) {
  int counts[256] = {}, total = 0, grey = 0;
  for (const Cell* cell = cells; cell < cells + view.rows * view.columns; ++cell)
    if (cell->placed() && -cell->rise > kSlope && magnitude(cell->disparity - cell->plane) <= kDoubtPx)
      ++counts[cell->grey], ++total;
  for (int darker = 0; 2 * (darker += counts[grey]) < total;) ++grey;
  return total < kCompany ? -kHuge : grey;
}

// A doubted match in a dark blank may be the rim's, which the window carries in.
inline void mark_dark_blanks(const View& view, Cell* cells, int floor_grey) {
  for (Cell* cell = cells; cell < cells + view.rows * view.columns; ++cell)
    cell->dark = floor_grey - cell->grey > greater(kEdgeGrey, floor_grey / kDarker) && !(cell->matched() && cell->sure);
}

// The row of the first match that is over a step below the plane and stands on a blank, which is then lower ground
// however like the floor it looks. Negative if there is none.
inline int sunken_foot(const View& view, const u8* views, const Cell* cells, int x) {
  for (int y = view.rows - 1, blanks = 0; y >= 0 && cells[view.at(x, y)].plane > 0; --y) {
    const Cell& cell = cells[view.at(x, y)];
    if (cell.matched() && blanks >= kLag && view.eye + cell.rise * view.depth(cell.worst) < -view.step_down) {
      // A match of the foot's line alone errs as the line does, so the thing must be matched well above it too.
      const bool upright = magnitude(cells[view.at(x, y - 2 * kLag)].disparity - cell.disparity) <= kDoubtPx;
      return upright && outline::is_foot(view, views, cells, x, y) ? y : -1;
    }
    blanks = cell.matched() ? 0 : blanks + 1;
  }
  return -1;
}

// A match is sunken if it lies more than a step below the last ground in its column, and no ramp could lead to it. Nor
// can a ramp be told from a drop behind a blank stretch that begins at an edge.
inline void judge_column(const View& view, const u8* views, const Cell* cells, int x, int grey, int foot,
                         Mirror& mirror, Finding* findings) {
  const auto at = [&](int y) -> const Cell& { return cells[view.at(x, y)]; };
  float levels[kLag] = {};
  bool fallen = false;
  for (int y = view.rows - 1, grounds = 0; y >= 0 && at(y).plane > 0; --y) {
    const Cell& cell = at(y);
    if (!cell.matched()) continue;
    const auto height = [&](float disparity) { return view.eye + cell.rise * view.depth(disparity); };
    const float level = levels[grounds % kLag], disparity = cell.disparity + kDoubtPx / 3,
                fall = level - height(disparity);
    int lowest = y;
    while (fall > view.step_down && lowest + 1 < view.rows && !at(lowest + 1).matched() &&
           (lowest < y + kSmearCells || !view.edge(cells, x, lowest)))
      ++lowest;
    // A blank that looks like the floor before it, or that runs out of view, may as well be that floor.
    const bool alike = magnitude(at(lowest - 1).grey - at(lowest + kLag).grey) <= kEdgeGrey;
    if (y != foot && (lowest + 1 == view.rows || alike)) lowest = lesser(lowest, y + kSmearCells);
    const bool past_blank = lowest >= y + kLag && level - height(cell.worst) > view.step_down;
    const float run = view.depth(disparity) - (view.eye - level) / -at(y + kLag).rise;
    fallen = fall > view.step_down && (fallen || past_blank || fall > kFlatM + kSlope * run);
    const auto mistaken = [&] {
      return lies_under_thing(view, cells, x, y, grey) || mirror.reflects(x, y) ||
             grain::refutes(view, views, cells, x, y);
    };
    if (fallen && foot < 0 && outline::is_level(view, views, x, y)) continue;
    if (fallen)
      findings[y * view.columns + x] = {mistaken() ? kMistaken : kSunken, level, lowest};
    else if (cell.floor() && -cell.rise > kSlope)
      levels[grounds++ % kLag] = lesser(height(cell.disparity), cell.ground);
  }
}

// Marks a cell as missing ground, and any dark blank that joins it with no edge. If it is `spreading`, any blank.
inline void sink(const View& view, Cell* cells, int start, float level, bool spreading) {
  const auto takes = [&](const Cell& cell) { return cell.dark || (spreading && !cell.matched()); };
  for (std::vector<int> waiting{start}; !waiting.empty();) {
    const int i = waiting.back(), x = i % view.columns, y = i / view.columns;
    waiting.pop_back();
    if ((cells[i].pit && !cells[i].brink_grey) || cells[i].plane <= 0) continue;
    cells[i].pit = (view.eye - level) / -cells[i].rise, cells[i].brink_grey = 0;
    for (const int other : {view.at(x - 1, y), view.at(x + 1, y), view.at(x, y + 1)})
      if (takes(cells[other]) && magnitude(cells[other].grey - cells[i].grey) <= kEdgeGrey / 2)
        waiting.push_back(other);
  }
}

// Whether a match shows that the ground reaches it. Far off, a step down moves it by less than its doubt or
// its cell, and that does not tell.
inline bool witnesses(const View& view, const Cell& cell) {
  const float share = view.step_down / (view.eye + view.step_down);
  const bool tells = cell.plane * share > kDoubtPx && -cell.rise * share > magnitude(view.rays[2][1]);
  return cell.matched() && tells && cell.disparity >= cell.plane - kDoubtPx;
}

// The row of a column's farthest witness, or the number of rows.
inline int farthest_witness(const View& view, const Cell* cells, int x) {
  int y = 0;
  while (y < view.rows && !witnesses(view, cells[view.at(x, y)])) ++y;
  return y;
}

struct Brink {
  int row = -1;        // Negative if the column has none.
  bool rises = false;  // The blank reaches the horizon, so it may as well be a wall.
};

// Where a column's matched floor gives way to a blank of another look, with no witness beyond it. A mat has floor on
// its far side.
inline Brink unwitnessed(const View& view, const Cell* cells, int x, int start) {
  const auto at = [&](int y) -> const Cell& { return cells[view.at(x, y)]; };
  int top = start;
  while (top > 0 && !at(top - 1).matched() && (top >= start - kSmearCells || !view.edge(cells, x, top - 1))) --top;
  const bool floor_before =
      start + kLag < view.rows && at(start).floor() && at(start + kSmearCells).matched() && at(start + kLag).matched();
  const auto pattern = [&](int y) {
    return window(x, y, kLag, 1, [&](int column, int row) { return view.step(cells, column, row); });
  };
  const bool differs = magnitude(at(start - kSmearCells).grey - at(start + kLag).grey) > 2 * kEdgeGrey ||
                       pattern(start + kLag) > kPatterned * (pattern(start - kLag) + kLag);
  if (start - top <= kLag || !floor_before || !differs || at(start - kLag).recalled) return {};
  if (at(top).plane <= kDoubtPx) return {start, true};
  // Floor that is seen so flat matches only here and there, so the columns to each side may speak for this one.
  const auto witness = [&](int column, int row) { return witnesses(view, cells[view.at(column, row)]); };
  return window(x, top - kLag, kLag, kLag - 1, witness) > kSmearCells ? Brink{} : Brink{start};
}

// Whether the blank beyond a column's brink runs on sideways into columns that do have a witness beyond it. So it does
// on a plain floor past a sill, where only the seams match.
inline bool joins_ground(const View& view, const Cell* cells, const std::vector<int>& starts, int x) {
  const int y = starts[x] - kLag;
  const auto at = [&](int column) -> const Cell& { return cells[view.at(column, y)]; };
  int count = 0;
  for (const int side : {-1, 1})
    for (int column = x + side; column >= 0 && column < view.columns && !at(column).matched() &&
                                magnitude(at(column).grey - at(column - side).grey) <= kEdgeGrey / 2;
         column += side)
      count += starts[column] < y;
  return count >= kCompany;
}

// Where many columns have a brink, the floor ends. The blank beyond is missing ground, or a wall if it rises.
inline void mark_brinks(const View& view, Cell* cells) {
  std::vector<Brink> brinks(view.columns);
  std::vector<int> starts(view.columns);
  for (int x = 0; x < view.columns; ++x) starts[x] = farthest_witness(view, cells, x);
  for (int x = 0; x < view.columns; ++x) {
    brinks[x] = unwitnessed(view, cells, x, starts[x]);
    if (brinks[x].row >= 0 && !brinks[x].rises && joins_ground(view, cells, starts, x)) brinks[x] = {};
  }
  for (int x = 0; x < view.columns; ++x) {
    const Brink& own = brinks[x];
    const auto agrees = [&](int column, int) {
      const Brink& other = brinks[view.at(column, 0)];
      return other.row >= 0 && (own.rises || !other.rises);
    };
    if (own.row < 0 || window(x, 0, kCompany, 0, agrees) <= kCompany) continue;
    for (int y = own.rises ? 0 : own.row - kLag; y <= own.row; ++y) {
      Cell& cell = cells[view.at(x, y)];
      if (own.rises)
        cell.past_floor = 1;
      else if (-cell.rise > kSlope)
        cell.pit = view.eye / -cell.rise, cell.brink_grey = greater<u8>(cells[view.at(x, own.row - kLag)].grey, 1);
    }
  }
}

}  // namespace drops

// The ground is missing where sunken matches keep company along rows, unless many near them are reflections or
// mismatched floor. All that a plain hole shows is its corner, a thin line in a dark blank, so that needs less company.
// The ground is also missing where many columns have a blank that nothing shows to be floor.
inline void find_drops(const survey::View& view, const u8* views, survey::Cell* cells) {
  using namespace drops;
  const int columns = view.columns, size = view.rows * columns;
  std::vector<Finding> findings(size, Finding{});
  std::vector<int> votes(columns, 0);
  const int grey = floor_grey(view, cells);
  mark_dark_blanks(view, cells, grey);
  Mirror mirror(view, views, cells);
  std::vector<int> feet(columns);
  for (int x = 0; x < columns; ++x) feet[x] = sunken_foot(view, views, cells, x);
  for (int x = 0; x < columns; ++x) {
    const auto found = [&](int column, int) { return column >= 0 && column < columns && feet[column] >= 0; };
    const int foot = feet[x] >= 0 && 2 * window(x, 0, kCompany, 0, found) > kCompany ? feet[x] : -1;
    judge_column(view, views, cells, x, grey, foot, mirror, findings.data());
  }
  mark_brinks(view, cells);
  for (int i = 0; i < size; ++i)
    if (findings[i].verdict) votes[i % columns] += findings[i].verdict == kSunken ? 1 : -2;
  const auto sunken = [&](int x, int y) { return y < view.rows && findings[view.at(x, y)].verdict == kSunken; };
  const auto vote = [&](int x, int) { return x >= 0 && x < columns ? votes[x] : 0; };
  for (int i = 0; i < size; ++i) {
    if (findings[i].verdict != kSunken) continue;
    const int x = i % columns, y = i / columns, lowest = findings[i].lowest;
    const auto dark = [&](int column) {  // Higher up too, since the window carries a mat's far edge into it.
      return cells[view.at(column, y)].dark && cells[view.at(column, y - kSmearCells)].dark;
    };
    const int company = dark(x - kLag) && dark(x + kLag) ? kLag : kCompany;
    if (window(x, y, kLag, 1, sunken) < company || window(x, y, columns / 5, 0, vote) < company) continue;
    const auto matched = [&](int column, int row) { return cells[view.at(column, row)].matched(); };
    for (int row = y; row <= lowest; ++row)
      sink(view, cells, row * columns + x, findings[i].level, row >= y + kLag && !window(x, row, kCompany, 0, matched));
  }
}
