// The disparity of blank stretches of a row, from where their ends lie in the views. It runs on the host for
// both backends, because it needs the fitted floor. onboard/perception/blank_runs.py says what it is for.
#pragma once
#include <vector>

#include "layout.h"

namespace runs {

constexpr int kEdgeGrey = 6;
constexpr int kMinCells = 5, kSureCells = 20, kEndCells = 2;
constexpr int kNoShift = -kHuge;

struct Run {
  int begin, end, grey;
};

// The long stretches between the edges of one strip, which is the mean of `cell` rows.
inline void find(const u8* rows, int width, int cell, std::vector<int>& strip, std::vector<Run>& found) {
  strip.assign(width, 0), found.clear();
  int* __restrict__ sums = strip.data();
  for (int y = 0; y < cell; ++y)
    for (int x = 0; x < width; ++x) sums[x] += rows[y * width + x];
  for (int begin = 0, x = 1; x <= width; ++x) {
    const bool edge =
        x == width || (x < width - 1 && magnitude(sums[x + 1] - sums[x - 1]) > kEdgeGrey * cell + cell / 2);
    if (edge & (x - begin >= kMinCells * cell)) found.push_back({begin, x, sums[(begin + x) / 2] / cell});
    begin = edge ? x : begin;
  }
}

// The run of like brightness that overlaps this one most. The cameras' gains may differ by a fifth.
inline const Run* partner(const Run& run, const std::vector<Run>& others) {
  const Run* best = nullptr;
  int most = 0;
  for (const Run& other : others) {
    const int overlap = lesser(run.end, other.end) - greater(run.begin, other.begin);
    if (overlap > most && 5 * magnitude(run.grey - other.grey) <= other.grey + 15) best = &other, most = overlap;
  }
  return best;
}

// An end's disparity, if it is inside all the views and they agree on it to 1.5 px. `share` is in 256ths.
inline int shift(int left, int centre, int right, int width, int share) {
  const bool agree = magnitude(256 * (left - centre) - share * (left - right)) <= 384;
  return agree && centre > 0 && right > 0 && left < width ? left - right : kNoShift;
}

}  // namespace runs

// One item is a row of cells. Both ends of a run must agree, unless one is out of view. One end is weak evidence, which
// floor that is seen within the run refutes. A long run whose ends agree to the pixel is `sure`.
KERNEL(match_runs, const u8* views, const u8* on_floor, i16* disparities, u8* sure, int width, int height, int cell,
       int centre_share, int cameras) {
  using namespace runs;
  static thread_local std::vector<int> strip;  // These keep their memory between frames.
  static thread_local std::vector<Run> found[3];
  const int columns = width / cell;
  FOR_EACH(row) {
    for (int at = row * columns; at < (row + 1) * columns; ++at) disparities[at] = kUnmatched, sure[at] = 0;
    for (int view = 0; view < cameras; ++view)
      find(views + (view * height + row * cell) * width, width, cell, strip, found[view]);
    for (const Run& run : found[0]) {
      const Run *centre = partner(run, found[1]), *right = partner(run, found[cameras - 1]);
      if (!centre || !right) continue;
      const int first = shift(run.begin, centre->begin, right->begin, width, centre_share);
      const int last = shift(run.end, centre->end, right->end, width, centre_share);
      const int disparity = greater(first, last), apart = magnitude(first - last);
      const int begin = row * columns + ceil_div(run.begin, cell), end = row * columns + run.end / cell;
      const bool both =
          lesser(first, last) != kNoShift && (cameras > 2 ? 10 * apart <= 20 + 3 * disparity : apart <= 2);
      bool one = run.begin <= last || (run.end == width && first > 0);
      for (int at = begin + kEndCells; at < end - kEndCells; ++at) one &= !on_floor[at];
      if ((!both && !one) || 3 * disparity > width) continue;
      for (int at = begin; at < end; ++at)
        disparities[at] = (i16)disparity, sure[at] = both && apart <= 1 && run.end - run.begin >= kSureCells * cell;
    }
  }
}
