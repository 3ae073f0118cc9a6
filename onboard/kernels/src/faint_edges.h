// Level edges that are too faint to show in any one place, as a white shelf's are before a white wall. They are
// straight, so the step in brightness is added up along a line, and judged against its own scatter there.
#pragma once
#include "profile.h"

namespace faint {
using namespace profile;

constexpr int kReach = 7;            // Blocks to each side of the middle. That is a third of the view.
constexpr int kLines = 4;            // To each side of a step. An edge may also rise by so many over that reach.
constexpr float kDeviations = 6;     // Noise seldom gives as many, and then starts no lasting track.
constexpr float kLeastGrey = 0.75f;  // Rounding and JPEG leave steps that are nearly as large.

struct Edge {
  float size;  // Of its step down the view, in grey levels.
  float line;  // In the middle of the view.
  float tilt;  // Lines for each block.
};

// The step in brightness over each block.
class Steps {
 public:
  Steps() = default;
  explicit Steps(const Blocks& view) : lines(view.lines), blocks(view.blocks), sizes(lines * blocks) {
    // A least-squares fit of a step and a slope, so smooth shading gives nothing.
    constexpr float kWeights[kLines] = {0.85f, 0.45f, 0.05f, -0.35f};
    const std::vector<float>& grey = view.grey;
    for (int i = kLines * blocks; i < (lines - kLines + 1) * blocks; ++i)
      for (int out = 0; out < kLines; ++out)
        sizes[i] += kWeights[out] * (grey[i + out * blocks] - grey[i - (out + 1) * blocks]);
  }

  // Those that cross the middle of the view. A step shows at a third of its size, and inverted, a few lines off.
  std::vector<Edge> edges() const {
    std::vector<Edge> found;
    std::vector<Sum> best(lines);
    for (int y = 0; y < lines && blocks > 2 * kReach; ++y)
      for (int rise = -kLines; rise <= kLines; ++rise)
        if (const Sum sum = along(y, (float)rise / kReach); magnitude(sum.mean) > magnitude(best[y].mean))
          best[y] = sum;
    for (int y = kLines + 1; y < lines - kLines; ++y) {
      const Sum& own = best[y];
      const float size = magnitude(own.mean), sign = own.mean < 0 ? -1 : 1;
      bool lone = size >= kLeastGrey && size < kEdgeGrey && size > kDeviations * own.doubt;
      for (int other = y - kLines; lone && other <= y + kLines; ++other)
        lone = sign * best[other].mean <= size && magnitude(best[other].mean) < 2 * size;
      if (!lone) continue;
      const float before = size - sign * along(y - 1, own.tilt).mean, after = size - sign * along(y + 1, own.tilt).mean;
      found.push_back({own.mean, y + past_peak(before, after), own.tilt});
    }
    return found;
  }

  // The row of cells over an edge in each column, as far to each side as it shows at half its size. Otherwise negative.
  std::vector<int> traced(const View& view, const Edge& edge) const {
    std::vector<int> rows(view.columns, -1);
    for (const int side : {-1, 1}) {
      float most = 0, tilt = 0;
      int last = -1;
      for (int nudge = -2; nudge <= 2; ++nudge) {
        const float tried = edge.tilt + nudge / (2.f * kReach);
        float sum = 0;
        for (int out = 0; out < blocks / 2; ++out) {
          sum += clamp(at(edge.line, tried, side * out) / edge.size - 0.5f, -1.f, 1.f);
          if (sum > most) most = sum, tilt = tried, last = out;
        }
      }
      for (int out = 0, x = view.columns / 2; out < 2 * (last + 1); ++out, x += side)
        rows[clamp(x, 0, view.columns - 1)] = (int)floorf((edge.line + tilt * side * out / 2) / 2) - 1;
    }
    return rows;
  }

 private:
  struct Sum {
    float mean = 0, doubt = 0, tilt = 0;
  };

  int lines = 0, blocks = 0;
  std::vector<float> sizes;  // Between a line and the one over it.

  float at(float line, float tilt, int aside) const {
    return sizes[clamp((int)(line + tilt * aside + 0.5f), 0, lines - 1) * blocks + blocks / 2 + aside];
  }

  Sum along(int line, float tilt) const {
    constexpr int kCount = 2 * kReach + 1;
    float total = 0, square = 0;
    for (int aside = -kReach; aside <= kReach; ++aside) {
      const float size = at(line, tilt, aside);
      total += size, square += size * size;
    }
    return {total / kCount, sqrtf(greater(square - total * total / kCount, 0.f) / (kCount * (kCount - 1))), tilt};
  }
};

}  // namespace faint
