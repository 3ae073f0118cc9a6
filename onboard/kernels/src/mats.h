// One frame shows a plain mat that runs from side to side just as it shows a plain kerb. Its far edge tells them apart:
// all of a thing lies under the ray to its top edge, and looming shows how far off that edge is.
#pragma once
#include "raised_edges.h"

// A blank whose top edge is surely under the height band is floor, from that edge down to its next. If the edge is more
// likely in the band, the blank is a kerb.
inline void tell_mats_from_kerbs(const survey::View& view, const looming::Bands& bands, survey::Cell* cells) {
  using namespace looming;
  for (const End& end : bands.ends) {
    if (!end.is_top || end.slope >= 0 || !is_settled(end)) continue;
    const auto in_band = [&](float depth) { return view.origin[2] + end.slope * depth > view.lowest; };
    const bool mat = !in_band(end.least), kerb = end.most < INFINITY && in_band(end.depth());
    if (!mat && !kerb) continue;
    const std::vector<int> tops = raised_edges::traced(view, cells, end);
    for (int x = 0; x < view.columns; ++x) {
      if (tops[x] < 1 || (mat && !cells[view.at(x, tops[x] - 1)].floor())) continue;
      for (int y = tops[x]; y < view.rows && (y == tops[x] || !view.edge(cells, x, y - 1)); ++y) {
        Cell& cell = cells[view.at(x, y)];
        cell.kerb = kerb && !cell.matched();
        if (mat && !cell.placed()) cell.source = kPlain, cell.disparity = cell.plane;
      }
    }
  }
}
