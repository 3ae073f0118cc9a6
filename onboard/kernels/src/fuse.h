// Where the three pairs agree.
#pragma once
#include "layout.h"

// One item is a span. A pixel is *seen* when two of the three pairs agree on it and none disagrees.
// `hints` holds what the others allow: the lesser of two that disagree, or -2 - d for a lone left-centre match.
// `spacing` is the baseline over the left-centre distance, in 256ths. Every buffer ends in spare values for the last
// lanes.
KERNEL(fuse_pairs, const i16* maps, i16* seen, i16* hints, int width, int height, int spacing) {
  FOR_EACH_SPAN(y, width) {
    for (int x = begin, at = y * width + begin; x < end; x += kLanes, at += kLanes) {
      const Lanes narrow = load(maps + at), outer = load(maps + 2 * width * height + at),
                  rebuilt = load(maps + 3 * width * height + at);
      // narrow * spacing / 256, rounded, in parts that fit 16 bits.
      const Lanes whole = splat(spacing >> 8), part = splat(spacing & 255);
      const Lanes scaled = narrow * whole + (((narrow >> 4) * part + (((narrow & 15) * part + 128) >> 4)) >> 4);
      const Mask both = (outer | rebuilt) >= 0;
      const Lanes measured = outer >= 0 ? outer : rebuilt, other = rebuilt >= 0 ? rebuilt : outer;
      const Mask agreed = (narrow >= 0) & (measured >= 0) & (magnitude(measured - other) <= 2) &
                          (magnitude(scaled - other) <= (both ? splat(2) : splat(1)));
      const Lanes lone = (measured < 0) & (narrow >= 0) ? -2 - scaled : splat(kUnmatched);
      store_first(seen + at, agreed ? measured : splat(kUnmatched), width - x);
      store_first(hints + at, both ? lesser(outer, rebuilt) : lone, width - x);
    }
  }
}
