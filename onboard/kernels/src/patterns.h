// A pattern that is finer than the cameras' spacing, as a radiator's is, also matches a period too far. Its period
// grows as the robot nears it, just as a level edge's slope does, and that tells which repeat is the true one.
#pragma once
#include "facades.h"
#include "fits.h"

namespace patterns {
using namespace aliases;

constexpr float kLoose = 1 - repeats::kLikeness;  // A misfit. What shows between a railing's bars leaves this much.

// Of the disparities between two depths at which every view fits, the one that is nearest to their middle.
struct Repeat {
  float disparity = -1;
  bool lone = true;  // No other fits.

  Repeat(const View& view, Fits& fits, int x, int y, float period, std::pair<float, float> depths) {
    const float least = view.scale / depths.second, most = view.scale / greater(depths.first, looming::kNearestM / 2);
    const float likeliest = (least + most) / 2;
    for (float tried = least; tried < most + 2 * kDoubtPx; tried += 4 * kDoubtPx) {
      const float own = fits.fitting(x, y, tried, kLoose, period / 2);
      if (own < 0) continue;
      lone &= disparity < 0 || 2 * magnitude(own - disparity) < period;
      if (disparity < 0 || magnitude(own - likeliest) < magnitude(disparity - likeliest)) disparity = own;
    }
  }
};

// Whether a match that is nearer than the pattern is a thing of its own, and no repeat or stray.
inline bool stands_before(Fits& fits, const Cell& cell, int x, int y, float pattern_px, float period) {
  const float before = cell.disparity - pattern_px;
  return cell.matched() && before > kOutlinePx && magnitude(remainder(before, period)) > 2 * kDoubtPx + before / 8 &&
         (cell.sure || fits.at(x, y, cell.disparity, 1) + kMisfit < fits.at(x, y, pattern_px, 1));
}

// Places a row's cells from one on, to each side, as far as the views go on fitting. While another repeat may be the
// true one, it only brings nearer what is too far to be either.
inline void place_row(const View& view, Fits& fits, int from, int y, Repeat repeat, float period, Cell* cells) {
  for (const int side : {-1, 1}) {
    float last = repeat.disparity;
    for (int x = from + (side > 0), missed = 0; x < view.columns && x * view.cell_px > last; x += side) {
      Cell& cell = cells[view.at(x, y)];
      if (cell.repeats && magnitude(x - from + 0.5f) > repeats::kStripCells / 2) break;  // That has its own period.
      const auto [least, own] = fits.best(x, y, last, 1);
      if (cell.loomed || (missed = least > kLoose ? missed + 1 : 0) > kReach) break;
      const float nearer = cell.matched() ? cell.disparity - own : -INFINITY;
      if (missed && nearer <= kOutlinePx) continue;
      if (!missed) last = (last + own) / 2;
      if (repeat.lone ? stands_before(fits, cell, x, y, own, period) : nearer > -1.5f * period) continue;
      if (nearer < -2 * kDoubtPx || nearer > kOutlinePx)
        cell.source = kMatched, cell.disparity = own, cell.worst = own + 2 * kDoubtPx, cell.sure = 0;
      cell.loomed = repeat.lone, cell.repeats = 1;
    }
  }
}

// Places a run's rows, and those next to them that fit as well but show no period of their own.
inline void place_run(const View& view, Fits& fits, const repeats::Run& run, std::pair<float, float> depths,
                      Cell* cells) {
  const int middle = run.middle();
  // On an oblique pattern, a window of many periods fits a farther repeat better, since that slants less.
  fits.reach = clamp((int)(run.period / view.cell_px * 2 / 3), 1, kReach);
  for (const int side : {-1, 1})
    for (int step = 0, missed = kReach; step < view.rows; ++step, ++missed) {
      const int y = side > 0 ? step : view.rows - 1 - step;
      const Cell& cell = cells[view.at(middle, y)];
      if (run.rows[y]) missed = 0;
      if (cell.loomed || (!run.rows[y] && (missed >= kReach || cell.repeats || cell.floor()))) continue;
      if (const Repeat repeat(view, fits, middle, y, run.period, depths); repeat.disparity >= 0)
        place_row(view, fits, middle, y, repeat, run.period, cells), missed = 0;
    }
}

}  // namespace patterns

inline void place_patterns(const survey::View& view, const u8* views, const std::vector<repeats::Run>& runs,
                           const looming::Pose& now, looming::Memory& memory, survey::Cell* cells) {
  using namespace patterns;
  for (const repeats::Run& run : runs) run.each_cell(view, [&](int cell) { cells[cell].repeats = 1; });
  const std::vector<facades::Facade> found = facades::facades_of(view, runs);
  std::vector<looming::End> ends;
  for (const facades::Facade& facade : found) ends.push_back(facade.end(now));
  looming::follow(ends, now, memory);
  Fits fits(view, views);
  for (size_t i = 0; i < found.size(); ++i)
    if (ends[i].most < lesser(view.range, 2 * ends[i].least))
      for (const repeats::Run* run : found[i].runs) place_run(view, fits, *run, found[i].depths(*run, ends[i]), cells);
}
