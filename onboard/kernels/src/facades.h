// A flat surface that bears a pattern. Across the view, the root of its period is linear, and that gives the way it
// faces. The period that it would have, seen squarely, then depends on its distance alone, however the robot turns.
#pragma once
#include "looming.h"
#include "repeats.h"

namespace facades {
using namespace repeats;

constexpr float kPeriodNoise = 0.015f;  // As a share.
constexpr float kFinestPx = 3.5f;       // A finer period is measured as about 3 px, whatever it is.

class Facade {
 public:
  std::vector<const Run*> runs;

  Facade(const View& view, const Run& first) : view(&view) { add(first); }

  // Takes a run on the same rows, if its period is what the others lead to.
  bool take(const Run& run) {
    const auto beside = [&](const Run* own) { return magnitude(own->strip - run.strip) == 1; };
    const auto level = [&](const Run* own) {
      return std::inner_product(run.rows.begin(), run.rows.end(), own->rows.begin(), 0) > kSmearCells;
    };
    const float ratio = sqrtf(run.period) / (faces() ? root_at(run) : sqrtf(runs[0]->period));
    const bool fits = faces() ? magnitude(ratio - 1) < kSameShare : beside(runs[0]) && magnitude(ratio - 1) < kAlike;
    if (!fits || std::none_of(runs.begin(), runs.end(), level)) return false;
    add(run);
    return true;
  }

  // What looming follows. One strip does not tell the way that it faces, so that is followed as a level edge is.
  looming::End end(const looming::Pose& now) const {
    looming::End end{};
    end.slope = faces() ? square[0] * square[0] + square[1] * square[1] : runs[0]->period;
    end.noise = kPeriodNoise * end.slope, end.kind = faces() ? -1 : runs[0]->strip;
    if (faces()) end.normal = now.yaw + atan2f(square[1], square[0]);
    return end;
  }

  // The least and most depth of one of its runs, from the bounds on its own distance.
  std::pair<float, float> depths(const Run& run, const looming::End& end) const {
    if (faces()) return {end.least * sqrtf(end.slope) / root_at(run), end.most * sqrtf(end.slope) / root_at(run)};
    const float slack = 1 + 2 * kAlike * magnitude(along(1, run));  // It may be oblique.
    return {end.least / slack, end.most * slack};
  }

 private:
  const View* view;
  double sums[2][3] = {};
  float square[2] = {};  // Toward it, in the level frame. Its length is the root of that square period.

  bool faces() const { return runs.size() > 1; }
  float along(int axis, const Run& run) const { return view->along(axis, run.middle() - 0.5f, view->rows / 2); }
  float root_at(const Run& run) const { return square[0] * along(0, run) + square[1] * along(1, run); }

  void add(const Run& run) {
    runs.push_back(&run);
    const float terms[] = {along(0, run), along(1, run), sqrtf(run.period)};
    for (int i = 0; i < 6; ++i) sums[i / 3][i % 3] += terms[i / 3] * terms[i % 3];
    if (!faces()) return;
    double solved[2][3];
    std::copy_n(sums[0], 3, solved[0]), std::copy_n(sums[1], 3, solved[1]), eliminate(solved);
    for (int axis = 0; axis < 2; ++axis) square[axis] = solved[axis][2] / solved[axis][axis];
  }
};

// `runs` go from the middle of the view outward.
inline std::vector<Facade> facades_of(const View& view, const std::vector<Run>& runs) {
  std::vector<Facade> found;
  for (const Run& run : runs)
    if (run.period >= kFinestPx && std::none_of(found.begin(), found.end(), [&](Facade& own) { return own.take(run); }))
      found.emplace_back(view, run);
  // The two edges of a door's post are no pattern. It takes three repeats.
  const auto slight = [&](const Facade& own) {
    return own.runs.size() == 1 && 3 * own.runs[0]->period > kStripCells * view.cell_px;
  };
  found.erase(std::remove_if(found.begin(), found.end(), slight), found.end());
  return found;
}

}  // namespace facades
