// Rectification: each output pixel is the mean of a box of raw pixels round a looked-up position.
#pragma once
#include "primitives.h"

constexpr int kSubpixel = 32;

// One item is an output pixel. `corners` holds the x and y of its box's top left corner, in 1/32 of a raw
// pixel from the raw image's own corner. A box of side 1 is bilinear; a larger one reduces without aliasing.
KERNEL(rectify, const u8* raw, const int* corners, u8* views, int raw_width, int raw_height, int pixels, int side) {
  FOR_EACH(item) {
    const u8* image = raw + (i64)(item / pixels) * raw_width * raw_height;
    const int x = clamp(corners[2 * item], 0, (raw_width - side) * kSubpixel);
    const int y = clamp(corners[2 * item + 1], 0, (raw_height - side) * kSubpixel);
    const int x0 = x / kSubpixel, y0 = y / kSubpixel, x_part = x % kSubpixel, y_part = y % kSubpixel;
    int sum = 0;
    for (int j = 0; j <= side; ++j) {
      const u8* row = image + lesser(y0 + j, raw_height - 1) * raw_width;
      int line = x_part * (row[lesser(x0 + side, raw_width - 1)] - row[x0]);
      for (int i = 0; i < side; ++i) line += kSubpixel * row[x0 + i];
      sum += line * (j == 0 ? kSubpixel - y_part : j == side ? y_part : kSubpixel);
    }
    const int area = side * side * kSubpixel * kSubpixel;
    views[item] = (u8)((sum + area / 2) / area);
  }
}
