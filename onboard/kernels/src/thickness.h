// A line at the cameras' height keeps its row as the robot nears it. But it thickens, and that looms as a slope does.
#pragma once
#include "looming.h"
#include "ridges.h"

namespace thickness {
using namespace ridges;
using looming::End;

constexpr float kNoisePx = 0.25f;  // What a busy background and a misjudged tilt leave.

// The view across a line, a row of pixels at a time, with the line as a peak. `span` is as for Blocks.
inline std::vector<float> across(const View& view, const u8* left, const Ridge& ridge, int span) {
  const int reach = kAside * view.cell_px * 3 / 4, wide = 2 * view.cell_px;
  std::vector<float> sums(2 * reach + 1, 0);
  for (int aside = 1 - kReach; aside < kReach; ++aside) {
    const int first = (int)floorf((ridge.line_at(aside) + 0.5f) * view.cell_px / 2) - reach;
    for (int i = 0; i <= 2 * reach; ++i) {
      const u8* row = left + clamp(first + i, 0, view.height - 1) * view.width + (view.columns / 4 + aside) * wide;
      int sum = 0;
      for (int x = 0; x < wide; ++x) sum += span ? magnitude(row[x] - row[x - span]) : row[x];
      sums[i] += sum * ridge.size;
    }
  }
  return sums;
}

// The width of the peak in the middle, at half its height over each side. Zero if there is none.
inline float width_of(const std::vector<float>& sums) {
  const int reach = (int)sums.size() / 2;
  const int peak = (int)(std::max_element(&sums[reach - reach / 4], &sums[reach + reach / 4] + 1) - sums.data());
  float width = 0;
  for (const int side : {-1, 1}) {
    const auto at = [&](int out) { return sums[clamp(peak + side * out, 0, 2 * reach)]; };
    const float beyond = (at(reach) + at(reach - 1) + at(reach - 2)) / 3, half = (at(0) + beyond) / 2;
    if (!(beyond < half)) return 0;
    int out = 1;
    while (out < reach && at(out) > half) ++out;
    width += out - (half - at(out)) / greater(at(out - 1) - at(out), 1e-6f);
  }
  return width;
}

// Whether a line would be near the cameras' height at this depth.
inline bool is_level(const View& view, const End& line, float depth) {
  return !looming::may_be_stripe(view, -magnitude(line.slope), depth);
}

// Each line near the horizon takes the bounds that its thickness gives, if those are tighter than its own.
inline void tighten(const View& view, const u8* left, const std::vector<Ridge>& found, const looming::Pose& now,
                    looming::Memory& memory, std::vector<End>& lines) {
  std::vector<End> widths(lines.size(), End{});
  for (size_t i = 0; i < lines.size(); ++i) {
    End& width = widths[i];
    if (lines[i].number && is_level(view, lines[i], 1.5f * looming::kNearestM))
      width.slope = width_of(across(view, left, found[i], lines[i].kind ? 0 : view.cell_px));
    width.noise = kNoisePx, width.grey = width.slope ? 0 : NAN;
    width.kind = lines[i].number;  // So it keeps to its line's track.
  }
  looming::follow(widths, now, memory);
  for (size_t i = 0; i < lines.size(); ++i) {
    End &line = lines[i], &width = widths[i];
    const bool tighter = line.most == INFINITY || width.most * line.least < line.most * width.least;
    if (looming::is_settled(width) && tighter && width.most > line.least && is_level(view, line, width.depth()))
      line.least = width.least, line.most = width.most, line.sightings = width.sightings, line.thickened = true;
  }
}

}  // namespace thickness
