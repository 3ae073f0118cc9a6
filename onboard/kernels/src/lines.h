// A rail, a tape or one of a few slats, with no end in view. Stereo matches the background over it, and it is too thin
// to be a band. It is brighter, darker or smoother than that background, and it looms as an edge does.
#pragma once
#include "raised_edges.h"
#include "ridges.h"

namespace ridges {

inline void hang(const View& view, const Ridge& ridge, looming::End end, Cell* cells) {
  using namespace raised_edges;
  end.number = -end.number;  // No band has that.
  const float rise = cells[view.at(view.columns / 2, (int)end.row)].rise;
  for (int aside = -2 * kReach; aside < 2 * kReach; ++aside) {
    const int x = view.columns / 2 + aside, y = (int)floorf((ridge.line_at((aside - 0.5f) / 2) + 0.5f) / 2);
    const float scale = y >= 0 && y < view.rows ? level_scale(view, cells[view.at(x, y)], rise) : 0;
    if (scale && hang_unplaced(view, end, scale, true, x, y, cells)) cells[view.at(x, y)].rail = 1;
  }
}

}  // namespace ridges

inline void hang_lines(const survey::View& view, const u8* left, const profile::Blocks& brightness,
                       const looming::Pose& now, looming::Memory& memory, survey::Cell* cells) {
  using namespace ridges;
  std::vector<Ridge> found;
  std::vector<looming::End> ends;
  const auto add = [&](const Ridge& ridge, int kind) {
    found.push_back(ridge), ends.push_back(looming::end_at(view, (ridge.line + 0.5f) / 2)), ends.back().kind = kind;
  };
  for (const Ridge& ridge : ridges_of(brightness)) add(ridge, ridge.size < 0 ? -1 : 1);
  for (const Ridge& ridge : ridges_of(Blocks(view, left, view.cell_px)))
    if (ridge.size < 0) add(ridge, 0);
  looming::follow(ends, now, memory);
  for (size_t i = 0; i < ends.size(); ++i)
    if (looming::is_raised(view, ends[i])) hang(view, found[i], ends[i], cells);
}
