// Where the left view shows an upright pattern that repeats, and with what period.
#pragma once
#include <numeric>

#include "survey.h"

namespace repeats {
using namespace survey;

constexpr int kStripCells = 16;      // Its half is the longest period that can match too far, outside the barrier.
constexpr float kLikeness = 0.55f;   // A pattern's correlation with itself, a period on. A railing has little more.
constexpr float kSameShare = 0.04f;  // An upright pattern's period changes less over a few rows than a floor's does.

// The rows of one strip that have the same period.
struct Run {
  int strip;
  std::vector<u8> rows;  // Whether each is one of them.
  float period = 0;      // In pixels.
  int count = 0;         // Of the rows that measured it.

  int first() const { return strip * kStripCells; }  // Column.
  int middle() const { return first() + kStripCells / 2; }

  template <typename Visit>
  void each_cell(const View& view, Visit visit) const {
    for (int y = 0; y < view.rows; ++y)
      for (int x = 0; rows[y] && x < kStripCells; ++x) visit(y * view.columns + first() + x);
  }
};

// Of one row of a strip, or zero. `likeness` is room to work in.
inline float period_of(const View& view, const i16* steps, int strip, std::vector<float>& likeness) {
  const int wide = kStripCells * view.cell_px, longest = wide / 2 + view.cell_px;
  const int noise = wide * kEdgeGrey * kEdgeGrey / 16;
  const auto product = [&](const i16* a, const i16* b) { return std::inner_product(a, a + wide, b, 0); };
  const i16* own = steps + strip * wide;
  const int power = product(own, own);
  if (power < noise || wide + longest >= view.width) return 0;
  const auto at = [&](int lag) {
    const i16* from = steps + clamp(strip * wide - lag / 2, 0, view.width - wide - lag);
    return (float)product(from, from + lag) / power;
  };
  const auto peak = [&](int lag) {
    const float before = likeness[lag] - likeness[lag - 1], after = likeness[lag] - likeness[lag + 1];
    return before > 0 && after >= 0 && likeness[lag] > kLikeness ? lag + past_peak(before, after) : 0;
  };
  likeness.resize(longest + 1);
  for (int lag = 0; lag <= longest; ++lag) likeness[lag] = at(lag);
  float period = 0;
  for (int lag = 3; lag < longest; ++lag)  // Each further repeat measures it better.
    if (const float found = peak(lag)) {
      const float times = period ? greater(nearbyintf(found / period), 1.f) : 1;
      if (!period || magnitude(found - times * period) < 1) period = found / times;
    }
  return period;
}

// From the middle of the view outward.
inline std::vector<Run> runs_of(const View& view, const u8* left) {
  const int strips = view.columns / kStripCells, span = greater(view.cell_px / 2, 1);
  std::vector<float> periods(strips * view.rows), likeness;
  std::vector<i16> sums(view.width), steps(view.width, 0);
  for (int y = 0, width = view.width; y < view.rows; ++y) {
    sum_rows(view, left, y, sums.data());
    const float share = 1.f / view.cell_px;
    for (int x = 0; x < width - span; ++x) steps[x] = (i16)((sums[x + span] - sums[x]) * share);
    for (int strip = 0; strip < strips; ++strip)
      periods[strip * view.rows + y] = period_of(view, steps.data(), strip, likeness);
  }
  std::vector<Run> runs;
  for (int strip = 0; strip < strips; ++strip)
    for (int top = 0; top < view.rows; ++top) {
      const float* own = &periods[strip * view.rows];
      float total = own[top];
      int bottom = top, count = 1;
      // A row that a level joint cuts may show none.
      for (int y = top + 1; total && y < view.rows && y <= bottom + kSmearCells + 1; ++y)
        if (magnitude(own[y] * count - total) < kSameShare * total) total += own[bottom = y], ++count;
      if (count <= kSmearCells) continue;
      auto run = std::find_if(runs.begin(), runs.end(), [&](const Run& other) {
        return other.strip == strip && magnitude(other.period * count - total) < 2 * kSameShare * total;
      });
      if (run == runs.end()) run = runs.insert(run, {strip, std::vector<u8>(view.rows, 0)});
      run->period = (run->period * run->count + total) / (run->count + count), run->count += count;
      std::fill(&run->rows[std::exchange(top, bottom)], &run->rows[bottom] + 1, 1);
    }
  const auto aside = [&](const Run& run) { return magnitude(2 * run.middle() - view.columns); };
  std::stable_sort(runs.begin(), runs.end(), [&](const Run& a, const Run& b) { return aside(a) < aside(b); });
  return runs;
}

}  // namespace repeats

// Sets the cells of `marks` that show such a pattern.
KERNEL(mark_repeats, const u8* left, u8* marks, int width, int height, int cell_px) {
  survey::View view{};
  view.width = width, view.cell_px = cell_px, view.columns = width / cell_px, view.rows = height / cell_px;
  for (const repeats::Run& run : repeats::runs_of(view, left)) run.each_cell(view, [&](int cell) { marks[cell] = 1; });
}
