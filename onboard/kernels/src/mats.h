// One frame shows a plain mat that runs from side to side just as it shows a plain kerb. Its far edge tells them apart:
// all of a thing lies under the ray to its top edge, and looming shows how far off that edge is.
#pragma once
#include "legs.h"
#include "raised_edges.h"

// A blank whose top edge is surely under the height band is floor, from that edge down to its next. If the edge is more
// likely in the band, the blank is no mat as yet, and it is a kerb once the bounds do not reach far under the floor. An
// edge that is then placed under half of `lowest` takes that back, or under three quarters if it is placed well.
inline void tell_mats_from_kerbs(const survey::View& view, const looming::Bands& bands, survey::Cell* cells) {
  using namespace looming;
  for (const End& end : bands.ends) {
    if (!end.is_top || end.slope >= 0 || end.sightings < kSightings) continue;
    const auto height = [&](float depth) { return view.origin[2] + end.steady * depth; };
    const bool mat = is_settled(end) && height(end.least) <= view.lowest, raised = height(end.depth()) > view.lowest;
    const bool low =
        is_settled(end) && end.most < INFINITY && 4 * height(end.depth()) < (2 + is_tight(end)) * view.lowest;
    const bool kerb = is_settled(end) && raised && height(end.most) > -view.origin[2] / 2;
    if (!mat && !low && !raised) continue;
    const std::vector<int> tops = raised_edges::traced(view, cells, end);
    for (int x = 0; x < view.columns; ++x) {
      if (tops[x] < 1 || (!raised && !cells[view.at(x, tops[x] - 1)].floor())) continue;
      for (int y = tops[x]; y < view.rows && (y == tops[x] || !view.edge(cells, x, y - 1)); ++y) {
        Cell& cell = cells[view.at(x, y)];
        if (cell.matched() || (cell.recalled && cell.loomed)) continue;
        cell.kerb = kerb, cell.may_be_kerb = raised && end.footed;
        if (mat) cell.source = kPlain, cell.disparity = cell.plane;
        cell.loomed = !raised && cell.source == kPlain;
      }
    }
  }
}

// A mat's sides lie on the floor. So a low blank is a kerb too if, in two of its rows, it runs up to an outline of its
// own that is matched in the band.
inline void find_kerbs_by_ends(const survey::View& view, survey::Cell* cells) {
  using namespace survey;
  std::vector<u8> raised(view.rows * view.columns, 0);
  for (int y = view.rows - 1; y >= 0 && cells[view.at(view.columns / 2, y)].plane > 0; --y)
    for (const int side : {-1, 1})
      for (int end = 1; end < view.columns - 1; ++end) {
        const Cell* row = cells + y * view.columns;
        if (row[end - side].matched() || !legs::owns_end(view, row, end, side)) continue;
        for (int x = end - side; x >= 0 && x < view.columns && !row[x].matched(); x -= side) {
          if (magnitude(x - end) > kSmearCells && magnitude(row[x].grey - row[x + side].grey) > kEdgeGrey / 2) break;
          raised[y * view.columns + x] = 1;
        }
      }
  for (int x = 0; x < view.columns; ++x)
    for (int foot = view.rows - 1, top; foot > 0; foot = top - 1) {
      int count = raised[view.at(x, foot)];
      for (top = foot; top > 0 && !cells[view.at(x, top - 1)].matched() && !view.edge(cells, x, top - 1);)
        count += raised[view.at(x, --top)];
      if (cells[view.at(x, top)].plane <= 0) break;
      for (int y = top; y <= foot && count > 1; ++y) cells[view.at(x, y)].kerb |= !cells[view.at(x, y)].matched();
    }
}
