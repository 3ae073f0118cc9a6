// A disparity for every unseen pixel, on the host. by_pixel.h has the GPU's form.
#pragma once
#include "layout.h"

// One item is a row. Gives each unseen pixel the nearer of the first seen pixels to its left and right, or -1.
// A gap no wider than the shadow that its right end casts in the centre view is background: it takes its left end.
// At the left border, which only the left-centre pair can match, that pair's word is carried outward.
KERNEL(fill_rows, const i16* seen, const i16* hints, i16* filled, i16* shadows, int width) {
  FOR_EACH(y) {
    const i16 *row = seen + y * width, *hint = hints + y * width;
    i16 *out = filled + y * width, *shadow = shadows + y * width;
    for (int x = 0; x < width; ++x) out[x] = row[x], shadow[x] = 0;
    for (int begin = 0, end = 0; end < width; begin = end) {
      while (begin < width && row[begin] >= 0) ++begin;
      for (end = begin; end < width && row[end] < 0;) ++end;
      const int left = begin > 0 ? row[begin - 1] : kUnmatched, right = end < width ? row[end] : kUnmatched;
      const bool shaded = left >= 0 && right - left >= 4 && end - begin <= (right - left) / 2 + 3;
      int value = shaded ? left : greater(left, right);
      for (int x = end - 1; x >= begin; --x) {
        if (begin == 0 && -2 - hint[x] > x) value = -2 - hint[x];
        out[x] = (i16)value, shadow[x] = shaded;
      }
    }
  }
}

// One item is kLanes columns. An unseen pixel may be as near as its row's answer, or as the first seen pixel above or
// below it; a shadow keeps its row's answer. A lone match may put it farther, and two that disagree nearer.
KERNEL(fill_columns, const i16* seen, const i16* hints, const i16* by_row, const i16* shadows, i16* filled, int width,
       int height) {
  FOR_EACH(item) {
    const int x = item * kLanes;
    Lanes last = splat(kUnmatched);
    for (int at = x; at < height * width; at += width) {
      const Lanes own = load(seen + at);
      last = own >= 0 ? own : last;
      store_first(filled + at, last, width - x);
    }
    last = splat(kUnmatched);
    for (int at = (height - 1) * width + x; at >= 0; at -= width) {
      const Lanes own = load(seen + at), hint = load(hints + at), row = load(by_row + at);
      last = own >= 0 ? own : last;
      Lanes value = load(shadows + at) > 0 ? row : greater(row, greater(last, load(filled + at)));
      value = hint < -1 ? lesser(value, -2 - hint) : greater(value, hint);
      store_first(filled + at, own >= 0 ? own : value, width - x);
    }
  }
}
