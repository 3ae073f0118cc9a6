// The outer views along one row of cells, to test a guess at a blank stretch.
#pragma once
#include "survey.h"

namespace survey {

// One row of cells of each view, summed down each column of pixels.
struct Strips {
  std::vector<i16> sums[3];

  void fill(const View& view, const u8* views, int y) {
    for (int side = 0; side < view.cameras; ++side) {
      sums[side].resize(view.width);
      sum_rows(view, views + side * view.height * view.width, y, sums[side].data());
    }
  }

  // A cell of the left view, less what the right view has at this disparity.
  int residual(const View& view, int x, float disparity) const {
    const i16 *left = &sums[0][x * view.cell_px],
              *right = &sums[view.cameras - 1][greater(x * view.cell_px - (int)(disparity + 0.5f), 0)];
    int sum = 0;
    for (int i = 0; i < view.cell_px; ++i) sum += left[i] - right[i];
    return sum;
  }
};

// Whether the outer views agree clearly better on something farther than on guess(x), over cells `begin` to `end` of a
// row. Texture that is too faint to match in a window still tells over so many.
template <typename Guess>
bool contradicted(const View& view, const Strips& strips, int begin, int end, Guess guess, float far_px) {
  constexpr float kDeviations = 3.5f;
  const int count = end - begin - kSmearCells;
  if (count < 2 * kSmearCells) return false;
  const auto misfit = [&](auto disparity) {
    float sum = count, earlier[kSmearCells] = {};
    for (int i = 0; i < end - begin; ++i) {
      const float residual = strips.residual(view, begin + i, disparity(begin + i));
      const float step = residual - std::exchange(earlier[i % kSmearCells], residual);  // Gains differ, but smoothly.
      sum += i < kSmearCells ? 0 : step * step;
    }
    return sum;
  };
  const float limit = misfit(guess) / expf(kDeviations * 1.5f / sqrtf(count));
  for (float disparity = far_px; disparity >= 0; disparity -= 2)
    if (misfit([&](int) { return disparity; }) < limit) return true;
  return false;
}

}  // namespace survey
