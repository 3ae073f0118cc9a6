// The floor, when the attitude is a little off and the ground is not level.
#pragma once
#include "grain.h"
#include "outline.h"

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

// Marks the columns at which the bottom of the view goes from matches to a blank of another brightness, or back.
// The ground may end there, so what is matched on one side says nothing of the other.
inline std::vector<u8> partings(const View& view, const Cell* cells) {
  const Cell* bottom = cells + view.at(0, view.rows - 1);
  std::vector<u8> parted(view.columns + 1, 0);
  for (int begin = 0, end, before = 0; begin < view.columns; begin = end) {
    int grey = 0;
    for (end = begin; end < view.columns && bottom[end].matched() == bottom[begin].matched(); ++end)
      grey += bottom[end].grey;
    grey /= end - begin;
    parted[begin] = !as_bright(grey, std::exchange(before, grey));
  }
  return parted;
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
      if (cell.matched() && at(0) < kFitM) points.push_back({at(0), at(1), at(2)});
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

// The unmatched cells that run on from under the robot are floor, up to an outline that could stand on its plane. A
// column that runs to the horizon with no edge, or into something that floats, has none. Nor has a patch without a few
// matches on the plane in or round it, or a grain or an outline that lies on the plane.
inline void find_plain_floor(const survey::View& view, const u8* views, survey::Cell* cells) {
  using namespace survey;
  constexpr int kPatchWitnesses = 4;  // Fewer may be chance.
  const int columns = view.columns, rows = view.rows;
  const auto at = [&](int x, int y) -> Cell& { return cells[view.at(x, y)]; };
  const auto fits = [](const Cell& cell) {
    return cell.matched() && magnitude(cell.disparity - cell.plane) <= kDoubtPx;
  };
  // Along five cells, an edge of half the usual step stands out from the floor's own grain.
  const auto edge = [&](int x, int y) {
    const auto step = [&](int column, int) { return at(column, y + 1).grey - at(column, y).grey; };
    return magnitude(window(x, y, 2, 0, step)) > 5 * kEdgeGrey * 3 / 8;
  };
  std::vector<int> tops(columns + 1, rows);
  for (int x = 0; x < columns; ++x) {
    int y = rows - 1;
    while (y > 0 && at(x, y).plane >= 0 && (fits(at(x, y)) || (at(x, y).disparity <= at(x, y).plane && !edge(x, y))))
      --y;
    const Cell &end = at(x, y), &last = at(x, y + 1);
    if (end.disparity <= last.plane + 2 * kDoubtPx && last.plane >= 0 && (end.plane >= 0 || edge(x, y)))
      tops[x] = y + 1;
    else if (end.plane <
             0)  // A faint grain fades with distance, and with no outline that would pass for a wall's foot.
      for (; y < rows; ++y)
        if (at(x, y).source == kSheared) at(x, y).source = kNothing, at(x, y).disparity = -1;
  }
  // Farther on, so is what runs on from matched floor with no change of brightness, up to an edge below the horizon.
  for (int x = 0; x < columns; ++x)
    for (int foot = rows - 1 - kSmearCells, y; foot > 0 && at(x, foot).plane > 0; foot = lesser(y, foot - 1)) {
      const int grey = at(x, foot + kSmearCells).grey;
      const auto same = [&](const Cell& cell) { return magnitude(cell.grey - grey) <= kEdgeGrey + grey / 16; };
      for (y = foot - 1;
           fits(at(x, foot)) && !at(x, y).matched() && at(x, y).plane > 0 && y > 0 && same(at(x, y)) && !edge(x, y);)
        --y;
      if (at(x, y).plane <= 0 || at(x, y).disparity > at(x, y + 1).plane + 2 * kDoubtPx) continue;
      for (int row = y + 1; row < foot; ++row) at(x, row).source = kPlain, at(x, row).disparity = at(x, row).plane;
    }
  const std::vector<u8> parted = ground::partings(view, cells);
  for (int begin = 0, end; begin < columns; begin = greater(end, begin + 1)) {
    int witnesses = 0;
    for (end = begin; tops[end] < rows && (end == begin || !parted[end]); ++end)
      for (int y = tops[end] - 1; y < rows; ++y) witnesses += at(end, y).plane >= 0 && fits(at(end, y));
    if (begin < end && witnesses < kPatchWitnesses) {
      std::vector<int> heights(&tops[begin], &tops[end]);
      std::nth_element(heights.begin(), heights.begin() + heights.size() / 2, heights.end());
      if (!outline::on_floor(view, views, cells, tops.data(), begin, end) &&
          !grain::shows_floor(view, views, cells, {begin, end, heights[heights.size() / 2], rows}))
        continue;
    }
    for (int x = begin; x < end; ++x)
      for (int y = tops[x]; y < rows; ++y)
        if (Cell& cell = at(x, y); !cell.matched()) cell.source = kPlain, cell.disparity = cell.plane;
  }
}

// Marks the plain floor that runs on along its row into matched floor of its own brightness, as to both sides of a
// seam. The matching window carries the floor into a plain thing too, but not so far.
inline void join_plain_floor(const survey::View& view, survey::Cell* cells) {
  using namespace survey;
  const auto alike = [](const Cell& a, const Cell& b) { return magnitude(a.grey - b.grey) <= kEdgeGrey / 2; };
  for (Cell* row = cells; row < cells + view.rows * view.columns; row += view.columns)
    for (const int side : {-1, 1}) {
      const auto at = [&](int x) -> Cell& { return row[side > 0 ? x : view.columns - 1 - x]; };
      bool joined = false;
      for (int x = 1; x < view.columns; ++x) {
        int count = 0;
        for (int back = x - 1; at(x).source == kPlain && back >= greater(x - 4 * kSmearCells, 0); --back) {
          if (!at(back).matched() || !at(back).floor()) break;
          count += alike(at(back), at(x));
        }
        joined = at(x).source == kPlain && (count > kSmearCells || (joined && alike(at(x - 1), at(x))));
        at(x).joined |= joined;
      }
    }
}
