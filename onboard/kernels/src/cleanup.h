// ELAS, stage 6: the left-right check, speckle removal and gap closing.
#pragma once
#include "layout.h"

// Speckles are small regions of pixels whose neighbours differ by at most 1. A union-find gives the same regions in
// whatever order they are joined.
INLINE Mask joined(Lanes a, Lanes b) { return ((a | b) >= 0) & (magnitude(a - b) <= 1); }

INLINE int find_root(int* parents, int run) {
  int root = run;
  while (parents[root] != root) root = parents[root];
  if (parents[run] != root) fetch_min(parents + run, root);
  return root;
}

INLINE void unite(int* parents, int a, int b) {
  while ((a = find_root(parents, a)) != (b = find_root(parents, b))) {
    const int high = greater(a, b);
    b = lesser(a, b);
    a = fetch_min(parents + high, b);  // Another thread may have given it a parent meanwhile.
  }
}

// A closed gap takes the mean of its ends, or the farther one across a step in depth.
template <typename T>
INLINE T gap_value(T a, T b) {
  return magnitude(a - b) < 3 ? (a + b + 1) >> 1 : lesser(a, b);
}

// Closes gaps of at most three pixels, along the direction that `stride` gives.
INLINE Lanes with_gap_closed(const i16* at, int stride) {
  Lanes above = splat(kUnmatched), below = above, up = splat(9), down = up;
  for (int step = 3; step >= 1; --step) {
    const Lanes over = load(at - step * stride), under = load(at + step * stride);
    above = over >= 0 ? over : above, up = over >= 0 ? splat(step) : up;
    below = under >= 0 ? under : below, down = under >= 0 ? splat(step) : down;
  }
  const Lanes own = load(at);
  return (own < 0) & (up + down <= 4) ? gap_value(above, below) : own;
}

// One item is a span of a pair. `closed` is not padded.
KERNEL(close_columns, const i16* maps, i16* closed, int width, int height) {
  FOR_EACH_SPAN(item, width) {
    for (int x = begin; x < end; x += kLanes) {
      const i16* at = maps + padded_index(item / height, x, item % height, width, height);
      store_first(closed + item * width + x, with_gap_closed(at, padded_stride(width)), width - x);
    }
  }
}
