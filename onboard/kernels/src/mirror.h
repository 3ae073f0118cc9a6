// Whether a match below the floor is the reflection of something above it.
#pragma once
#include "survey.h"

namespace survey {

// A polished floor shows things as far below it as they stand above it, and fainter. A twin seldom lies on a whole
// cell, and a fine pattern is unlike itself half a cell off. So cells are read from the left view, at any pixel.
class Mirror {
 public:
  Mirror(const View& view, const u8* left, const Cell* cells) : view(view), left(left), cells(cells) {}

  // The floor is fitted near by, and a small error in its slope is a large one where the twin stands. So the level
  // that the attitude gives is tried too.
  bool reflects(int x, int y) {
    const Cell& cell = cells[view.at(x, y)];
    const float depth = view.depth(cell.disparity), fitted = view.eye + cell.rise * depth,
                level = view.origin[2] + view.along(2, x, y) * depth;
    const bool apart = magnitude(level - fitted) > magnitude(view.rays[2][1]) * depth / 2;
    return has_twin(x, y, depth, -2 * fitted) || (apart && has_twin(x, y, depth, -2 * level));
  }

 private:
  static constexpr int kAcross = 4, kSteps = 3 * (2 * kAcross + 1);  // Cells to each side, in three rows.
  const View& view;
  const u8* left;
  const Cell* cells;
  std::vector<u32> sums;  // Of the pixels above and to the left of each corner. Few frames need them.

  bool has_twin(int x, int y, float depth, float up) {
    const int size = view.cell_px;
    const auto twin_px = [&](int axis, int own) {
      const float at = (own * depth + view.to_cells[axis][2] * up) / greater(depth + view.to_cells[2][2] * up, 1e-3f);
      return (int)lroundf(clamp(at * size, -1e5f, 1e5f));
    };
    const int column = twin_px(0, x), row = twin_px(1, y);
    float own[kSteps], twin[kSteps];
    const float own_power = read(x * size, y * size, size, own);
    // In halves of a cell. The doubt in the depth moves the thing's foot, and its twin twice as far.
    const int off = 1 + (int)lesser(4 * kDoubtPx * view.eye / magnitude(view.rays[2][1] * view.scale), 8.f);
    for (int halves = -off; halves <= off; ++halves) {
      const float twin_power = read(column, row + halves * size / 2, -size, twin);
      float both = 0;
      for (int i = 0; i < kSteps; ++i) both += own[i] * twin[i];
      const bool fainter = both < 0.6f * twin_power && own_power < 0.5f * twin_power;
      if (fainter && both > 0.5f * sqrtf(own_power * twin_power)) return true;
    }
    return false;
  }

  void integrate() {
    const int stride = view.width + 1;
    sums.assign(stride * (view.height + 1), 0);
    for (int y = 0; y < view.height; ++y)
      for (u32 x = 0, row = 0; (int)x < view.width; ++x)
        sums[(y + 1) * stride + x + 1] = sums[y * stride + x + 1] + (row += left[y * view.width + x]);
  }

  // Writes the steps in brightness from cell to cell round the one with this corner, and returns their squares' sum.
  float read(int x_px, int y_px, int down_px, float* steps) {
    if (sums.empty()) integrate();
    const int size = view.cell_px, stride = view.width + 1;
    float power = 0;
    for (int row = -1; row <= 1; ++row) {
      const u32 *top = &sums[clamp(y_px + row * down_px, 0, view.height - size) * stride], *foot = top + size * stride;
      for (int column = -kAcross, before = 0; column <= kAcross + 1; ++column) {
        const int at = clamp(x_px + column * size, 0, view.width - size);
        const int grey = foot[at + size] - foot[at] - top[at + size] + top[at];
        if (column > -kAcross) *steps = grey - before, power += *steps * *steps, ++steps;
        before = grey;
      }
    }
    return power;
  }
};

}  // namespace survey
