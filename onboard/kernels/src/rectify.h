// Unpacking, reducing and rectifying in one pass: each output pixel is the mean of a box of raw pixels.
#pragma once
#include "primitives.h"

constexpr int kSubpixel = 32;

// A raw pixel is one byte, or a little-endian word that `shift` brings down to 8 bits.
template <bool kWide>
INLINE i64 box_sum(const u8* corner, int row_bytes, int pixel_bytes, int side, int x_part, int y_part) {
  i64 sum = 0;
  for (int j = 0; j < side + (y_part > 0); ++j) {
    const u8* row = corner + j * row_bytes;
    int line = 0;
    for (int i = 0; i < side + (x_part > 0); ++i) {
      const u8* at = row + i * pixel_bytes;
      line += (kWide ? at[0] | at[1] << 8 : at[0]) * (i == 0 ? kSubpixel - x_part : i == side ? x_part : kSubpixel);
    }
    sum += (i64)line * (j == 0 ? kSubpixel - y_part : j == side ? y_part : kSubpixel);
  }
  return sum;
}

// One item is an output pixel. `corners` holds the x and y of its box's top left corner, in 1/32 of a raw pixel.
// A box of side 1 is bilinear; a larger one reduces without aliasing, and one of even side greys a Bayer mosaic.
// Each view's first pixel is at its own offset in `raw`. Negative steps flip it; a negative shift means 8-bit pixels.
KERNEL(rectify, const u8* raw, const int* corners, u8* views, int pixels, int side, int left_offset, int centre_offset,
       int right_offset, int row_bytes, int pixel_bytes, int shift) {
  const i64 area = (i64)(side * side * kSubpixel * kSubpixel) << greater(shift, 0);
  FOR_EACH(item) {
    const int offset = item < pixels ? left_offset : item < 2 * pixels ? centre_offset : right_offset;
    const int x = corners[2 * item], y = corners[2 * item + 1], x_part = x & (kSubpixel - 1),
              y_part = y & (kSubpixel - 1);
    const u8* corner = raw + offset + y / kSubpixel * row_bytes + x / kSubpixel * pixel_bytes;
    const i64 sum = shift < 0 ? box_sum<false>(corner, row_bytes, pixel_bytes, side, x_part, y_part)
                              : box_sum<true>(corner, row_bytes, pixel_bytes, side, x_part, y_part);
    views[item] = (u8)lesser<i64>((sum + area / 2) / area, 255);
  }
}
