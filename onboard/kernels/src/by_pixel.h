// The GPU's forms of what cleanup_rows.h and fill.h do along rows and columns, with the same results.
// One item is a pixel, of every pair where there are several.
#pragma once
#include "cleanup.h"

INLINE int padded_item(int item, int width, int height) {
  return padded_index(item / (width * height), item % width, item / width % height, width, height);
}

KERNEL(start_pixels, int* claims, int* parents, int* sizes) {
  FOR_EACH(item) claims[item] = kHuge << 16, parents[item] = item, sizes[item] = 0;
}

KERNEL(claim_pixels, const i16* winners, const i16* energies, int* claims, int width, int height) {
  FOR_EACH(item) {
    const int at = padded_item(item, width, height), winner = winners[at];
    if (winner >= 0) fetch_min(claims + item - winner, energies[at] << 16 | winner);
  }
}

KERNEL(check_pixels, const i16* winners, const int* claims, i16* maps, int width, int height) {
  FOR_EACH(item) {
    const int at = padded_item(item, width, height), winner = winners[at];
    maps[at] = (i16)(winner >= 0 && magnitude((i16)claims[item - winner] - winner) <= 1 ? winner : kUnmatched);
  }
}

KERNEL(merge_pixels, const i16* maps, int* parents, int width, int height) {
  const int stride = padded_stride(width);
  FOR_EACH(item) {
    const i16* at = maps + padded_item(item, width, height);
    const bool left = joined(at[0], at[-1]);
    if (left) unite(parents, item, item - 1);
    const bool known = left && joined(at[-1], at[-1 - stride]) && joined(at[-1 - stride], at[-stride]);
    if (!known && joined(at[0], at[-stride])) unite(parents, item, item - width);
  }
}

KERNEL(measure_pixels, int* parents, int* sizes, int min_region) {
  FOR_EACH(item) {
    int* size = sizes + find_root(parents, item);
    if (*size < min_region) add_to(size, 1);
  }
}

KERNEL(erase_pixels, int* parents, const int* sizes, i16* maps, int width, int height, int min_region) {
  FOR_EACH(item) {
    if (sizes[find_root(parents, item)] < min_region) maps[padded_item(item, width, height)] = kUnmatched;
  }
}

KERNEL(close_rows, const i16* maps, i16* closed, int width, int height) {
  FOR_EACH(item) {
    const int at = padded_item(item, width, height);
    closed[at] = (i16)with_gap_closed(maps + at, 1);
  }
}

// How many steps from an unseen pixel the first seen one is. One more than `most` if there is none.
INLINE int steps_to_seen(const i16* seen, int stride, int most) {
  int steps = 1;
  while (steps <= most && seen[steps * stride] < 0) ++steps;
  return steps;
}

INLINE int first_seen(const i16* seen, int stride, int most) {
  const int steps = steps_to_seen(seen, stride, most);
  return steps <= most ? seen[steps * stride] : kUnmatched;
}

KERNEL(fill_pixels, const i16* seen, const i16* hints, i16* filled, int width, int height) {
  FOR_EACH(item) {
    const i16 *at = seen + item, *hint = hints + item;
    if ((filled[item] = *at) >= 0) continue;
    const int x = item % width, y = item / width;
    const int back = steps_to_seen(at, -1, x), on = steps_to_seen(at, 1, width - 1 - x);
    const int left = back <= x ? at[-back] : kUnmatched, right = x + on < width ? at[on] : kUnmatched;
    const bool shaded = left >= 0 && right - left >= 4 && back + on - 1 <= (right - left) / 2 + 3;
    int value = shaded ? left : greater(left, right);
    for (int step = on - 1; left < 0 && step >= 0; --step)
      if (-2 - hint[step] > x + step) value = -2 - hint[step];
    if (!shaded) value = greater(value, greater(first_seen(at, -width, y), first_seen(at, width, height - 1 - y)));
    filled[item] = (i16)(*hint < -1 ? lesser(value, -2 - *hint) : greater<int>(value, *hint));
  }
}
