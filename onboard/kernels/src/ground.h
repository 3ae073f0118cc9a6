// The floor, when the attitude is a little off and the ground is not level.
#pragma once
#include "survey.h"

namespace ground {
using namespace survey;

constexpr float kFitM = 1.6f;   // Farther floor is too coarsely measured to fit.
constexpr int kWitnesses = 60;  // Cells that must lie on a plane. Fewer may be the foot of one thing.
constexpr float kStepM = 0.1f;  // The ground is followed outward in such steps, in sectors that are as wide.

struct Point {
  float x, y, z;
};

struct Plane {
  float per_x = 0, per_y = 0, offset = 0;
  float above(const Point& p) const { return p.z - per_x * p.x - per_y * p.y - offset; }
};

// Whether the matches above and below a cell are nearer one depth than a level surface would have them.
inline bool is_upright(const View& view, const Cell* cells, int x, int y) {
  const int top = greater(y - kSmearCells, 0), foot = lesser(y + kSmearCells, view.rows - 1);
  const Cell &over = cells[view.at(x, top)], &under = cells[view.at(x, foot)];
  const float if_level = over.disparity * view.along(2, x, foot) / lesser(view.along(2, x, top), -1e-3f);
  return over.matched() && under.matched() && 2 * under.disparity < over.disparity + if_level;
}

// One round of a robust fit. Things stand on a floor, so points above it lose their say sooner than those below. The
// robot stands on it too, so its offset is held near zero, and so, weakly, are its slopes.
inline Plane refitted(const Plane& plane, const std::vector<Point>& points, float tolerance) {
  double normal[3][4] = {}, total = 0;
  for (size_t i = 0; i < points.size(); i += 1 + points.size() / (6 * kWitnesses)) {
    const Point& p = points[i];
    const double terms[4] = {p.x, p.y, 1, p.z}, off = greater(2 * plane.above(p), -plane.above(p)) / tolerance;
    const double weight = 1 / ((0.1 + p.x * p.x) * (1 + off * off) * (1 + off * off));
    total += weight;
    for (int row = 0; row < 3; ++row)
      for (int column = 0; column < 4; ++column) normal[row][column] += weight * terms[row] * terms[column];
  }
  normal[0][0] += total / 200, normal[1][1] += total / 200, normal[2][2] += total;
  eliminate(normal);
  const auto solved = [&](int row) { return (float)(normal[row][3] / normal[row][row]); };
  return {solved(0), solved(1), solved(2)};
}

// Level, unless enough points lie on a gentle plane. Once a step fills the view, a slope from the feet cuts through
// its tread, so the plane must also fit better than a level one at the points' median height does.
inline Plane fitted(const std::vector<Point>& points, float lowest) {
  std::vector<Point> near;
  std::vector<float> heights;
  for (const Point& p : points) {
    if (magnitude(p.z) < kFlatM + kSlope * p.x) near.push_back(p);
    if (p.z < kFlatM + kSlope * kFitM) heights.push_back(p.z);
  }
  if (near.size() < kWitnesses) return {};
  Plane plane;
  for (const float tolerance : {6.f, 3.f, 1.5f, 1.f}) plane = refitted(plane, near, tolerance * kFlatM);
  std::nth_element(heights.begin(), heights.begin() + heights.size() / 2, heights.end());
  const float tread = heights[heights.size() / 2];
  int on_plane = 0, on_tread = 0;
  float from = kFitM, to = 0;
  for (const Point& p : points) {
    on_tread += magnitude(p.z - tread) < kFlatM;
    if (magnitude(plane.above(p)) < kFlatM) ++on_plane, from = lesser(from, p.x), to = greater(to, p.x);
  }
  const bool step = magnitude(tread) > lowest / 2 && on_tread > on_plane;
  const bool sound = on_plane >= kWitnesses && to - from > 1.5f * kStepM && hypotf(plane.per_x, plane.per_y) <= kSlope;
  return sound && !step ? plane : Plane{};
}

// `heights` holds the lowest thing seen in each step of a sector, and takes the ground's height. The ground climbs
// only while it is seen and gentle, so it follows a ramp but never the face or top of a kerb.
inline void climb(float* heights, int steps) {
  float level = 0, skipped = 1;
  heights[0] = 0;
  for (int step = 1; step < steps; ++step) {
    // Far steps are skipped by whole pixels of disparity. Near ones that are skipped are hidden, and earn nothing.
    const float lowest = heights[step], earned = lesser(skipped, greater(1.f, step * kStepM * step * kStepM / 2));
    heights[step] = level;
    if (lowest <= level + kSlope * kStepM * (earned + 1))
      level = greater(lowest, 0.f), skipped = 1;
    else
      ++skipped;
  }
}

}  // namespace ground

// Fits the floor's plane, follows ramps up from it, and tells each cell where its floor is.
inline void fit_ground(survey::View& view, survey::Cell* cells) {
  using namespace ground;
  const int sector = 8, steps = (int)(view.range / kStepM) + 2, columns = view.columns, rows = view.rows;
  std::vector<Point> points;
  for (int y = 0; y < rows; ++y)
    for (int x = 0; x < columns; ++x) {
      const Cell& cell = cells[y * columns + x];
      const auto at = [&](int axis) { return view.origin[axis] + view.along(axis, x, y) * view.depth(cell.disparity); };
      if (cell.matched() && at(0) < kFitM && !is_upright(view, cells, x, y)) points.push_back({at(0), at(1), at(2)});
    }
  const Plane plane = fitted(points, view.lowest);
  const float eye = view.eye = plane.above({view.origin[0], view.origin[1], view.origin[2]});

  std::vector<float> heights(ceil_div(columns, sector) * steps, INFINITY);
  std::vector<int> slots(rows * columns);
  for (int y = 0, i = 0; y < rows; ++y)
    for (int x = 0; x < columns; ++x, ++i) {
      Cell& cell = cells[i];
      const float depth = view.depth(cell.disparity), forward = view.along(0, x, y);
      cell.rise = view.along(2, x, y) - plane.per_x * forward - plane.per_y * view.along(1, x, y);
      slots[i] = x / sector * steps + (int)clamp(forward * depth / kStepM, 0.f, steps - 1.f);
      if (cell.matched()) heights[slots[i]] = lesser(heights[slots[i]], eye + cell.rise * depth);
    }
  for (size_t start = 0; start < heights.size(); start += steps) climb(&heights[start], steps);
  for (int i = 0; i < rows * columns; ++i) {
    Cell& cell = cells[i];
    cell.ground = heights[slots[i]], cell.plane = -cell.rise * view.scale / greater(eye, kFlatM);
    // A pixel of disparity is always in doubt, and must not lift a distant floor into the band.
    const float low = (eye - cell.rise * view.scale) / greater(eye - cell.ground - view.lowest, kFlatM);
    cell.low = cell.plane > 0.5f ? low : -1;
  }
}
