// Sums and maxima over square cells of pixels, and the floor among them, for the survey. It runs on the host for both
// backends.
#pragma once
#include <vector>

#include "layout.h"

static void add_row(const i16* seen, const i16* fine, const i16* margins, const i16* bounds, int* __restrict__ count,
                    int* __restrict__ total, int* __restrict__ most, int* __restrict__ margin, int* __restrict__ bound,
                    int width, int bound_cap) {
  for (int x = 0; x < width; ++x) {
    const int whole = seen[x] * kSixteenths, mask = ~whole >> 31;
    const int disparity = fine[x] >= 0 && magnitude(fine[x] - whole) <= kSixteenths / 2 ? fine[x] : whole;
    count[x] -= mask, total[x] += disparity & mask, bound[x] += lesser<int>(bounds[x], bound_cap);
    most[x] = greater(most[x], disparity), margin[x] += margins[x] & mask;
  }
}

// One item is a row of cells. The planes of `out` are, for each cell: how many pixels are seen; the sum of their
// disparities; the greatest of those; the sum of their margins; and the sum of every pixel's capped bound.
// Disparities are in sixteenths, from `fine` where that is of the same match.
KERNEL(summarise_cells, const i16* seen, const i16* fine, const i16* margins, const i16* bounds, int* out, int width,
       int cell, int bound_cap) {
  static thread_local std::vector<int> kept;  // Keeps its memory between frames.
  const int columns = width / cell;
  FOR_EACH(row) {
    kept.assign(5 * width, 0);
    int* down = kept.data();  // The same five, for each column of pixels.
    for (int at = row * cell * width; at < (row + 1) * cell * width; at += width)
      add_row(seen + at, fine + at, margins + at, bounds + at, down, down + width, down + 2 * width, down + 3 * width,
              down + 4 * width, width, bound_cap);
    for (int column = 0; column < columns; ++column) {
      int count = 0, total = 0, most = 0, margin = 0, bound = 0;
      for (const int* at = down + column * cell; at < down + (column + 1) * cell; ++at) {
        count += at[0], total += at[width], bound += at[4 * width];
        most = greater(most, at[2 * width]), margin += at[3 * width];
      }
      const int values[] = {count, total, most, margin, bound};
      for (int plane = 0; plane < 5; ++plane) out[(plane * items + row) * columns + column] = values[plane];
    }
  }
}

// One item is a sector: `steps` heights, from the robot outward. `lowest` holds the lowest thing seen in each. The
// ground may climb to it by rise[0] for each step since it was last seen, up to `reaches` of them, and by rise[1].
KERNEL(climb_ground, const float* lowest, const float* reaches, const float* rise, float* ground, int steps) {
  FOR_EACH(sector) {
    float level = 0, gap = 1;
    ground[sector * steps] = 0;
    for (int step = 1; step < steps; ++step) {
      const float low = lowest[sector * steps + step];
      ground[sector * steps + step] = level;
      if (low <= level + rise[0] * lesser(gap, reaches[step]) + rise[1])
        level = greater(low, 0.f), gap = 1;
      else
        ++gap;
    }
  }
}

// One item is a round of a robust fit of z = a x + b y + c, and `widths` holds each round's tolerance. `points` is
// three planes of `count`. Things stand on a floor, so points above the plane lose their say sooner than points below
// it.
KERNEL(fit_floor, const double* points, const double* widths, const double* stiffness, double* plane, int count) {
  FOR_EACH_IN(round, items) {
    double normal[3][4] = {}, total = 0;
    for (int i = 0; i < count; ++i) {
      const double terms[4] = {points[i], points[count + i], 1, points[2 * count + i]};
      const double above = terms[3] - plane[0] * terms[0] - plane[1] * terms[1] - plane[2];
      const double off = greater(2 * above, -above) / widths[round], spread = 1 + off * off;
      const double weight = 1 / ((0.1 + terms[0] * terms[0]) * spread * spread);
      total += weight;
      for (int row = 0; row < 3; ++row)
        for (int column = 0; column < 4; ++column) normal[row][column] += weight * terms[row] * terms[column];
    }
    for (int row = 0; row < 3; ++row) normal[row][row] += total * stiffness[row];
    for (int pivot = 0; pivot < 3; ++pivot)  // The matrix is positive definite, so no rows need swapping.
      for (int row = 0; row < 3; ++row) {
        const double share = row == pivot ? 0 : normal[row][pivot] / normal[pivot][pivot];
        for (int column = 0; column < 4; ++column) normal[row][column] -= share * normal[pivot][column];
      }
    for (int row = 0; row < 3; ++row) plane[row] = normal[row][3] / normal[row][row];
  }
}
