// What the lower part of a column shows, which limits what all its rays may claim.
#pragma once
#include "bulges.h"
#include "drops.h"
#include "grid.h"

namespace casting {
using namespace blanks;

// Whether the blank at the bottom of a column is shaded as a round thing is. A mat is evenly lit.
inline bool shaded_at_bottom(const View& view, const Cell* cells, int x) {
  const auto at = [&](int y) -> const Cell& { return cells[view.at(x, y)]; };
  int y = view.rows - 1 - kSmearCells, darkest = at(y).grey, brightest = darkest;
  for (; y > 1 && !at(y).matched() && !view.edge(cells, x, y - 1) && !view.edge(cells, x, y); --y)
    darkest = lesser<int>(darkest, at(y).grey), brightest = greater<int>(brightest, at(y).grey);
  return shading_down(view, darkest, brightest, y, view.rows) > 0;
}

// Whether a column's floor ends at a quite unlike blank, which runs on unbroken past the map's range. That is a wall or
// lower ground. A mat has a far edge.
inline bool floor_gives_way(const View& view, const Cell* cells, int x) {
  const auto at = [&](int y) -> const Cell& { return cells[view.at(x, y)]; };
  const auto in_range = [&](int y) { return y > 0 && at(y).plane * view.range > view.scale; };
  const Cell& bottom = at(view.rows - 1);
  int y = view.rows - 1;
  while (y > 0 && at(y).floor()) --y;
  y -= kSmearCells;
  if (!bottom.floor() || !in_range(y) || !grid::unlike(at(y).grey, bottom.grey)) return false;
  while (in_range(y) && !at(y).matched() && !view.edge(cells, x, y - 1)) --y;
  return !in_range(y - kSmearCells);
}

// Marks the columns whose blank at the bottom of the view is shown to be level: it runs on sideways, with no outline,
// into many columns in which it reaches right up to matched floor.
inline std::vector<u8> shown_level(const View& view, const Cell* cells) {
  const int last = view.rows - 1;
  const auto plain = [&](int x, int y) { return cells[view.at(x, y)].source == kPlain; };
  std::vector<u8> level(view.columns, 0);
  for (int begin = 0, end; begin < view.columns; begin = greater(end, begin + 1)) {
    int reaching = 0;
    for (end = begin; end < view.columns && plain(end, last); ++end) {
      if (end > begin && view.step(cells, end - 1, last) > kEdgeGrey / 2) break;
      int y = last;
      while (y > 0 && plain(end, y)) --y;
      reaching += y + kSmearCells < view.rows && cells[view.at(end, y)].floor();
    }
    std::fill_n(&level[begin], end - begin, reaching >= drops::kCompany);
  }
  return level;
}

struct Footing {
  int footed_until = 0;  // The lowest row of matched floor that is clear of the view's border.
  int blank_until;       // The rows above this are blank right up to the top of the view.
  int witnessed_from;    // Matches show that the ground reaches this row.
  float shared_from;     // The depth from which the next camera sees it too.
  float floor_from;      // Nearer than this, a blank's foot would be below the view.
  float sunk_from;       // An upright pattern that is matched a period too far seems to go through the floor here.

  // `level` is as shown_level has it.
  Footing(const View& view, const Cell* cells, int x, bool level) : blank_until(view.rows) {
    for (int y = view.rows - 1; y >= 0; --y) {
      const Cell& cell = cells[y * view.columns + x];
      if (cell.placed()) blank_until = y;
      if (!footed_until && y + kSmearCells < view.rows && cell.matched() && cell.floor()) footed_until = y;
    }
    if (floor_gives_way(view, cells, x)) blank_until = view.rows;
    witnessed_from = drops::farthest_witness(view, cells, x);
    shared_from = view.centre_share * view.depth((x - 1) * view.cell_px);
    const Cell& bottom = cells[view.at(x, view.rows - 1)];
    const bool mat =
        (footed_until || level) && !bottom.kerb && !bottom.may_be_kerb && !shaded_at_bottom(view, cells, x);
    floor_from = bottom.floor() && !mat ? view.depth(bottom.disparity) : 0;
    sunk_from = bottom.matched() ? bottom.pit : 0;
  }

  // With no floor matched under it or beside it, a blank that is no mat may be a nearer thing whose foot is below the
  // view.
  float guessed_from(const Cell& cell, int y) const {
    return greater(shared_from, y < footed_until || cell.joined ? 0 : floor_from);
  }

  float sure_from(const Cell& cell, int y) const {
    const bool sure = cell.sure || cell.floor();
    return greater(cell.matched() ? (sure ? 0 : INFINITY) : cell.footed ? guessed_from(cell, y) : INFINITY, sunk_from);
  }
};

}  // namespace casting
