// ELAS, stage 6, by rows, on the host. by_pixel.h has the GPU's form.
#pragma once
#include "cleanup.h"

// One item is a row of a pair. Each pixel of the second view takes the disparity of least energy among
// those that point at it; a pixel of the first view stays if that leads back to within 1 of itself.
KERNEL(check_left_right, const i16* __restrict__ winners, const i16* __restrict__ energies, int* __restrict__ claims,
       i16* __restrict__ maps, int width, int height) {
  FOR_EACH(item) {
    const int origin = padded_index(item / height, 0, item % height, width, height);
    const i16 *winner = winners + origin, *energy = energies + origin;
    i16* map = maps + origin;
    int* claim = claims + item * (width + 1);  // An unmatched pixel points one to its right, and claims nothing.
    for (int x = 0; x <= width; ++x) claim[x] = kHuge << 16;
    for (int x = 0; x < width; ++x) {
      int* at = claim + x - winner[x];
      *at = lesser(*at, energy[x] << 16 | (unsigned short)winner[x]);
    }
    for (int x = 0; x < width; ++x) map[x] = (i16)claim[x - winner[x]];
    for (int x = 0; x < width; x += kLanes) {
      const Lanes own = load(winner + x);
      const Mask consistent = (magnitude(load(map + x) - own) <= 1) & (lane_index() < splat(width - x));
      store(map + x, consistent ? own : splat(kUnmatched));
    }
  }
}

// The regions come from a union-find over runs within rows. Row r numbers its runs from r * width; `starts` holds their
// first columns and then the width.
KERNEL(number_runs, const i16* maps, i16* starts, int* parents, int* sizes, int width, int height) {
  FOR_EACH(item) {
    const i16* map = maps + padded_index(item / height, 0, item % height, width, height);
    i16* start = starts + item * (width + 1);
    int count = 0;
    start[count++] = 0;
    for (int x = 1; x < width; x += kLanes) {
      const Lanes before = load(map + x - 1), own = load(map + x);
      const Mask same = joined(before, own) | ((before & own) < 0) | (lane_index() >= splat(width - x));
      for (u32 bits = bits_of(same == 0); bits; bits &= bits - 1) start[count++] = (i16)(x + lowest_bit(bits));
    }
    start[count] = (i16)width;
    for (int id = item * width; id < item * width + count; ++id) parents[id] = id, sizes[id] = 0;
  }
}

KERNEL(merge_runs, const i16* maps, const i16* starts, int* parents, int width, int height) {
  FOR_EACH(item) {
    const i16* map = maps + padded_index(item / height, 0, item % height, width, height);
    const i16* above = map - padded_stride(width);
    int run = 0, run_above = 0;
    for (int x = 0; x < width; x += kLanes) {
      const Lanes own = load(map + x), up = load(above + x), before = load(map + x - 1),
                  up_before = load(above + x - 1);
      const Mask known = joined(before, up_before) & joined(before, own) & joined(up_before, up);
      for (u32 bits = bits_of(joined(own, up) & (known == 0)); bits; bits &= bits - 1) {
        const int contact = x + lowest_bit(bits);
        while (starts[item * (width + 1) + run + 1] <= contact) ++run;
        while (starts[(item - 1) * (width + 1) + run_above + 1] <= contact) ++run_above;
        unite(parents, item * width + run, (item - 1) * width + run_above);
      }
    }
  }
}

// A region that is already large enough is left alone, which spares the threads a fight over its counter.
KERNEL(measure_regions, const i16* starts, int* parents, int* sizes, int width, int min_region) {
  FOR_EACH(item) {
    const i16* start = starts + item * (width + 1);
    for (int run = 0; start[run] < width; ++run) {
      int* size = sizes + find_root(parents, item * width + run);
      if (*size < min_region) add_to(size, start[run + 1] - start[run]);
    }
  }
}

// One item is a row of a pair: erases its speckles, then closes its gaps of at most three pixels.
KERNEL(clean_rows, const i16* starts, int* parents, const int* sizes, i16* maps, int width, int height,
       int min_region) {
  FOR_EACH(item) {
    const i16* start = starts + item * (width + 1);
    i16* map = maps + padded_index(item / height, 0, item % height, width, height);
    int gap = 0;  // Where the gap before this run began.
    for (int run = 0; start[run] < width; ++run) {
      const int begin = start[run], end = start[run + 1];
      if (map[begin] < 0) continue;
      if (sizes[find_root(parents, item * width + run)] < min_region) {
        for (int x = begin; x < end; ++x) map[x] = kUnmatched;
        continue;
      }
      if (gap > 0 && begin - gap <= 3)
        for (int x = gap; x < begin; ++x) map[x] = (i16)gap_value<int>(map[gap - 1], map[begin]);
      gap = end;
    }
  }
}
