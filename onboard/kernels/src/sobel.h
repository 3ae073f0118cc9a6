// ELAS, stage 1: Sobel responses. A pixel's descriptor is a window of them.
#pragma once
#include "layout.h"

// Strong responses are flattened, so that one bright edge does not outvote the rest of a window.
INLINE i16 compress(i16 response, i16 knee) {
  return (i16)((response + 7 * clamp<i16>(response, (i16)-knee, knee)) >> 3);
}

INLINE i16 gradient_pixel(const u8* above, const u8* row, const u8* below, int before, int x, int after, i16 knee) {
  const i16 across =
      (i16)(above[after] - above[before] + 2 * (row[after] - row[before]) + below[after] - below[before]);
  const i16 down = (i16)(below[before] - above[before] + 2 * (below[x] - above[x]) + below[after] - above[after]);
  const i16 low = (i16)(clamp<i16>(compress(across, knee), -128, 127) + 128);
  const i16 high = (i16)((clamp<i16>(compress(down, knee), -128, 127) >> 1) + 128);
  return (i16)(low | high << 8);
}

// One item is a span of a view. Each output pixel is two bytes round 128: across, then half of down.
KERNEL(sobel, const u8* __restrict__ views, i16* __restrict__ gradients, int width, int height, int knee) {
  FOR_EACH_SPAN(item, width) {
    const int view = item / height, y = item % height;
    const u8* row = views + item * width;
    const u8* above = y > 0 ? row - width : row;
    const u8* below = y < height - 1 ? row + width : row;
    i16* out = gradients + padded_index(view, 0, y, width, height);
    for (int x = greater(begin, 1), inner = lesser(end, width - 1); x < inner; ++x)
      out[x] = gradient_pixel(above, row, below, x - 1, x, x + 1, (i16)knee);
    const int last = width - 1;
    if (begin == 0) out[0] = gradient_pixel(above, row, below, 0, 0, lesser(1, last), (i16)knee);
    if (end == width) out[last] = gradient_pixel(above, row, below, greater(last - 1, 0), last, last, (i16)knee);
  }
}
