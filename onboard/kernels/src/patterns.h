// A pattern that is finer than the cameras' spacing, as a radiator's is, also matches a period too far. Its period
// grows as the robot nears it, just as a level edge's slope does, and that tells which repeat is the true one.
#pragma once
#include "fits.h"
#include "looming.h"
#include "repeats.h"

namespace patterns {
using namespace aliases;

constexpr float kPeriodNoise = 0.015f;            // As a share.
constexpr float kFinestPx = 3.5f;                 // A finer period is measured as about 3 px, whatever it is.
constexpr float kLoose = 1 - repeats::kLikeness;  // A misfit. What shows between a railing's bars leaves this much.

// Of the disparities within an end's bounds at which every view fits, the one that is nearest to its depth.
struct Repeat {
  float disparity = -1;
  bool lone = true;  // No other fits.

  Repeat(const View& view, Fits& fits, int x, int y, const looming::End& end) {
    // Looming gives the way ahead to a pattern. If that is oblique, the depth differs toward the sides of the view.
    const float slack = 1 + 2 * kAlike * magnitude(view.rays[1][0] * (x - view.columns / 2));
    const float likeliest = view.scale / end.depth(),
                most = view.scale / greater(end.least, looming::kNearestM / 2) * slack;
    for (float tried = view.scale / end.most / slack; tried < most + 2 * kDoubtPx; tried += 4 * kDoubtPx) {
      const float own = fits.fitting(x, y, tried, kLoose, end.slope / 2);
      if (own < 0) continue;
      lone &= disparity < 0 || 2 * magnitude(own - disparity) < end.slope;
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
inline void place_run(const View& view, Fits& fits, const repeats::Run& run, const looming::End& end, Cell* cells) {
  const int middle = run.first() + repeats::kStripCells / 2;
  // On an oblique pattern, a window of many periods fits a farther repeat better, since that slants less.
  fits.reach = clamp((int)(run.period / view.cell_px * 2 / 3), 1, kReach);
  for (const int side : {-1, 1})
    for (int step = 0, missed = kReach; step < view.rows; ++step, ++missed) {
      const int y = side > 0 ? step : view.rows - 1 - step;
      const Cell& cell = cells[view.at(middle, y)];
      if (run.rows[y]) missed = 0;
      if (cell.loomed || (!run.rows[y] && (missed >= kReach || cell.repeats || cell.floor()))) continue;
      if (const Repeat repeat(view, fits, middle, y, end); repeat.disparity >= 0)
        place_row(view, fits, middle, y, repeat, end.slope, cells), missed = 0;
    }
}

}  // namespace patterns

// The middle of the view is bounded best, so it goes first.
inline void place_patterns(const survey::View& view, const u8* views, const looming::Pose& now, looming::Memory& memory,
                           survey::Cell* cells) {
  using namespace patterns;
  std::vector<repeats::Run> runs = repeats::runs_of(view, views);
  const auto aside = [&](const repeats::Run& run) {
    return magnitude(2 * run.first() + repeats::kStripCells - view.columns);
  };
  std::stable_sort(runs.begin(), runs.end(), [&](const auto& a, const auto& b) { return aside(a) < aside(b); });
  std::vector<looming::End> ends(runs.size());
  for (size_t i = 0; i < runs.size(); ++i) {
    ends[i].slope = runs[i].period, ends[i].noise = kPeriodNoise * runs[i].period, ends[i].kind = runs[i].strip;
    if (runs[i].period < kFinestPx) ends[i].grey = NAN;  // It gets no track.
    runs[i].each_cell(view, [&](int cell) { cells[cell].repeats = 1; });
  }
  looming::follow(ends, now, memory);
  Fits fits(view, views);
  for (size_t i = 0; i < runs.size(); ++i)
    if (const looming::End& end = ends[i]; end.most < lesser(view.range, 2 * end.least))
      place_run(view, fits, runs[i], end, cells);
}
