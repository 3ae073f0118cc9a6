// A pair's second opinion: the same views, matched again at half their size.
#pragma once
#include "layout.h"

// One item is a span of a halved view. An odd last row or column is taken twice.
KERNEL(halve_views, const u8* __restrict__ views, u8* __restrict__ halves, int width, int height) {
  const int columns = (width + 1) / 2, rows = (height + 1) / 2;
  FOR_EACH_SPAN(item, columns) {
    const int y = item % rows * 2, last = width - 1;
    const u8* upper = views + (item / rows * height + y) * width;
    const u8* lower = y + 1 < height ? upper + width : upper;
    u8* out = halves + item * columns;
    for (int x = begin, pairs = lesser(end, width / 2); x < pairs; ++x)
      out[x] = (u8)((upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1] + 2) >> 2);
    if (width % 2 && end == columns) out[columns - 1] = (u8)((upper[last] + lower[last] + 1) >> 1);
  }
}

// One item is a span. `halved` is in sixteenths of its own pixels, and `second` takes it in whole ones of the full
// size. On a blank surface a lone pair matches by chance. So a match is *seen* when the second opinion agrees with it,
// or when it lies on an edge, as a thing too thin for the half size does. A hole is as near as the second opinion has
// it.
KERNEL(fuse_halves, const u8* __restrict__ left, const i16* __restrict__ halved, const i16* __restrict__ outer,
       i16* __restrict__ second, i16* __restrict__ seen, i16* __restrict__ hints, int width, int height,
       int edge_grey) {
  FOR_EACH_SPAN(y, width) {
    const i16* row = halved + y / 2 * ((width + 1) / 2);
    const int up = y > 0 ? -width : 0, down = y < height - 1 ? width : 0, start = y * width;
    for (int x = 0; kLanes > 1 && x < width / 2; ++x) second[start + 2 * x] = second[start + 2 * x + 1] = row[x];
    second[start + end - 1] = row[(end - 1) / 2];
    for (int at = start + begin; at < start + end; ++at) {
      const i16 value = second[at] < 0 ? (i16)kUnmatched : (i16)((second[at] + kSixteenths / 4) >> 3);
      second[at] = hints[at] = value;
      seen[at] = (value >= 0) & (magnitude<i16>((i16)(value - outer[at])) <= 1) ? outer[at] : (i16)kUnmatched;
    }
    for (int at = start + greater(begin, 2), inner = start + lesser(end, width - 2); at < inner; ++at) {
      const u8 *before = left + at - 2, *after = left + at + 2;
      const i16 step = (i16)(after[up] + after[0] + after[down] - before[up] - before[0] - before[down]);
      const i16 own = outer[at], agreed = seen[at];
      seen[at] = magnitude(step) >= 3 * edge_grey ? own : agreed;
    }
  }
}
