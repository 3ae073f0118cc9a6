// A thin, level rail between two posts. It fits any disparity, and the matching window carries the background over it.
// A line in the background would go on beyond the posts.
#pragma once
#include "survey.h"

namespace rails {
using namespace survey;

constexpr int kPostCells = 10;  // A post of 8 cm, at 0.7 m and with the matching window's smear.

// How much brighter a few cells of a row are than those above and those below. Negative if they are darker than both.
inline float ridge(const View& view, const Cell* cells, int x, int y) {
  const auto mean = [&](int row) {
    const auto grey = [&](int column, int) { return cells[view.at(column, row)].grey; };
    return window(x, row, kSmearCells, 0, grey) / (2 * kSmearCells + 1);
  };
  const float up = mean(y) - mean(y - kSmearCells), down = mean(y) - mean(y + kSmearCells);
  return greater(lesser(up, down), 0.f) + lesser(greater(up, down), 0.f);
}

// The strongest of this sign within a row, since roll tilts a rail.
inline float ridge_near(const View& view, const Cell* cells, int x, int y, float sign) {
  float most = 0;
  for (int row = y - 1; row <= y + 1; ++row) most = greater(most, sign * ridge(view, cells, x, row));
  return most;
}

// How unlike a few cells of a row are to both those above and those below, whether brighter or darker.
inline float contrast(const View& view, const Cell* cells, int x, int y) {
  const auto least = [&](int column, int) {
    const auto from = [&](int row) {
      return magnitude(cells[view.at(column, y)].grey - cells[view.at(column, row)].grey);
    };
    return lesser(from(y - kSmearCells), from(y + kSmearCells));
  };
  return window(x, y, kSmearCells, 0, least) / (2 * kSmearCells + 1);
}

// Whether a line runs from the post that ends at `left` to the one that begins at `right`, and no farther. It is a
// ridge for a third of the way. Elsewhere a darker thing may lie behind one side of it, but it is still unlike both.
inline bool spans(const View& view, const Cell* cells, int y, int left, int right) {
  const auto shows = [&](int x) { return magnitude(ridge(view, cells, x, y)) >= 2 * kEdgeGrey; };
  const int probes[] = {(left + right) / 2, (3 * left + right) / 4, (left + 3 * right) / 4};
  const int* probe = std::find_if(probes, probes + 3, shows);
  if (probe == probes + 3) return false;
  const float own = ridge(view, cells, *probe, y), sign = own < 0 ? -1 : 1, least = magnitude(own) / 3;
  if (ridge_near(view, cells, *probe, y, sign) > magnitude(own)) return false;
  int ridged = 0, others = 0;
  for (int x = left + 2 * kSmearCells; x <= right - 2 * kSmearCells; x += kSmearCells) {
    const bool is_ridge = ridge_near(view, cells, x, y, sign) >= least;
    if (!is_ridge && contrast(view, cells, x, y) < least) return false;
    ++(is_ridge ? ridged : others);
  }
  if (2 * ridged < others) return false;
  const auto ends = [&](int post, int side) {
    const Cell &inner = cells[view.at(post, y)], *beyond = &inner;
    int x = post;
    while (magnitude(x - post) < kPostCells && beyond->disparity > (1 - kAlike) * inner.disparity)
      beyond = &cells[view.at(x += side, y)];
    x += side * (kSmearCells + 1);
    return beyond->disparity <= (1 - kAlike) * inner.disparity && ridge_near(view, cells, x, y, sign) < least;
  };
  return ends(left, -1) && ends(right, 1);
}

}  // namespace rails

// The row of a rail hangs between its posts, whatever was matched on it.
inline void hang_rails(const survey::View& view, survey::Cell* cells) {
  using namespace rails;
  const auto is_post = [&](const Cell& cell) { return cell.matched() && !cell.floor(); };
  for (int y = kSmearCells; y < view.rows - kSmearCells; ++y)
    for (int left = 0; left < view.columns; ++left) {
      Cell* row = cells + y * view.columns;
      const float from = row[left].disparity, far_px = from * (1 - kAlike);
      if (!is_post(row[left]) || from < 10 * kDoubtPx) continue;
      int right = left + 1;
      while (right < view.columns && !(is_post(row[right]) && row[right].disparity > far_px)) ++right;
      if (right == view.columns || right - left <= 8 * kSmearCells) continue;
      const float to = row[right].disparity;
      if (to * (1 - kAlike) > from || !spans(view, cells, y, left, right)) continue;
      for (int x = left + 1; x < right; ++x) {
        Cell& cell = row[x];
        const float hung = from + (to - from) * (x - left) / (right - left);
        cell.rail = 1;
        if (cell.disparity < hung) cell.hang(hung);
      }
    }
}
