// An upright pattern that repeats also matches a period too near, and then seems to float before its own foot.
#pragma once
#include "strips.h"

namespace aliases {
using namespace survey;

constexpr float kMisfit = 0.15f;         // Of the power of a window's steps. Two views of one pattern leave less.
constexpr int kReach = kSmearCells + 1;  // Cells to each side, so a window holds whatever the match came from.

// The power of what is left of the steps in brightness round a cell, once another view's are taken off at this shift.
// It is a share of both views' power, and is 1 if the window is blank.
inline float misfit(const View& view, const Strips& strips, int camera, int x, float shift, int reach = kReach) {
  const int whole = (int)floorf(shift), span = greater(view.cell_px / 2, 1);
  const int begin = greater((x - reach) * view.cell_px, whole + 1),
            end = lesser((x + reach + 1) * view.cell_px, view.width);
  const i16 *own = strips.sums[0].data(), *other = strips.sums[camera].data();
  const float part = shift - whole, noise = kEdgeGrey * view.cell_px;
  float left = noise * noise, power = left;
  for (int at = begin; at + span < end; ++at) {
    const auto step = [&](int from) { return other[from + span] - other[from]; };
    const float a = own[at + span] - own[at], b = (1 - part) * step(at - whole) + part * step(at - whole - 1);
    left += (a - b) * (a - b), power += a * a + b * b;
  }
  return left / power;
}

// How the views fit round each cell. A row is summed when it is first asked for, which in most frames few are.
class Fits {
 public:
  Fits(const View& view, const u8* views) : view(view), views(views), rows(view.rows) {}

  float at(int x, int y, float disparity, int reach = kReach) {
    return misfit(view, row(y), view.cameras - 1, x, greater(disparity, 0.f), reach);
  }

  // The best fit within `steps` times the doubt, and its disparity.
  std::pair<float, float> best(int x, int y, float round, int steps, int reach = kReach) {
    std::pair<float, float> found{INFINITY, 0};
    for (int step = -steps; step <= steps; ++step) {
      const float disparity = greater(round + step * kDoubtPx, 0.f);
      found = std::min(found, {at(x, y, disparity, reach), disparity});
    }
    return found;
  }

  // The disparity near `foot` at which every view fits the pattern, or -1. A level edge fits at any.
  float fitting(int x, int y, float foot) {
    const auto [least, disparity] = best(x, y, foot, 2);
    const bool distinct = least < kMisfit && at(x, y, disparity + kOutlinePx) > 2 * kMisfit;
    return distinct && (view.cameras == 2 || misfit(view, row(y), 1, x, disparity * view.centre_share) < kMisfit)
               ? disparity
               : -1;
  }

  // Whether the right view runs out of the pattern at the far disparity, as it does at the right end of a near one.
  bool ends_near(int x, int y, float near, float far) {
    for (int last = view.columns - 1; x < last; ++x) {
      if (at(x, y, far) > kMisfit && at(x, y, near) > kMisfit) last = lesser(last, x + kReach + 1);
      if (const float own = at(x, y, near, 1); own < 2 * kMisfit && best(x, y, far, 1, 1).first > own + 2 * kMisfit)
        return true;
    }
    return false;
  }

  // Whether both fit up to the pattern's left end. The first period of a far one has nothing to match too near.
  bool begins_near(int x, int y, float near, float far) {
    for (; (x - kReach) * view.cell_px > near; --x) {
      if (const float own = best(x, y, far, 1, 1).first; own < 2 * kMisfit && at(x, y, near, 1) > own + 2 * kMisfit)
        return false;
      if (best(x, y, far, 1).first > 4 * kMisfit) return true;
    }
    return false;
  }

 private:
  const View& view;
  const u8* views;
  std::vector<Strips> rows;

  const Strips& row(int y) {
    if (rows[y].sums[0].empty()) rows[y].fill(view, views, y);
    return rows[y];
  }
};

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
