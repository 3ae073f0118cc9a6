// A level edge below the horizon that looms too fast to be on the floor. It is a plank's or a low board's, which may
// have no end in view, and may pass for a mat or for the foot of a wall.
#pragma once
#include "looming.h"

namespace raised_edges {
using namespace looming;

// Whether an edge is surely off the floor, and placed well enough to map. A texture's steps may agree a few times.
inline bool is_raised(const View& view, const End& end) {
  return end.sightings >= 2 * kSightings && end.slope < 0 && end.most * -end.slope < view.origin[2] &&
         end.most < 2 * end.least;
}

// The row, within one of `y`, at which a band of this brightness begins in this column. Negative if there is none.
// `inward` leads down or up into the band.
inline int row_of_end(const View& view, const Cell* cells, int inward, int x, int y, float grey) {
  int found = -1, sharpest = kEdgeGrey;
  for (int row = greater(y - 1, 0); row <= lesser(y + 1, view.rows - 1); ++row) {
    const auto at = [&](int steps) -> int { return cells[view.at(x, row + steps * inward)].grey; };
    const int step = magnitude(at(0) - at(-1)) + magnitude(at(1) - at(-2));
    const bool alike = lesser(magnitude(at(0) - grey), magnitude(at(1) - grey)) <= kStepGrey / 2 + 0.5f;
    if (alike && step > sharpest) found = row, sharpest = step;
  }
  return found;
}

// Follows an edge from the middle to one side. Its cells hang at its depth, unless something there is as near already.
inline void hang(const View& view, const End& end, int side, Cell* cells) {
  const int middle = view.columns / 2, inward = end.is_top ? 1 : -1;
  int y = (int)(end.row + 0.5f * inward);
  const float rise = cells[view.at(middle, y)].rise, per_row = magnitude(view.rays[2][1]);
  float grey = end.grey;
  for (int x = middle, missed = 0; x >= 0 && x < view.columns && missed <= kSmearCells; x += side) {
    const int row = row_of_end(view, cells, inward, x, y, grey);
    if ((missed = row < 0 ? missed + 1 : 0)) continue;  // A texture beyond it may be as bright, here and there.
    y = row, grey += clamp(cells[view.at(x, y + inward)].grey - grey, -0.5f, 0.5f);  // As shading changes it.
    const bool cut = magnitude(cells[view.at(x, y)].grey - grey) > kStepGrey;  // The map keeps the band's brightness.
    Cell& cell = cells[view.at(x, y + cut * inward)];
    // The edge is level, so where it is oblique, its slope gives its depth. A cell's row is good to within one.
    const float nearer = clamp(rise, cell.rise - per_row, cell.rise + per_row) / rise;
    if (!(magnitude(nearer - 1) <= kAlike)) break;
    const auto placed = [&](int column, int other) {
      const Cell& near = cells[view.at(column, other)];
      return !near.floor() && near.disparity * end.most > view.scale * nearer;
    };
    if (cell.pit > 0 || window(x, y, 0, kSmearCells, placed)) continue;
    cell.hang(view.scale * nearer * (1 / end.least + 1 / end.most) / 2), cell.loomed = 1;
  }
}

}  // namespace raised_edges

inline void hang_raised_edges(const survey::View& view, const looming::Bands& bands, survey::Cell* cells) {
  for (const looming::End& end : bands.ends)
    if (raised_edges::is_raised(view, end))
      for (const int side : {-1, 1}) raised_edges::hang(view, end, side, cells);
}
