// ELAS, stage 5: each pixel takes the candidate of least energy, descriptor cost plus distance from the prior.
#pragma once
#include "layout.h"

constexpr int kWindowReach = 2;  // A descriptor is columns -2..1 of rows -2..2.
constexpr int kWindowRows = kTileHeight + 2 * kWindowReach;

// Where two lines of equal and opposite slope through the costs at -1, 0 and 1 meet, in sixteenths from -8 to 8.
// Zero if a neighbour was not tried. Lanes cannot divide, so this is long division.
INLINE Lanes vertex(Lanes before, Lanes own, Lanes after) {
  const Lanes slope = greater(before, after) - own;
  Lanes rest = lesser(magnitude(before - after), slope), parts = splat(0);
  const Mask known = (greater(before, after) < splat(kHuge)) & (slope > 0);
  rest = known ? rest : splat(0);
  for (int bit = 0; bit < 4; ++bit) {
    const Mask fits = rest + rest >= slope;
    parts = parts + parts + (fits ? splat(1) : splat(0)), rest = rest + rest - (fits ? slope : splat(0));
  }
  parts = known ? (parts + 1) >> 1 : splat(0);
  return before > after ? parts : -parts;
}

// Tries a tile's candidates in rising order. Ties go to the nearer disparity.
// The prior's energy is min(distance, prior_reach)^2 * prior_weight / 16, with distances in quarter pixels:
// the negative logarithm of a Gaussian on a uniform floor.
template <bool kSubpixel>
INLINE void choose(const i16* first, const i16* second, const i16* prior, const u32* bits, int words, int x, int stride,
                   int prior_reach, int prior_weight, Lanes* least, Lanes* winner, i16* fractions) {
  Lanes last[kTileHeight], before[kTileHeight], own[kTileHeight], after[kTileHeight];  // Costs, for the fractions.
  for (int row = 0; row < kTileHeight; ++row) {
    least[row] = splat(kHuge - 1), winner[row] = splat(kUnmatched);
    last[row] = before[row] = own[row] = after[row] = splat(kHuge);
  }
  int tried = -2;
  for (int word = 0; word < words; ++word)
    for (u32 left = bits[word]; left; left &= left - 1) {
      const int d = 32 * word + lowest_bit(left);
      if (d >= x + kLanes) break;
      const Lanes outside = lane_index() < splat(d - x) ? splat(kHuge) : splat(0);
      const Lanes skipped = splat(tried == d - 1 ? 0 : kHuge);
      tried = d;
      Lanes line[kWindowRows], cost = splat(0);
      for (int row = 0; row < kWindowRows; ++row)
        line[row] = sad_along(first + row * stride, second + row * stride - d);
      for (int row = 0; row < 2 * kWindowReach; ++row) cost += line[row];
      for (int row = 0; row < kTileHeight; ++row) {
        cost += line[row + 2 * kWindowReach];
        const Lanes plane = load(prior + (row & ~1) * stride);
        const Lanes distance = lesser(magnitude(plane - splat(d * kPriorScale)), splat(prior_reach));
        const Lanes energy = (cost + (distance * distance * splat(prior_weight) >> 4)) | outside;
        const Mask worse = energy > least[row];
        if (kSubpixel) {
          after[row] = worse ? (winner[row] == splat(d - 1) ? cost | outside : after[row]) : splat(kHuge);
          before[row] = worse ? before[row] : last[row] | skipped;
          own[row] = worse ? own[row] : cost;
          last[row] = cost;
        }
        winner[row] = worse ? winner[row] : splat(d);
        least[row] = lesser(least[row], energy);
        cost -= line[row];
      }
    }
  if (kSubpixel)
    for (int row = 0; row < kTileHeight; ++row)
      store(fractions + row * stride, vertex(before[row], own[row], after[row]));
}

// One item is kLanes columns of a tile. `fractions` is one plane, for the pair that is numbered `outer`.
KERNEL(match_dense, const i16* gradients, const i16* prior, const u32* candidates, i16* winners, i16* energies,
       i16* fractions, int outer, int width, int height, int disparities, int prior_reach, int prior_weight,
       int evidence_sixteenths) {
  const int groups = ceil_div(width, kTileWidth) * kTileWidth / kLanes, down = ceil_div(height, kTileHeight);
  const int words = ceil_div(disparities, 32), stride = padded_stride(width);
  FOR_EACH(item) {
    const int pair = item / (groups * down), x = item % groups * kLanes, y = item / groups % down * kTileHeight;
    const i16* first = gradients + padded_index(first_view(pair), x - 2, y - kWindowReach, width, height);
    const i16* second = gradients + padded_index(second_view(pair), x - 2, y - kWindowReach, width, height);
    const u32* bits = candidates + item * kLanes / kTileWidth * words;
    const int origin = padded_index(pair, x, y, width, height);

    Lanes least[kTileHeight], winner[kTileHeight];
    if (pair == outer)
      choose<true>(first, second, prior + origin, bits, words, x, stride, prior_reach, prior_weight, least, winner,
                   fractions + padded_index(0, x, y, width, height));
    else
      choose<false>(first, second, prior + origin, bits, words, x, stride, prior_reach, prior_weight, least, winner,
                    fractions);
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

// One item is kLanes columns of a row of the outer pair. A pixel that took its value from its neighbours has no
// fraction.
KERNEL(add_fractions, const i16* map, const i16* winners, const i16* fractions, i16* sixteenths, int outer, int width,
       int height) {
  const int groups = ceil_div(width, kLanes);
  FOR_EACH(item) {
    const int x = item % groups * kLanes, y = item / groups;
    i16 kept[kLanes] = {};
    const i16* from = map + y * width + x;
    if (x + kLanes > width) {  // `map` is not padded.
      for (int i = 0; i < width - x; ++i) kept[i] = from[i];
      from = kept;
    }
    const Lanes whole = load(from), winner = load(winners + padded_index(outer, x, y, width, height));
    const Lanes part = whole == winner ? load(fractions + padded_index(0, x, y, width, height)) : splat(0);
    store_first(sixteenths + y * width + x, whole < 0 ? splat(kUnmatched) : whole * splat(kSixteenths) + part,
                width - x);
  }
}
