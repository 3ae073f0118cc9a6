// A pattern that is finer than the cameras' spacing, as a radiator's is, also matches a period too far. Its period
// grows as the robot nears it, just as a level edge's slope does, and that tells which repeat is the true one.
#pragma once
#include "fits.h"
#include "looming.h"
#include "repeats.h"

namespace patterns {
using namespace aliases;

constexpr float kPeriodNoise = 0.015f;  // As a share.

// Of the disparities within an end's bounds at which every view fits, the one that is nearest to its depth. Or -1.
inline float true_repeat(const View& view, Fits& fits, int x, int y, const looming::End& end) {
  const float likeliest = view.scale / end.depth(), most = view.scale / greater(end.least, looming::kNearestM / 2);
  float found = -1;
  for (float tried = view.scale / end.most; tried < most + 2 * kDoubtPx; tried += 4 * kDoubtPx)
    if (const float own = fits.fitting(x, y, tried, 2 * kMisfit, end.slope / 2);
        own >= 0 && (found < 0 || magnitude(own - likeliest) < magnitude(found - likeliest)))
      found = own;
  return found;
}

// Places a row's cells from one on, to each side, as far as the views go on fitting. What is nearer stays.
inline void place_row(const View& view, Fits& fits, int from, int y, float disparity, Cell* cells) {
  for (const int side : {-1, 1}) {
    float last = disparity;
    for (int x = from + (side > 0); x < view.columns && x * view.cell_px > last; x += side) {
      Cell& cell = cells[view.at(x, y)];
      const auto [least, own] = fits.best(x, y, last, 1);
      if (least > 2 * kMisfit || cell.loomed) break;
      if (cell.matched() && cell.disparity > (last = own) + kOutlinePx) continue;
      if (!cell.matched() || cell.disparity < own - 2 * kDoubtPx)
        cell.source = kMatched, cell.disparity = own, cell.worst = own + 2 * kDoubtPx, cell.sure = 0;
      cell.loomed = cell.repeats = 1, last = own;
    }
  }
}

}  // namespace patterns

inline void place_patterns(const survey::View& view, const u8* views, const looming::Pose& now, looming::Memory& memory,
                           survey::Cell* cells) {
  using namespace patterns;
  const std::vector<repeats::Run> runs = repeats::runs_of(view, views);
  std::vector<looming::End> ends(runs.size());
  for (size_t i = 0; i < runs.size(); ++i)
    ends[i].slope = runs[i].period, ends[i].noise = kPeriodNoise * runs[i].period, ends[i].kind = runs[i].strip;
  looming::follow(ends, now, memory);
  Fits fits(view, views);
  for (size_t i = 0; i < runs.size(); ++i) {
    const looming::End& end = ends[i];
    const bool placed = end.most < view.range && end.most < 2 * end.least;
    for (int y = runs[i].top, middle = runs[i].first() + repeats::kStripCells / 2; y <= runs[i].bottom; ++y) {
      for (int x = 0; x < repeats::kStripCells; ++x) cells[view.at(runs[i].first() + x, y)].repeats = 1;
      if (!placed || cells[view.at(middle, y)].loomed) continue;
      if (const float own = true_repeat(view, fits, middle, y, end); own >= 0)
        place_row(view, fits, middle, y, own, cells);
    }
  }
}
