// The geometry that the stereo kernels share. onboard/kernels/elas.py sizes its buffers to match.
#pragma once
#include "primitives.h"

constexpr int kGridStep = 5;  // Support points stand at kGridStart + kGridStep * i, in x and y.
constexpr int kGridStart = 2;
constexpr int kTileWidth = 16;  // The pixels of a tile share one set of candidate disparities.
constexpr int kTileHeight = 8;
constexpr int kPriorScale = 4;   // The plane prior is held in quarter pixels.
constexpr int kSixteenths = 16;  // Sub-pixel disparities are held in these parts of a pixel.
constexpr int kMaxDisparities = 1024;

// The mesh is three triangle counts, then `slots` triangles for each pair. A triangle is the x, y and disparity
// of three corners, from the top one down, as 16-bit values.
constexpr int kTriangleWords = 5;
INLINE int triangle_index(int pair, int slot, int slots) { return 3 + (pair * slots + slot) * kTriangleWords; }

// Pairs 0, 1 and 2 match views 0 to 1, 1 to 2 and 0 to 2. Two views have the first alone, so the last is the outer one.
INLINE int first_view(int pair) { return pair == 1 ? 1 : 0; }
INLINE int second_view(int pair) { return pair == 0 ? 1 : 2; }

INLINE int ceil_div(int a, int b) { return (a + b - 1) / b; }
INLINE int grid_count(int pixels) { return (pixels + 1) / kGridStep; }  // None on the last pixel.

// Working planes are rounded up to whole tiles and then padded, so that no window needs a bounds check.
// The padding holds zero gradient or kUnmatched.
constexpr int kPadX = 32;
constexpr int kPadY = 4;
INLINE int padded_stride(int width) { return ceil_div(width, kTileWidth) * kTileWidth + 2 * kPadX; }
INLINE int padded_index(int plane, int x, int y, int width, int height) {
  const int rows = ceil_div(height, kTileHeight) * kTileHeight + 2 * kPadY;
  return (plane * rows + y + kPadY) * padded_stride(width) + x + kPadX;
}

// A span is a whole row on the host, and one pixel on the GPU. This names its row, and its `begin` and `end`.
#define FOR_EACH_SPAN(row, width)                                                             \
  FOR_EACH(span)                                                                              \
  for (int row = kLanes > 1 ? span : span / (width), begin = kLanes > 1 ? 0 : span % (width), \
           end = kLanes > 1 ? (width) : begin + 1, once = 1;                                  \
       once; once = 0)
