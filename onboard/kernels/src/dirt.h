// What is left of the views once they are laid over each other at the background's disparity: noise, and any dirt on
// glass before it. Upright stripes leave the same in every row, which would pass for many witnesses, so what all rows
// share is taken out.
#pragma once
#include "strips.h"

namespace glass {
using namespace survey;

constexpr float kBackgroundM = 1.5f, kNearestM = 0.3f;  // A pane is looked for between these, before what is farther.
constexpr int kTileCells = 8;                           // Each tile of columns is judged with its two neighbours.
constexpr int kSmoothCells = 3;     // To each side. What varies more slowly is the lenses' own shading.
constexpr float kSlip = 0.1f;       // The views are laid over each other to about this share of a sample.
constexpr float kGainSlip = 0.05f;  // A lens's shading, or a curve of response, leaves their gains so far apart.
constexpr int kHalves = 2;          // Samples in a cell.

// A row of cells that shows enough background. All its vectors are empty otherwise.
struct Row {
  std::vector<u8> usable;             // Whether each cell shows it.
  std::vector<float> differences[2];  // Each has a row's length of zeros before and after it.
};

// Of the baseline, from the left camera.
inline float share_of(const View& view, int side) { return side == view.cameras - 1 ? 1 : side * view.centre_share; }

// The two differences along a row, each weighted by its variance, and zero where the background is not seen. A pair has
// only one, so the second is its background's own slope.
inline void differences(const View& view, const Strips& strips, const Cell* row, const u8* usable, const float* gains,
                        std::vector<float> (&out)[2]) {
  const int count = kHalves * view.columns, half = greater(view.cell_px / kHalves, 1), reach = kHalves * kSmoothCells;
  static thread_local std::vector<float> raw[3], sums;
  for (auto& each : raw) each.assign(count, 0);
  for (int i = 0; i < count; ++i) {
    if (!usable[i / kHalves]) continue;
    float seen[3] = {};
    for (int side = 0; side < view.cameras; ++side) {
      const float share = share_of(view, side);
      const float at =
          clamp(i * view.cell_px / kHalves - share * row[i / kHalves].disparity, 0.f, view.width - half - 1.f);
      const i16* pixels = &strips.sums[side][(int)at];
      int sum = 0;
      for (int x = 0; x < half; ++x) sum += pixels[x];
      seen[side] = gains[side] * (sum + (at - (int)at) * (pixels[half] - pixels[0]));
    }
    raw[0][i] = seen[0] - seen[1], raw[1][i] = seen[1] - seen[2], raw[2][i] = seen[1];
  }
  const auto smoothed = [&](auto value) {  // Gives the sum of `value` round each sample.
    sums.resize(count + 1), sums[0] = 0;
    for (int i = 0; i < count; ++i) sums[i + 1] = sums[i] + value(i);
    return [=](int i) { return sums[lesser(i + reach + 1, count)] - sums[greater(i - reach, 0)]; };
  };
  static thread_local std::vector<float> shares, slips;
  shares.resize(count), slips.resize(count);
  const auto used = smoothed([&](int i) { return usable[i / kHalves]; });
  for (int i = 0; i < count; ++i) shares[i] = usable[i / kHalves] ? 1 / used(i) : 0;
  // The views are never laid quite true, nor lit quite alike, and that tells most where the background changes.
  const auto level = smoothed([&](int i) { return raw[2][i]; });
  for (int i = 0; i < count; ++i) {
    const auto from = [&](float other) { return magnitude(raw[2][i] - other); };
    slips[i] = kSlip * (from(raw[2][lesser(i + 1, count - 1)]) + from(raw[2][greater(i - 1, 0)])) +
               kGainSlip * from(level(i) * shares[i]);
  }
  const float noise = 2 * half * view.cell_px;  // The variance of a difference, at one grey level of noise.
  for (int n = 0; n < view.cameras - 1; ++n) {
    const auto mean = smoothed([&](int i) { return raw[n][i]; });
    for (int i = 0; i < count; ++i) {
      // With no noise, rounding leaves contours that are the same from row to row.
      const float own = raw[n][i] - mean(i) * shares[i],
                  rounding = row[i / kHalves].smooth * 0.5f * half * view.cell_px;
      raw[n][i] = (own - clamp(own, -rounding, rounding)) * noise / (noise + slips[i] * slips[i]);
    }
    const auto power = smoothed([&](int i) { return raw[n][i] * raw[n][i]; });
    out[n].assign(3 * count, 0);
    for (int i = 0; i < count; ++i) out[n][count + i] = raw[n][i] / (noise + power(i) * shares[i]);
  }
  if (view.cameras > 2) return;
  for (int i = 1; i < count - 1; ++i)
    raw[1][i] = shares[i - 1] && shares[i + 1] ? (raw[2][i + 1] - raw[2][i - 1]) / 2 : 0;
  raw[1][0] = raw[1][count - 1] = 0;
  const auto power = smoothed([&](int i) { return raw[1][i] * raw[1][i]; });
  out[1].assign(3 * count, 0);
  for (int i = 0; i < count; ++i) out[1][count + i] = raw[1][i] / sqrtf(noise + greater(power(i), 0.f) * shares[i]);
}

// One item is a row of cells.
inline void compare_rows(const View& view, const u8* views, const Cell* cells, Row* rows) {
  const int columns = view.columns;
  const float far_px = view.scale / kBackgroundM;
  std::vector<u8> usable(columns);
  Strips strips;
  FOR_EACH(y) {
    const Cell* row = cells + y * columns;
    // The right view sees round the left side of a near thing, and the window smears it.
    int found = 0;
    for (int x = columns - 1, hidden_from = columns; x >= 0; --x) {
      const float nearest =
          greater(row[x].disparity, greater(cells[view.at(x, y - 1)].disparity, cells[view.at(x, y + 1)].disparity));
      if (nearest > far_px) hidden_from = lesser(hidden_from, x - kSmearCells - (int)(nearest / view.cell_px));
      found += usable[x] = x < hidden_from && row[x].disparity >= 0 && x * view.cell_px > far_px &&
                           row[greater(x - kSmearCells, 0)].disparity <= far_px;
    }
    if (found < kTileCells) continue;
    strips.fill(view, views, y);
    float gains[3] = {};
    for (int side = 0; side < view.cameras; ++side)
      for (int x = 0; x < columns; ++x) {
        const int at = x * view.cell_px - (int)(share_of(view, side) * row[x].disparity);
        for (int i = 0; i < view.cell_px && usable[x]; ++i) gains[side] += strips.sums[side][at + i];
      }
    for (int side = 2; side >= 0; --side) gains[side] = (gains[0] + 1) / (gains[side] + 1);
    differences(view, strips, row, usable.data(), gains, rows[y].differences);
    rows[y].usable = usable;
  }
}

// Takes from the first difference its mean down each column.
inline void remove_upright(const View& view, std::vector<Row>& rows) {
  const int count = kHalves * view.columns;
  std::vector<float> sums(count, 0), counts(count, kSmoothCells);  // The mean of a few rows is mostly their own.
  for (const Row& row : rows)
    for (int i = 0; i < count && !row.usable.empty(); ++i)
      sums[i] += row.differences[0][count + i], counts[i] += row.usable[i / kHalves];
  for (int i = 0; i < count; ++i) sums[i] /= counts[i];
  for (Row& row : rows)
    for (int i = 0; i < count && !row.usable.empty(); ++i)
      row.differences[0][count + i] -= row.usable[i / kHalves] * sums[i];
}

}  // namespace glass
