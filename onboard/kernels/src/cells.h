// From pixels to square cells.
#pragma once
#include <numeric>

#include "survey.h"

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

// Whether the right view is clipped all over a cell at this disparity.
static bool clipped_at_right(const survey::View& view, const u8* views, int x, int y, int disparity) {
  const int size = view.cell_px, first = greater(x * size - disparity, 0);
  int sum = 0;
  for (int row = y * size; row < (y + 1) * size; ++row)
    for (int i = 0; i < size; ++i) sum += views[((view.cameras - 1) * view.height + row) * view.width + first + i];
  return sum > 254 * size * size;
}

// The mean brightness of each cell in a row of the left view.
inline void measure_grey(const survey::View& view, const u8* views, int y, int* __restrict__ sums, float* grey) {
  const int size = view.cell_px;
  survey::sum_rows(view, views, y, sums);
  for (int x = 0; x < view.columns; ++x)
    grey[x] = nearbyintf(std::accumulate(sums + x * size, sums + (x + 1) * size, 0) * (1.f / (size * size)));
}

// For each cell of a row, the mean of how far a pixel is from the line between those a cell to each side.
inline void measure_roughness(const survey::View& view, const u8* views, int y, int* __restrict__ sums, float* rough) {
  const int size = view.cell_px, width = view.width;
  std::fill_n(sums, width, 0);
  for (const u8 *row = views + y * size * width, *end = row + size * width; row < end; row += width)
    for (int x = size; x < width - size; ++x) sums[x] += magnitude(row[x - size] + row[x + size] - 2 * row[x]);
  for (int x = 0; x < view.columns; ++x)
    rough[x] = std::accumulate(sums + x * size, sums + (x + 1) * size, 0) * (0.5f / (size * size));
}

// One item is a row of cells. A cell is matched if a sixth of it is, and it is sure or has as much company: on a blank
// surface the pairs now and then agree by chance, in small islands that the error model doubts. It is sure if its mean
// bound is `trusted_px`.
inline void measure_cells(const survey::View& view, const int* summary, const u8* views, float* grey,
                          survey::Cell* cells, int trusted_px) {
  using namespace survey;
  constexpr float kMatchedShare = 1.f / 6;
  constexpr float kRoughGrey = 0.75f;  // Rounding and JPEG leave less on a blank.
  const int size = view.rows * view.columns, area = view.cell_px * view.cell_px;
  const int *count = summary, *total = count + size, *most = total + size, *margin = most + size,
            *bound = margin + size;
  std::vector<int> sums(view.width);
  std::vector<float> rough(view.columns);
  FOR_EACH(y) {
    measure_grey(view, views, y, sums.data(), grey + y * view.columns);
    measure_roughness(view, views, y, sums.data(), rough.data());
    for (int x = 0, i = y * view.columns; x < view.columns; ++x, ++i) {
      Cell& cell = cells[i] = Cell{};
      cell.disparity = -1, cell.grey = (u8)grey[i], cell.sure = bound[i] <= (trusted_px + view.extra_px + 0.5f) * area;
      // Only noise makes the views disagree on a blank. Where that is filtered out, clipped or never drawn, they agree
      // on the matcher's prior, or on the contours that rounding leaves in a smooth shading.
      const auto roughness = [&](int column, int) { return rough[greater(lesser(column, view.columns - 2), 1)]; };
      if ((cell.smooth = view.columns > 2 && window(x, y, 1, 0, roughness) < 3 * kRoughGrey)) continue;
      const auto share = [&](int column, int row) { return (float)count[view.at(column, row)] / area; };
      if (share(x, y) < kMatchedShare || (!cell.sure && window(x, y, 1, 3, share) < 21 * kMatchedShare)) continue;
      // A clipped view has no noise to disagree by, so it matches at any disparity. Another camera may clip sooner.
      if (cell.grey >= (cell.sure ? 255 : 255 * 7 / 8)) continue;
      if (cell.grey >= 255 * 7 / 8 && clipped_at_right(view, views, x, y, total[i] / count[i] / kSixteenths)) continue;
      const float nearest = (float)most[i] / kSixteenths;
      cell.source = kMatched;
      cell.disparity = greater((float)total[i] / kSixteenths / count[i], nearest - 1);  // On an outline, the near side.
      // The learned margin is of one whole pixel. The mean of several, with their fractions, errs half as much.
      cell.worst = greater(cell.disparity + greater(0.5f * margin[i] / count[i], kDoubtPx), nearest);
    }
  }
}
