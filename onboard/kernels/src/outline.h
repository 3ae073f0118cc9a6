// Whether a plain floor's outline lies on the floor's plane, when nothing in the view matches. Where the foot of a wall
// slants, shifting it sideways moves it up or down, so its row in the outer views measures its disparity.
#pragma once
#include "survey.h"

namespace outline {
using namespace survey;

constexpr float kLeastSlant = 0.1f;  // Of a flatter edge, calibration moves the row as much as depth does.
constexpr int kLeastColumns = 8;     // Fewer may be chance.

// The row of the one step in brightness within a few cells above `top`, over a cell's width. NaN if there is none.
inline float row_of_step(const View& view, const u8* image, float from_px, int top) {
  const int size = view.cell_px, first = (top - 3) * size, last = (top + 2) * size, whole = (int)floorf(from_px);
  if (first < 0 || last > view.height || whole < 0 || whole + size >= view.width) return NAN;
  float above = 0, below = 0, total = 0;
  for (int row = first; row < last; ++row) {
    const u8* pixels = image + row * view.width + whole;
    float sum = (from_px - whole) * (pixels[size] - pixels[0]);
    for (int i = 0; i < size; ++i) sum += pixels[i];
    total += sum, above += row < first + size ? sum / size : 0, below += row >= last - size ? sum / size : 0;
  }
  return magnitude(above - below) < 2 * kEdgeGrey * size ? NAN
                                                         : first + (total - below * (last - first)) / (above - below);
}

// `tops` holds each column's highest floor cell. Most slanting columns must lie within a step down of the plane.
inline bool on_floor(const View& view, const u8* views, const Cell* cells, const int* tops, int begin, int end) {
  const u8* right = views + (view.cameras - 1) * view.height * view.width;
  const int size = view.cell_px;
  int slanting = 0, fitting = 0;
  for (int x = begin + 2; x < end - 2; ++x) {
    const auto row_at = [&](int column) { return row_of_step(view, views, column * size, tops[column]); };
    const float row = row_at(x), slant = magnitude(row_at(x + 2) - row_at(x - 2)) / (4 * size);
    if (!(slant >= kLeastSlant && row >= 0)) continue;
    const float rise = cells[view.at(x, tops[x])].rise + view.rays[2][1] * (row / size - tops[x] - 0.5f);
    const float disparity = -rise * view.scale / greater(view.eye, kFlatM);
    if (!(disparity > 0 && x * size >= disparity)) continue;
    const float off_px = magnitude(row_of_step(view, right, x * size - disparity, tops[x]) - row) / slant;
    ++slanting, fitting += off_px < kDoubtPx + disparity * view.step_down / (view.eye + view.step_down);
  }
  return fitting >= kLeastColumns && 2 * fitting > slanting;
}

// Whether the step in brightness under a match slants, and lies at the match's depth and not on the plane.
inline bool is_foot(const View& view, const u8* views, const Cell* cells, int x, int y) {
  const u8* right = views + (view.cameras - 1) * view.height * view.width;
  const Cell& cell = cells[view.at(x, y)];
  const auto row_at = [&](const u8* image, float from_px) { return row_of_step(view, image, from_px, y + 1); };
  const float size = view.cell_px, at_px = x * size, row = row_at(views, at_px);
  const float slant = magnitude(row_at(views, at_px + 2 * size) - row_at(views, at_px - 2 * size)) / (4 * size);
  const auto off = [&](float disparity) { return magnitude(row_at(right, at_px - disparity) - row); };
  return slant >= kLeastSlant && 2 * off(cell.disparity) < off(cell.plane);
}

// Whether all that the matching window holds is an edge too level to measure. Such an edge fits at any disparity.
inline bool is_level(const View& view, const u8* left, int x, int y) {
  const int size = view.cell_px, width = view.width;
  const int first = greater((x - 1) * size, 1), last = lesser((x + 2) * size, width - 1);
  int across = 0, down = 0;
  for (int row = greater((y - kSmearCells) * size, 1); row < lesser((y + kSmearCells + 1) * size, view.height - 1);
       ++row)
    for (const u8* at = left + row * width + first; at < left + row * width + last; ++at)
      across += (at[1] - at[-1]) * (at[1] - at[-1]), down += (at[width] - at[-width]) * (at[width] - at[-width]);
  return across < 0.04f * down;
}

}  // namespace outline
