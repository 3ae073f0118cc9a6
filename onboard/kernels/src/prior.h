// ELAS, stage 4: the mesh drawn as a plane prior, and the disparities worth trying in each tile.
#pragma once
#include "layout.h"

// The edge from a down to b, in 16.16 fixed point. Both triangles along an edge compute the same crossings.
struct Edge {
  int x, y, slope;
};
INLINE Edge edge(const i16* a, const i16* b) {
  return {a[0] * 65536 + 65535, a[1], (b[0] - a[0]) * 65536 / greater(b[1] - a[1], 1)};
}
INLINE int crossing(Edge edge, int y) { return (edge.x + edge.slope * (y - edge.y)) >> 16; }

// Draws a triangle into the upper or lower half of a pair. Spans are half open, so each pixel has exactly one writer.
// Only even rows are drawn: each serves the row below it too. Lanes past a span's end are written back as they were,
// so on the host one thread must take a whole half.
INLINE void draw_triangle(const int* mesh, i16* prior, int half, int slot, int width, int height, int slots) {
  const int pair = half / 2;
  const i16 *top = (const i16*)(mesh + triangle_index(pair, slot, slots)), *middle = top + 3, *bottom = top + 6;
  const int first_row = (greater<int>(top[1], half % 2 * (height / 2)) + 1) & ~1;
  const int last_row = lesser<int>(bottom[1], half % 2 ? height : height / 2);
  if (first_row >= last_row) return;
  const int x1 = middle[0] - top[0], y1 = middle[1] - top[1], d1 = middle[2] - top[2];
  const int x2 = bottom[0] - top[0], y2 = bottom[1] - top[1], d2 = bottom[2] - top[2];
  // Slopes may wrap round 32 bits; values inside the triangle come out right all the same.
  const i64 one = kPriorScale << 16, per_area = (one << 12) / (x1 * y2 - x2 * y1);
  const u32 per_x = (u32)((d1 * y2 - d2 * y1) * per_area >> 12), per_y = (u32)((x1 * d2 - x2 * d1) * per_area >> 12);
  const Edge side = edge(top, bottom), upper = edge(top, middle), lower = edge(middle, bottom);
  for (int y = first_row; y < last_row; y += 2) {
    const int a = crossing(side, y), b = crossing(y < middle[1] ? upper : lower, y);
    const int begin = greater(lesser(a, b), 0), end = lesser(greater(a, b), width);
    i16* out = prior + padded_index(pair, 0, y, width, height);
    const u32 at_zero = top[2] * (u32)one - per_x * top[0] + per_y * (y - top[1]) + (1 << 15);
    for (int x = begin; x < end; x += kLanes)
      store(out + x, lane_index() < splat(end - x) ? ramp(at_zero + per_x * x, per_x) : load(out + x));
  }
}

// One item is a triangle slot of a half of a pair. Each half has `most` items.
KERNEL(draw_prior, const int* mesh, i16* prior, int width, int height, int slots, int most) {
  FOR_EACH_IN(item, most) {
    const int half = item / most, slot = item % most;
    if (slot < mesh[half / 2]) draw_triangle(mesh, prior, half, slot, width, height, slots);
  }
}

// One item is a tile of a pair. Its candidates, one bit each, are the disparities within `plane_reach`
// of the prior anywhere in it, and those within 1 of a support point at most `support_reach` pixels off.
KERNEL(list_candidates, const i16* prior, const i16* support, const int* mesh, u32* candidates, int width, int height,
       int disparities, int plane_reach, int support_reach) {
  const int across = ceil_div(width, kTileWidth), down = ceil_div(height, kTileHeight);
  const int columns = grid_count(width), rows = grid_count(height), words = ceil_div(disparities, 32);
  FOR_EACH(item) {
    const int pair = item / (across * down), x0 = item % across * kTileWidth, y0 = item / across % down * kTileHeight;
    u32* bits = candidates + item * words;
    for (int word = 0; word < words; ++word) bits[word] = 0;
    if (mesh[pair] == 0) continue;

    i16 seen[kMaxDisparities + 2 * kLanes];  // Shifted by one: an unmatched point marks the unused first entry.
    for (int d = 0; d < 32 * words + 2; d += kLanes) store(seen + d, splat(0));
    const int row_end = lesser(rows, (y0 + kTileHeight - 1 + support_reach - kGridStart) / kGridStep + 1);
    const int column_end = lesser(columns, (x0 + kTileWidth - 1 + support_reach - kGridStart) / kGridStep + 1);
    const int column_begin = ceil_div(greater(x0 - support_reach - kGridStart, 0), kGridStep);
    for (int row = ceil_div(greater(y0 - support_reach - kGridStart, 0), kGridStep); row < row_end; ++row)
      for (int column = column_begin; column < column_end; ++column)
        seen[support[(pair * rows + row) * columns + column] + 1] = 1;
    seen[0] = 0;

    Lanes least = splat(kHuge), most = splat(0);
    for (int y = y0; y < lesser(y0 + kTileHeight, height); y += 2)
      for (int x = x0; x < x0 + kTileWidth; x += kLanes) {
        const Lanes value = greater(load(prior + padded_index(pair, x, y, width, height)), splat(0));
        least = lesser(least, lane_index() < splat(width - x) ? value : splat(kHuge));
        most = greater(most, lane_index() < splat(width - x) ? value : splat(0));
      }
    const int low = least_lane(least) / kPriorScale - plane_reach;
    const int high = ceil_div(kHuge - least_lane(splat(kHuge) - most), kPriorScale) + plane_reach;
    for (int word = 0; word < words; ++word) {
      for (int d = 32 * word; d < 32 * word + 32; d += kLanes) {
        const Lanes each = lane_index() + splat(d);
        const Mask near_support = (load(seen + d) | load(seen + d + 1) | load(seen + d + 2)) > 0;
        const Mask near_plane = (each >= splat(low)) & (each <= splat(high));
        bits[word] |= bits_of((near_support | near_plane) & (each < splat(disparities))) << (d & 31);
      }
    }
  }
}
