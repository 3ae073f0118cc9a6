// ELAS, stage 5: each pixel takes the candidate of least energy, descriptor cost plus distance from the prior.
#pragma once
#include "layout.h"

constexpr int kWindowReach = 2;  // A descriptor is columns -2..1 of rows -2..2.
constexpr int kWindowRows = kTileHeight + 2 * kWindowReach;

// One item is kLanes columns of a tile. Ties go to the nearer disparity.
// The prior's energy is min(distance, prior_reach)^2 * prior_weight / 16, with distances in quarter pixels:
// the negative logarithm of a Gaussian on a uniform floor.
KERNEL(match_dense, const i16* gradients, const i16* prior, const u32* candidates, i16* winners, i16* energies,
       int width, int height, int disparities, int prior_reach, int prior_weight, int evidence_sixteenths) {
  const int groups = ceil_div(width, kTileWidth) * kTileWidth / kLanes, down = ceil_div(height, kTileHeight);
  const int words = ceil_div(disparities, 32), stride = padded_stride(width);
  FOR_EACH(item) {
    const int pair = item / (groups * down), x = item % groups * kLanes, y = item / groups % down * kTileHeight;
    const i16* first = gradients + padded_index(first_view(pair), x - 2, y - kWindowReach, width, height);
    const i16* second = gradients + padded_index(second_view(pair), x - 2, y - kWindowReach, width, height);
    const u32* bits = candidates + item * kLanes / kTileWidth * words;
    const int origin = padded_index(pair, x, y, width, height);

    Lanes least[kTileHeight], winner[kTileHeight];
    for (int row = 0; row < kTileHeight; ++row) least[row] = splat(kHuge - 1), winner[row] = splat(kUnmatched);
    for (int word = 0; word < words; ++word)
      for (u32 left = bits[word]; left; left &= left - 1) {
        const int d = 32 * word + lowest_bit(left);
        if (d >= x + kLanes) break;
        const Lanes outside = lane_index() < splat(d - x) ? splat(kHuge) : splat(0);
        Lanes line[kWindowRows], cost = splat(0);
        for (int row = 0; row < kWindowRows; ++row)
          line[row] = sad_along(first + row * stride, second + row * stride - d);
        for (int row = 0; row < 2 * kWindowReach; ++row) cost += line[row];
        for (int row = 0; row < kTileHeight; ++row) {
          cost += line[row + 2 * kWindowReach];
          const Lanes plane = load(prior + origin + (row & ~1) * stride);
          const Lanes distance = lesser(magnitude(plane - splat(d * kPriorScale)), splat(prior_reach));
          const Lanes energy = (cost + (distance * distance * splat(prior_weight) >> 4)) | outside;
          winner[row] = energy > least[row] ? winner[row] : splat(d);
          least[row] = lesser(least[row], energy);
          cost -= line[row];
        }
      }
    Lanes line[kWindowRows];
    for (int row = 0; row < kWindowRows; ++row)
      line[row] = sad_along(first + row * stride - 1, first + row * stride + 2);
    for (int row = 0; row < kTileHeight; ++row) {
      Lanes texture = splat(0);
      for (int i = 0; i <= 2 * kWindowReach; ++i) texture += line[row + i];
      // A match must beat the view's likeness to itself three pixels along, or it is only the prior's guess.
      // And where the prior puts the match off the second view, whatever won is a look-alike.
      const Lanes plane = load(prior + origin + (row & ~1) * stride);
      const Mask guess = least[row] > (texture >> 3) * splat(evidence_sixteenths) >> 1;
      const Mask rejected = guess | ((plane >> 2) > lane_index() + splat(x));
      store(winners + origin + row * stride, rejected ? splat(kUnmatched) : winner[row]);
      store(energies + origin + row * stride, rejected ? splat(kHuge) : least[row]);
    }
  }
}
