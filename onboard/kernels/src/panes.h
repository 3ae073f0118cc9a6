// Where the weights of glass.h show a pane. They add up over frames, carried along by the odometry: a pane comes nearer
// as the robot walks, and what a background leaves does not.
#pragma once
#include "glass.h"
#include "looming.h"

namespace glass {

constexpr float kFound = 4, kAbsent = 2;  // Deviations.
constexpr int kApartCells = 2;            // Of disparity. Nearer its background, a pane is that background's own error.
constexpr float kKept = 0.8f;             // Of the sum, from one frame to the next. More would blur a pane that nears.

// A pair places a far pane at the flank that the running mean leaves, which is too near.
inline float apart_px(const View& view) { return view.cell_px * (view.cameras > 2 ? kApartCells : kSmoothCells); }

struct Pane {
  float disparity;  // Zero if there is none.
  float clean;      // The depth up to which nothing hints at one.
};

// What is kept from frame to frame. It begins as zeros.
struct Memory {
  static constexpr int kWeights = 4096;  // A pair that is 0.4 m apart, with a view of 120 degrees, has fewer.
  looming::Pose pose;
  float way;  // How far the robot walked while the sums were gathered.
  Weight sums[kWeights];
};

// Adds a frame's weights to the sums, once each has been moved to where its place is now seen.
inline std::vector<Weight> add_up(const View& view, std::vector<Weight> weights, int steps, const looming::Pose& now,
                                  Memory& memory) {
  const int tiles = view.columns / kTileCells;
  if (tiles * steps > Memory::kWeights) return weights;
  const looming::Way way(std::exchange(memory.pose, now), now);
  const bool jumped = way.length() > kNearestM;  // As it has at the first frame.
  const float along = cosf(way.turn), across = sinf(way.turn);
  for (int i = 0; i < tiles * steps && !jumped; ++i) {
    const float depth = view.depth(i % steps * step_px(view)), column = (i / steps + 0.5f) * kTileCells - 0.5f;
    const float ahead = depth * view.along(0, column, view.rows / 2),
                left = depth * view.along(1, column, view.rows / 2);
    const float x = way.ahead + along * ahead - across * left, y = way.left + across * ahead + along * left;
    const float then = view.to_cells[2][0] * x + view.to_cells[2][1] * y;
    const float tile = ((view.to_cells[0][0] * x + view.to_cells[0][1] * y) / then + 0.5f) / kTileCells - 0.5f,
                step = view.scale / then / step_px(view);
    if (!(then > 0 && tile > -1 && tile < tiles && step < steps)) continue;
    for (int t = greater((int)tile, 0); t < lesser<float>(tile + 1, tiles); ++t)
      for (int s = (int)step; s < lesser<float>(step + 1, steps); ++s) {
        Weight old = memory.sums[t * steps + s];
        old.square *= kKept;
        weights[i].add(old, kKept * (1 - magnitude(t - tile)) * (1 - magnitude(s - step)));
      }
  }
  std::copy(weights.begin(), weights.end(), memory.sums);
  memory.way = jumped ? 0 : kKept * memory.way + way.ahead;
  return weights;
}

// The weights of a tile and its two neighbours.
struct Curve {
  std::vector<Weight> at;
  int first, best;  // Steps.

  Curve(const View& view, const std::vector<Weight>& weights, int steps, int tile)
      : at(steps), first((int)(view.scale / kBackgroundM / step_px(view))), best(first) {
    for (int other = greater(tile - 1, 0); other < lesser(tile + 2, view.columns / kTileCells); ++other)
      for (int step = 0; step < steps; ++step) at[step].add(weights[other * steps + step]);
    for (int step = first; step < steps; ++step) best = at[step].total > at[best].total ? step : best;
  }

  // The step of a pane, with its fraction, or zero. A pane makes one peak, with little to subtract. What is left of a
  // repeating background makes several, or is the small difference of two large parts. A background that is farther
  // than it was taken to be makes a deep trough, and a lesser peak after it.
  float peak() const {
    const int last = (int)at.size() - 1;
    const float top = at[best].total;
    bool lone = best > first && best < last && at[best].deviations() >= kFound;
    for (int step = first; step <= last; ++step)
      lone &= 2 * (magnitude(step - best) <= kSmearCells ? magnitude(at[step].rival) : at[step].total) < top;
    for (int step = first; step < best; ++step) lone &= 2 * at[step].total > -3 * top;
    return lone ? best + past_peak(top - at[best - 1].total, top - at[best + 1].total) : 0;
  }

  bool repeats(int step) const {
    const auto positive = [](const Weight& weight) { return weight.repeats > 0; };
    return std::any_of(&at[greater(step - kSmearCells, 0)], &at[lesser<int>(step + kSmearCells, at.size() - 1)] + 1,
                       positive);
  }

  float clean(const View& view) const {
    int hint = (int)at.size() - 1;
    while (hint > first && (at[hint].deviations() < kAbsent || at[hint].repeats > 0)) --hint;
    return hint > first ? view.depth((hint + 1) * step_px(view)) : view.range;
  }
};

// The sum speaks only while this frame adds half its usual share. It holds a pane's voxels, but finds one only if that
// has come a step nearer: until then, what a background leaves adds up as well. One frame alone takes three cameras.
inline Pane judged(const View& view, const Curve& frame, const Curve& sum, float way) {
  Pane pane{view.cameras > 2 ? frame.peak() * step_px(view) : 0, frame.clean(view)};
  const Weight& best = sum.at[sum.best];
  const bool lasts = 2 * frame.at[sum.best].total >= (1 - kKept) * best.total && !frame.repeats(sum.best);
  if (!lasts || best.deviations() < kAbsent) return pane;
  pane.clean = lesser(pane.clean, view.depth((sum.best + kSmearCells) * step_px(view)));
  const float step = sum.peak();
  if (!pane.disparity && step * way >= view.depth(step * step_px(view))) pane.disparity = step * step_px(view);
  return pane;
}

}  // namespace glass

// Writes a Pane for each column that shows a background.
inline void find_glass(const survey::View& view, const u8* views, const survey::Cell* cells, const looming::Pose& now,
                       glass::Memory& memory, glass::Pane* panes, int threads) {
  using namespace glass;
  const int steps = (int)(view.scale / kNearestM / step_px(view)) + 2, tiles = view.columns / kTileCells;
  const std::vector<Weight> weights = weigh(view, views, cells, steps, threads),
                            sums = add_up(view, weights, steps, now, memory);
  std::vector<Pane> found(tiles + 2, Pane{});  // With none beyond each border.
  for (int tile = 0; tile < tiles; ++tile)
    if (weights[tile * steps + steps - 1].square > 0)
      found[tile + 1] = judged(view, {view, weights, steps, tile}, {view, sums, steps, tile}, memory.way);
  // Neighbours share two thirds of their evidence, so what only one tile finds is chance.
  for (int tile = 0; tile < tiles; ++tile) {
    const Pane* own = &found[tile + 1];
    const auto agrees = [&](int side) {
      return magnitude(own[side].disparity - own->disparity) <= kAlike * own->disparity;
    };
    const float shown = agrees(-1) || agrees(1) ? own->disparity : 0;
    std::fill(panes + tile * kTileCells, panes + view.columns, Pane{shown, own->clean});
    // A robot that has stopped for a pane goes on finding it, through a few frames that miss it.
    if (shown) memory.way = greater(memory.way, 3 * view.depth(shown) * step_px(view) / shown);
  }
}
