// A rail, a tape or one of a few slats, with no end in view. Stereo matches the background over it, and it is too thin
// to be a band. It is brighter, darker or smoother than that background, and it looms as an edge does.
#pragma once
#include "raised_edges.h"
#include "thickness.h"

namespace ridges {

// The row of cells that a ridge runs through, in this column.
inline int row_at(const View& view, const Ridge& ridge, int x) {
  return (int)floorf((ridge.line_at((x - view.columns / 2 - 0.5f) / 2) + 0.5f) / 2);
}

// Whether most of a line lies over things that are nearer than this, and for which counts(cell, x, y) holds.
template <typename Counts>
bool is_over(const View& view, const Cell* cells, const Ridge& ridge, float depth, Counts counts) {
  const auto as_near = [&](int x, int) {
    const int y = row_at(view, ridge, x);
    const auto near = [&](int column, int row) {
      const Cell& cell = cells[view.at(column, row)];
      return !cell.floor() && cell.disparity * depth > view.scale && counts(cell, x, y);
    };
    return window(x, y, 0, kSmearCells, near) > 0;
  };
  return window(view.columns / 2, 0, kStripCells, 0, as_near) > kStripCells;
}

inline bool is_over_matches(const View& view, const Cell* cells, const Ridge& ridge, float depth) {
  return is_over(view, cells, ridge, depth, [](const Cell& cell, int, int) { return cell.matched(); });
}

// Whether a line may be the top of a chest or a table, which thickens as a rail would at half its depth. It is not if
// one background is matched over it and under it.
inline bool may_be_top(const View& view, const Cell* cells, const Ridge& ridge, float depth) {
  return is_over(view, cells, ridge, 2 * depth, [&](const Cell& cell, int x, int y) {
    const Cell &over = cells[view.at(x, y - 2 * kSmearCells)], &under = cells[view.at(x, y + 2 * kSmearCells)];
    const float behind = over.matched() && under.matched() ? lesser(over.disparity, under.disparity) : -INFINITY;
    return !cell.loomed && cell.disparity > behind + kOutlinePx;
  });
}

inline void hang(const View& view, const Ridge& ridge, looming::End end, Cell* cells) {
  using namespace raised_edges;
  end.number = -end.number;  // No band has that.
  const float rise = cells[view.at(view.columns / 2, (int)end.row)].rise;
  for (int x = view.columns / 2 - 2 * kReach; x < view.columns / 2 + 2 * kReach; ++x) {
    const int y = row_at(view, ridge, x);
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
                                   const looming::Pose& now, looming::Memory& memory, looming::Memory& of_thickness) {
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
  thickness::tighten(view, left, lines.ridges, now, of_thickness, lines.ends);
  return lines;
}

// A line on a matched surface, as a joint between bricks is, is left to stereo. Its track remembers a near one, since
// looming would not notice if that surface moved off.
inline void hang_lines(const survey::View& view, const ridges::Lines& lines, looming::Memory& memory,
                       survey::Cell* cells) {
  using namespace ridges;
  for (size_t i = 0; i < lines.ends.size(); ++i) {
    const looming::End& end = lines.ends[i];
    const Ridge& ridge = lines.ridges[i];
    const float most = end.most * (1 + kAlike);
    if (end.drawn) continue;
    if (is_over_matches(view, cells, ridge, 2 * looming::kNearestM))
      for (looming::Track& track : memory) track.end.drawn |= track.end.number == end.number;
    else if (looming::is_raised(view, end) && !is_over_matches(view, cells, ridge, most) &&
             !(end.thickened && may_be_top(view, cells, ridge, most)))
      hang(view, ridge, end, cells);
  }
}
