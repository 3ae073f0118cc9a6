// Thin, level lines across the middle of the view. They are straight, so how they stand out is added up along a line,
// and judged against its own scatter there, as a faint edge is.
#pragma once
#include "faint_edges.h"

namespace ridges {
using namespace profile;

constexpr int kReach = 10;                  // Blocks to each side of the middle. That is half of the view.
constexpr int kRise = 6;                    // Lines over that reach. Roll and an oblique view tilt a line by less.
constexpr int kAside = faint::kLines;       // From its middle to what it stands out from.
constexpr float kMostGrey = 2 * kEdgeGrey;  // A block counts for no more, so its scatter is not a busy background's.

struct Ridge {
  float size = 0;  // How much brighter it is than both sides.
  float line = 0;  // In the middle of the view.
  float tilt = 0;  // Lines for each block.

  float line_at(float aside) const { return line + tilt * aside; }
};

// For each line, the tilt at which it stands out most, if that is by more than its scatter explains.
inline std::vector<Ridge> best_tilts(const Blocks& view) {
  constexpr int kCount = 2 * kReach + 1;
  const int count = view.lines, padded = count + 2 * kRise;
  std::vector<float> sizes(kCount * padded, 0), totals, squares;
  for (int y = kAside; y < count - kAside; ++y)
    for (int x = 0; x < kCount; ++x) {
      const auto over = [&](int out) { return view.at(y, x - kReach) - view.at(y + out, x - kReach); };
      const float up = over(-kAside), down = over(kAside), both = clamp(0.f, lesser(up, down), greater(up, down));
      sizes[x * padded + kRise + y] = clamp(both, -kMostGrey, kMostGrey);
    }
  std::vector<Ridge> best(count);
  for (int rise = -kRise; rise <= kRise; ++rise) {
    const float tilt = (float)rise / kReach;
    totals.assign(count, 0), squares.assign(count, 0);
    for (int x = 0; x < kCount; ++x) {
      const float* own = &sizes[x * padded + kRise + (int)nearbyintf(tilt * (x - kReach))];
      for (int y = 0; y < count; ++y) totals[y] += own[y], squares[y] += own[y] * own[y];
    }
    for (int y = 0; y < count; ++y) {
      const float mean = totals[y] / kCount, variance = (squares[y] / kCount - mean * mean) / (kCount - 1);
      const bool shows = mean * mean > faint::kDeviations * faint::kDeviations * variance;
      if (shows && magnitude(mean) > greater(magnitude(best[y].size), 1.f)) best[y] = {mean, (float)y, tilt};
    }
  }
  return best;
}

// How many lines below a ridge's own line its middle is, on one side of the view.
inline float offset_of(const Blocks& view, const Ridge& ridge, int side) {
  constexpr int kLast = 2 * kAside;
  float across[kLast + 1] = {}, total = 1e-6f, moment = 0;
  for (int out = 1; out <= kReach; ++out)
    for (int i = 0, y = (int)nearbyintf(ridge.line_at(side * out)); i <= kLast; ++i)
      across[i] += view.at(y + i - kAside, side * out) * ridge.size;
  const float half = (greater(across[0], across[kLast]) + *std::max_element(across, across + kLast)) / 2;
  for (int i = 0; i <= kLast; ++i)
    if (across[i] > half) total += across[i] - half, moment += (across[i] - half) * (i - kAside);
  return moment / total;
}

inline std::vector<Ridge> ridges_of(const Blocks& view) {
  std::vector<Ridge> found;
  if (view.blocks <= 2 * kReach) return found;
  const std::vector<Ridge> best = best_tilts(view);
  for (int y = kAside; y < view.lines - kAside; ++y) {
    const Ridge& own = best[y];
    bool peak = own.size != 0;
    for (int other = y - kAside; peak && other <= y + kAside; ++other)
      peak = other < y ? best[other].size / own.size < 1 : best[other].size / own.size <= 1;
    if (!peak) continue;
    const float left = offset_of(view, own, -1), right = offset_of(view, own, 1);
    found.push_back({own.size, own.line + (left + right) / 2, own.tilt + (right - left) / (kReach + 1)});
  }
  return found;
}

}  // namespace ridges
