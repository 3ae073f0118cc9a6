// Dirt on glass, which is too faint to match. Laid over each other, three views differ only by the dirt D: left less
// centre is D(x) - D(x + s), and centre less right is D(x + s) - D(x + 2s), where 2s is how much greater the pane's
// disparity is than the background's. So the second difference is the first, shifted by s. Noise is not. A repeating
// background is, but as much to the left as to the right, so the two are subtracted.
//
// A pair has one difference, in which each speck shows twice, with opposite signs. A smudge spans rows and noise does
// not, so each row is tried against the next. Nothing can be subtracted, so a background that repeats gives no pane.
#pragma once
#include "dirt.h"

namespace glass {

constexpr float kRepeats = 0.2f;  // A background's slope correlates with itself by less, unless it has a pattern.
constexpr float kShared = 1.5f;   // A pair's row counts with both its neighbours, so sums vary by this much more.
constexpr int kSpan = kHalves * kTileCells;

// Of disparity. A step shifts the dirt by one sample from each view to the next.
inline float step_px(const View& view) { return (float)view.cell_px / kHalves * (view.cameras - 1); }

// What speaks for a pane, in one tile and at one step.
struct Weight {
  float total, square;  // Over the rows.
  float rival;          // What a background alone would give.
  float repeats;        // Positive if a pair's background gives the same.

  void add(const Weight& other, float share = 1) {
    total += share * other.total, square += share * other.square;
    rival += share * other.rival, repeats += share * other.repeats;
  }
  float deviations() const { return total / sqrtf(square + 1e-12f); }
};

// The sum, along a tile from sample `from`, of one row times another that is shifted.
inline float product(const float* still, const float* moved, float shift, int from = 0) {
  const int whole = (int)floorf(shift);
  const float part = shift - whole;
  float terms[kSpan];
  for (int i = 0; i < kSpan; ++i)
    terms[i] = i >= from ? still[i] * (moved[i + whole] * (1 - part) + moved[i + whole + 1] * part) : 0;
  for (int half = kSpan / 2; half; half /= 2)
    for (int i = 0; i < half; ++i) terms[i] += terms[i + half];
  return terms[0];
}

// For the tile that starts at this index of a row's differences. Before sample `from`, there is nothing to subtract.
inline Weight of_three(const Row& row, int at, float shift, int from) {
  const float *first = &row.differences[0][at], *second = &row.differences[1][at];
  const float rival = product(second, first, -shift, from), total = product(second, first, shift, from) - rival;
  return {total, total * total, rival, 0};
}

// The same tile of a pair's row, against the row above.
class Pair {
 public:
  Pair(const Row& row, const Row& above, int at)
      : own(&row.differences[0][at]),
        other(&above.differences[0][at]),
        slope(&row.differences[1][at]),
        flank(2 * product(own, other, 0) * 1.5f / (2 * kHalves * kSmoothCells + 1)),
        power(product(slope, slope, 0)) {}

  Weight operator()(float shift) const {
    const float total = -product(own, other, shift) - product(other, own, shift);
    return {total, kShared * total * total, flank, -product(slope, slope, shift) - kRepeats * power};
  }

 private:
  const float *own, *other, *slope;
  float flank;  // Taking out the running mean gives any upright streak one of the opposite sign.
  float power;  // Of the slope.
};

// One item is a row of cells. Writes its evidence for each tile, at each step.
inline void weigh_rows(const View& view, const Cell* cells, const Row* rows, int steps, Weight* by_row) {
  const int count = kHalves * view.columns, tiles = view.columns / kTileCells;
  const float far_px = view.scale / kBackgroundM;
  FOR_EACH(y) {
    const Cell* row = cells + y * view.columns;
    const std::vector<u8>& usable = rows[y].usable;
    if (usable.empty() || (view.cameras == 2 && (!y || rows[y - 1].usable.empty()))) continue;
    for (int tile = 0; tile < tiles; ++tile) {
      float background = 0, weight = 0;
      for (int x = tile * kTileCells; x < (tile + 1) * kTileCells; ++x)
        background += usable[x] * row[x].disparity, weight += usable[x];
      const int at = count + tile * kSpan, border = kHalves * (int)(far_px / view.cell_px + 1) - tile * kSpan;
      // A faint floor is as steady as a pane, so a row speaks only for what would stand above it.
      const int least = (int)(greater(far_px, row[tile * kTileCells].low) / step_px(view));
      const auto write = [&](auto weight_at) {
        for (int step = least; step < steps && weight; ++step)
          by_row[(y * tiles + tile) * steps + step] =
              weight_at(clamp(step - background / weight / step_px(view), 0.f, count - 1.f));
      };
      if (view.cameras == 2)
        write(Pair(rows[y], rows[y - 1], at));
      else
        write([&](float shift) { return of_three(rows[y], at, shift, border + (int)shift + 1); });
    }
  }
}

// One frame's weights, tile by tile.
inline std::vector<Weight> weigh(const View& view, const u8* views, const Cell* cells, int steps, int threads) {
  const int size = view.columns / kTileCells * steps;
  std::vector<Weight> by_row(view.rows * size), weights(size);
  std::vector<Row> rows(view.rows);
  host::spread(view.rows, threads, [&] { compare_rows(view, views, cells, rows.data()); });
  remove_upright(view, rows);
  host::spread(view.rows, threads, [&] { weigh_rows(view, cells, rows.data(), steps, by_row.data()); });
  for (int y = 0; y < view.rows; ++y)
    for (int i = 0; i < size; ++i) weights[i].add(by_row[y * size + i]);
  return weights;
}

}  // namespace glass
