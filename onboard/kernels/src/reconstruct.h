// The outer disparity rebuilt from the two narrow pairs: rebuilt(x, y) = d12(x, y) + d23(x - d12(x, y), y).
#pragma once
#include "layout.h"

// One item is a span. `maps` holds d12, d23 and d13, and takes the result as its fourth plane.
KERNEL(reconstruct, i16* maps, int width, int height) {
  i16* rebuilt = maps + 3 * height * width;
  FOR_EACH_SPAN(y, width) {
    const i16 *first = maps + y * width, *second = first + height * width;
    for (int x = begin; x < end; ++x) {
      const int near = first[x];
      const int far = near >= 0 && near <= x ? second[x - near] : kUnmatched;
      rebuilt[y * width + x] = (i16)(far >= 0 ? near + far : kUnmatched);
    }
  }
}
