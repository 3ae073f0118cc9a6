// A plain thing that widens evenly to both sides, down to a rim, is round, as a lamp's shade is. Its shading does not
// show that: it may be evenly lit or clipped, and a gleam on it lies behind its surface.
#pragma once
#include "bulges.h"

namespace cones {
using namespace blanks;

struct Span {
  int begin, end;
  int width() const { return end - begin; }
  int middle() const { return (begin + end) / 2; }
};

// The run that holds column x, if that is at about this disparity. Off the view's middle, a round thing's ends differ.
inline Span span_at(const View& view, const i16* row, int x, int disparity) {
  const auto joins = [&](int from, int to) { return row[to] >= 0 && magnitude(row[to] - from) < kOutlinePx; };
  if (!joins(disparity, x)) return {x, x};
  Span span{x, x + 1};
  while (span.end < view.columns && joins(row[span.end - 1], span.end)) ++span.end;
  while (span.begin > 0 && joins(row[span.begin], span.begin - 1)) --span.begin;
  return span;
}

// Whether the rows over a rim keep its middle, and narrow by a third.
inline bool tapers(const View& view, const i16* runs, int y, const Span& rim, int disparity) {
  Span last = rim;
  for (int row = y - 1; row >= 0; --row) {
    const Span span = span_at(view, runs + row * view.columns, rim.middle(), disparity);
    const bool centred = magnitude(span.middle() - rim.middle()) <= kSmearCells;
    if (!span.width() || !centred || span.width() > last.width() + 1 || 2 * span.width() < last.width()) return false;
    if (3 * span.width() <= 2 * rim.width()) return y - row >= kSmearCells;
    last = span;
  }
  return false;
}

}  // namespace cones

// `runs` is as for fill_blanks. The rim's row stands out as a circle through its ends would.
inline void round_cones(const survey::View& view, const i16* runs, survey::Cell* cells) {
  using namespace cones;
  for (int y = 0; y + 1 < view.rows; ++y)
    for (int x = 0; x < view.columns; ++x) {
      const i16* row = runs + y * view.columns;
      if (row[x] < 0) continue;
      const Span rim = span_at(view, row, x, row[x]);
      const int disparity = row[rim.middle()];
      const Span below = span_at(view, row + view.columns, rim.middle(), disparity);
      x = rim.end - 1;
      const bool in_view = rim.begin > 0 && rim.end < view.columns;
      // What is under its left half may be hidden from the right camera, and so only guessed.
      const Cell& under = cells[view.at(rim.end - 1 - rim.width() / 8, y + kSmearCells + 1)];
      const bool ends = 2 * below.width() <= rim.width() && under.disparity < (1 - kAlike) * disparity;
      if (!in_view || !ends || !tapers(view, runs, y, rim, disparity)) continue;
      const float depth = view.depth(disparity), cell_m = magnitude(view.rays[1][0]) * depth;
      for (int column = rim.begin; column < rim.end; ++column) {
        Cell& cell = cells[y * view.columns + column];
        const float out = lesser(sqrtf((column - rim.begin + 1) * (rim.end - column)) * cell_m, kBulgeM);
        if (!cell.placed() && cell.disparity > disparity - kOutlinePx)
          cell.bulge = greater(cell.bulge, view.depth(cell.disparity) - (depth - out)), cell.dome = 1;
      }
    }
}
