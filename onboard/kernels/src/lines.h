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

// The lines of one view, and what looming says of each.
struct Lines {
  std::vector<Ridge> ridges;
  std::vector<looming::End> ends;
};

}  // namespace ridges

inline ridges::Lines measure_lines(const survey::View& view, const u8* left, const profile::Blocks& brightness,
                                   const looming::Pose& now, looming::Memory& memory) {
  using namespace ridges;
  Lines lines;
  const auto add = [&](const Ridge& ridge, int kind) {
    lines.ridges.push_back(ridge);
    lines.ends.emplace_back(looming::end_at(view, (ridge.line + 0.5f) / 2)).kind = kind;
  };
  for (const Ridge& ridge : ridges_of(brightness)) add(ridge, ridge.size < 0 ? -1 : 1);
  for (const Ridge& ridge : ridges_of(Blocks(view, left, view.cell_px)))
    if (ridge.size < 0) add(ridge, 0);
  looming::follow(lines.ends, now, memory);
  return lines;
}

inline void hang_lines(const survey::View& view, const ridges::Lines& lines, survey::Cell* cells) {
  for (size_t i = 0; i < lines.ends.size(); ++i)
    if (looming::is_raised(view, lines.ends[i])) ridges::hang(view, lines.ridges[i], lines.ends[i], cells);
}
