// An upright pattern that repeats also matches a period too near, and then seems to float before its own foot.
#pragma once
#include "fits.h"

namespace aliases {

// Whether the pattern round a cell is unlike that below it. One column alone may run on by chance.
inline bool breaks(const View& view, const Cell* cells, int x, int y) {
  const auto step = [&](int at, int) { return magnitude(cells[view.at(at, y)].grey - cells[view.at(at, y + 1)].grey); };
  return window(x, y, kSmearCells, 0, step) > (2 * kSmearCells + 1) * kEdgeGrey;
}

// The floor's disparity where a match's pattern runs down to it, or -1. A pattern runs on over a joint, as between
// tiles, if it fits the match's disparity below that too. Floor past the map's range is too oblique to match.
inline float foot_px(const View& view, const Cell* cells, Fits& fits, int x, int y, int floor_row) {
  const float own = cells[view.at(x, y)].disparity;
  const auto repeats = [&](int row) { return row < floor_row && fits.best(x, row, own, 1).first < 2 * kMisfit; };
  for (; y < floor_row - kSmearCells; ++y) {
    if (!breaks(view, cells, x, y) || repeats(y + 1) || repeats(y + 2)) continue;
    const float plane = cells[view.at(x, y + 1)].plane;
    return plane > -kDoubtPx && plane * view.range <= view.scale ? greater(plane, 0.f) : -1;
  }
  return cells[view.at(x, floor_row)].disparity;
}

// The matches that are joined to this one at much the same disparity. Each is marked as met.
inline std::vector<int> patch_of(const View& view, const Cell* cells, int first, std::vector<u8>& met) {
  std::vector<int> patch{first};
  met[first] = 1;
  for (size_t next = 0; next < patch.size(); ++next) {
    const int own = patch[next];
    window(own % view.columns, own / view.columns, kReach, kReach, [&](int x, int y) {
      const int i = view.at(x, y);
      if (!met[i] && cells[i].matched() && !cells[i].floor() &&
          magnitude(cells[i].disparity - cells[own].disparity) <= 2 * kDoubtPx)
        met[i] = 1, patch.push_back(i);
      return 0;
    });
  }
  return patch;
}

// Moves a patch back to where its first cell would stand, if most of it fits there, and no end shows it to be near.
inline void move_back(const View& view, Fits& fits, std::vector<int> patch, float foot, Cell* cells) {
  const float period = cells[patch[0]].disparity - foot;
  std::sort(patch.begin(), patch.end());
  std::vector<std::pair<int, float>> moves;
  size_t fitting = 0;
  for (const int i : patch) {
    const int x = i % view.columns, y = i / view.columns;
    // On an oblique wall, both the depth and the period change.
    const auto [least, far] = std::min(fits.best(x, y, foot, 2), fits.best(x, y, cells[i].disparity - period, 1));
    fitting += least < 2 * kMisfit;
    if (least <= fits.at(x, y, cells[i].disparity) + 2 * kMisfit) moves.emplace_back(i, far);
  }
  int rows = 0, near_rows = 0;
  for (auto first = moves.begin(), last = first; first != moves.end(); first = ++last, ++rows) {
    const int y = first->first / view.columns;
    while (last + 1 != moves.end() && last[1].first / view.columns == y) ++last;
    near_rows +=
        fits.begins_near(first->first % view.columns, y, cells[first->first].disparity, first->second) ||
        fits.ends_near(greater(last->first % view.columns - kReach, 0), y, cells[last->first].disparity, last->second);
  }
  if (2 * fitting <= patch.size() || 2 * near_rows >= rows) return;
  for (const auto& [i, far] : moves) cells[i].disparity = far, cells[i].worst = far + 2 * kDoubtPx, cells[i].sure = 0;
}

}  // namespace aliases

// A patch of matches whose pattern runs down to the floor stands there, if the views fit that depth too. It is left
// doubted, so the map keeps what it holds before it.
inline void ground_aliases(const survey::View& view, const u8* views, survey::Cell* cells) {
  using namespace aliases;
  Fits fits(view, views);
  std::vector<u8> met(view.rows * view.columns, 0);
  for (int x = 0; x < view.columns; ++x) {
    float foot = -1, under = -1;  // The foot of the cell under this one, and that cell's disparity, if it floated.
    for (int y = view.rows - 1, floor_row = -1; y >= 0; --y) {
      const int i = y * view.columns + x;
      const float own = cells[i].disparity, before = std::exchange(under, -1);
      if (cells[i].floor()) floor_row = y;
      if (floor_row < 0 || met[i] || !cells[i].matched()) continue;
      if (own <= cells[view.at(x, floor_row)].disparity + kOutlinePx) continue;
      if (magnitude((under = own) - before) > 2 * kDoubtPx) foot = foot_px(view, cells, fits, x, y, floor_row);
      if (const float far = foot < 0 ? -1 : fits.fitting(x, y, foot); far >= 0)
        move_back(view, fits, patch_of(view, cells, i, met), far, cells);
    }
  }
}
