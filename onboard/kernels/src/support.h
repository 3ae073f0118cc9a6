// ELAS, stage 2: support points, the grid points that can be matched over the whole range with confidence.
#pragma once
#include "layout.h"

constexpr int kPatchRuns = 6;  // A patch is 8 pixels wide, on every third row of 7.

struct Search {
  int step;  // Along the searched run.
  int cost;
  int rival;  // The least cost more than one step away.
};

// Slides `patch` over run[0..count-1]. Ties go to the first step.
INLINE Search search_run(const i16* patch, const i16* run, int count, const int (&offsets)[kPatchRuns]) {
  i16 costs[kMaxDisparities + kLanes];
  Lanes least = splat(kHuge);
  for (int at = 0; at < count; at += kLanes) {
    const Lanes cost = lane_index() < splat(count - at) ? sad_against(patch, run + at, offsets) : splat(kHuge);
    store(costs + at, cost);
    least = lesser(least, cost);
  }
  const int cost = least_lane(least);
  Lanes first = splat(kHuge);
  for (int at = 0; at < count; at += kLanes)
    first = lesser(first, load(costs + at) == splat(cost) ? lane_index() + splat(at) : splat(kHuge));
  const int step = least_lane(first);
  Lanes rival = splat(kHuge);
  for (int at = 0; at < count; at += kLanes)
    rival = lesser(rival, magnitude(lane_index() + splat(at - step)) > splat(1) ? load(costs + at) : splat(kHuge));
  return {step, cost, least_lane(rival)};
}

INLINE bool is_unique(Search found, int percent, int lead) {
  return 100 * found.cost < percent * found.rival && found.rival - found.cost > lead;
}

// One item is a grid point of a pair. It is kept when textured, unique and left-right consistent.
KERNEL(match_support, const i16* gradients, i16* support, int width, int height, int disparities, int min_texture,
       int uniqueness_percent, int lead_percent) {
  const int columns = grid_count(width), rows = grid_count(height);
  int offsets[kPatchRuns];
  for (int i = 0; i < kPatchRuns; ++i) offsets[i] = (i / 2 * 3 - 3) * padded_stride(width) + i % 2 * 4 - 4;
  FOR_EACH(item) {
    const int pair = item / (rows * columns), row = item / columns % rows, column = item % columns;
    const int x = kGridStart + column * kGridStep, y = kGridStart + row * kGridStep;
    const i16* first = gradients + padded_index(first_view(pair), 0, y, width, height);
    const i16* second = gradients + padded_index(second_view(pair), 0, y, width, height);
    i16* out = support + padded_index(pair, column, row, columns, rows);
    *out = kUnmatched;

    // Texture is how much the patch changes when it slides by two pixels: a level edge has none.
    const int texture = least_lane(lane_index() == 0 ? sad_against(first + x, first + x + 2, offsets) : splat(kHuge));
    if (texture < min_texture) continue;
    // On a repeating pattern the wrong repeat can win just by lying nearer to a whole pixel. What it can gain that
    // way is a share of the texture, so the winner must lead by more than that.
    const int lead = texture * lead_percent / 100;
    const int reach = lesser(disparities - 1, x);
    const Search there = search_run(first + x, second + x - reach, reach + 1, offsets);
    if (there.rival == kHuge || !is_unique(there, uniqueness_percent, lead)) continue;
    if (there.step == 0) continue;  // The cost may go on falling past the end of the range.
    const int disparity = reach - there.step, match = x - disparity;
    const Search back = search_run(second + match, first + match, lesser(disparities, width - match), offsets);
    if (magnitude(back.step - disparity) > 1 || !is_unique(back, uniqueness_percent, 0)) continue;
    *out = (i16)disparity;
  }
}

// One item is a span of a pair's grid. A point stays if enough of the 5 x 5 round it (itself too) agree.
KERNEL(filter_support, const i16* __restrict__ found, i16* __restrict__ kept, int columns, int rows, int tolerance,
       int min_agreeing) {
  FOR_EACH_SPAN(item, columns) {
    const i16* row = found + padded_index(item / rows, 0, item % rows, columns, rows);
    for (int x = begin; x < end; x += kLanes) {
      const Lanes own = load(row + x);
      Lanes agreeing = splat(0);
      for (int dy = -2; dy <= 2; ++dy)
        for (int dx = -2; dx <= 2; ++dx) {
          const Lanes other = load(row + dy * padded_stride(columns) + x + dx);
          agreeing += (other >= 0) & (magnitude(other - own) <= splat(tolerance)) ? splat(1) : splat(0);
        }
      store_first(kept + item * columns + x, agreeing >= splat(min_agreeing) ? own : splat(kUnmatched), columns - x);
    }
  }
}
