// A pair's second opinion: the same views, matched again at half their size.
#pragma once
#include "layout.h"

// One item is a row of a halved view. An odd last row or column is taken twice.
KERNEL(halve_views, const u8* __restrict__ views, u8* __restrict__ halves, int width, int height) {
  const int columns = (width + 1) / 2, rows = (height + 1) / 2;
  FOR_EACH(item) {
    const int y = item % rows * 2, last = width - 1;
    const u8* upper = views + (item / rows * height + y) * width;
    const u8* lower = y + 1 < height ? upper + width : upper;
    u8* out = halves + item * columns;
    for (int x = 0; x < width / 2; ++x)
      out[x] = (u8)((upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1] + 2) >> 2);
    if (width % 2) out[columns - 1] = (u8)((upper[last] + lower[last] + 1) >> 1);
  }
}

// One item is a row. `halved` is in sixteenths of its own pixels, and `second` takes it in whole ones of the full size.
// With no third view to ask, every match is seen. A hole is at least as near as the second opinion puts it.
KERNEL(fuse_halves, const i16* __restrict__ halved, const i16* __restrict__ outer, i16* __restrict__ second,
       i16* __restrict__ seen, i16* __restrict__ hints, int width) {
  FOR_EACH(y) {
    const i16* row = halved + y / 2 * ((width + 1) / 2);
    for (int x = 0, at = y * width; x < width; ++x, ++at) {
      const i16 value = row[x / 2];
      second[at] = hints[at] = value < 0 ? (i16)kUnmatched : (i16)((value + kSixteenths / 4) / (kSixteenths / 2));
      seen[at] = outer[at];
    }
  }
}
