// How far the cameras moved between two frames: the motion that best lays the first one's matched cells on the second's
// brightness. It takes no corners, so it is cheap enough for every frame, but it needs a guess within a cell or two.
#pragma once
#include "grid.h"
#include "survey.h"

namespace travel {

constexpr int kAxes = 6;                           // Forward, leftward, up, and the turns about those.
constexpr int kLandmarks = 240;                    // More add time and no accuracy.
constexpr float kLeastSlope = 1;                   // Grey levels a cell. Noise makes less.
constexpr float kMissCells = 0.25f;                // A landmark that lands farther off loses its say.
constexpr float kBobM = 0.015f, kTiltRad = 0.01f;  // What a trot and an attitude sensor leave unknown.

// These mirror the dtypes in onboard/kernels/travel.py.
struct Camera {
  float origin[3], rays[3][3], to_cells[3][3];  // In the level frame.
};

struct Result {
  float step[3];                     // Forward, leftward and the turn.
  float spread;                      // The deviation of the least certain of those, with a radian counted as a metre.
  float agreement, floor_agreement;  // The shares of all landmarks that agree, and that agree and are floor.
};

struct Landmark {
  float at[3], grey, tolerance;
  bool floor;
};

struct Fit {
  float motion[kAxes], cost;
  Result result;
};

// One round of Gauss-Newton. The cost and the result are of the motion before it, but for the result's step.
inline void improve(Fit& fit, const std::vector<Landmark>& landmarks, const Camera& camera, const float* grey,
                    int columns, int rows, float gain) {
  float sums[kAxes][8] = {}, squares = 0, weights = 0, agreeing = 0, floor = 0, landed = 0, cost = 0;
  const float *m = fit.motion, cos = cosf(m[5]), sin = sinf(m[5]);
  for (const Landmark& landmark : landmarks) {
    const float dx = landmark.at[0] - m[0], dy = landmark.at[1] - m[1], dz = landmark.at[2] - m[2];
    const float x = cos * dx + sin * dy - m[4] * dz, y = cos * dy - sin * dx + m[3] * dz, z = dz + m[4] * x - m[3] * y;
    float h[3];
    for (int i = 0; i < 3; ++i)
      h[i] = camera.to_cells[i][0] * (x - camera.origin[0]) + camera.to_cells[i][1] * (y - camera.origin[1]) +
             camera.to_cells[i][2] * (z - camera.origin[2]);
    const float inverse = 1 / h[2], u = h[0] * inverse, v = h[1] * inverse;
    if (!(h[2] > 0 && u >= 0 && v >= 0 && u < columns - 1 && v < rows - 1)) continue;
    const float *at = grey + (int)v * columns + (int)u, a = u - (int)u, b = v - (int)v;
    const float upper = at[0] + a * (at[1] - at[0]), lower = at[columns] + a * (at[columns + 1] - at[columns]);
    const float across = (at[1] - at[0]) * (1 - b) + (at[columns + 1] - at[columns]) * b, down = lower - upper;
    const float scale = 1 / landmark.tolerance, miss = (upper + b * down - gain * landmark.grey) * scale,
                weight = 1 / (1 + miss * miss);
    float g[3];
    for (int i = 0; i < 3; ++i)
      g[i] = (across * (camera.to_cells[0][i] - u * camera.to_cells[2][i]) +
              down * (camera.to_cells[1][i] - v * camera.to_cells[2][i])) *
             inverse * scale;
    const float terms[8] = {g[0] * cos - g[1] * sin, g[0] * sin + g[1] * cos, g[2], y * g[2] - z * g[1],
                            z * g[0] - x * g[2],     x * g[1] - y * g[0],     miss, 0};
    for (int row = 0; row < kAxes; ++row)
      for (int column = 0; column < 8; ++column) sums[row][column] += weight * terms[row] * terms[column];
    squares += weight * miss * miss, weights += weight, cost += 1 - weight, ++landed;
    agreeing += weight > 0.5f, floor += weight > 0.5f && landmark.floor;
  }
  const float variance = (squares + 1) / (weights + 1);
  double normal[kAxes][2 * kAxes + 1] = {};
  for (int row = 0; row < kAxes; ++row) {
    const float deviation = row == 2               ? kBobM
                            : row == 3 || row == 4 ? kTiltRad
                                                   : 1,
                stiffness = variance / (deviation * deviation);
    std::copy_n(sums[row], kAxes + 1, normal[row]);
    normal[row][row] += stiffness, normal[row][kAxes] -= stiffness * m[row], normal[row][kAxes + 1 + row] = variance;
  }
  survey::eliminate(normal);
  float spread = 0;
  for (int row = 0; row < kAxes; ++row) {
    fit.motion[row] += normal[row][kAxes] / normal[row][row];
    if (row < 2 || row == 5) spread = greater<float>(spread, sqrt(normal[row][kAxes + 1 + row] / normal[row][row]));
  }
  const float counted = greater(landed, kLandmarks / 4.f);  // Too few cannot agree.
  fit.cost = 1 - (landed - cost) / counted;
  fit.result = {{m[0], m[1], m[5]}, spread, agreeing / counted, floor / counted};
}

}  // namespace travel

// One item is a guess: forward, leftward and the turn. The one that fits best after a few rounds gets a few more.
KERNEL(measure_travel, const travel::Camera* cameras, const grid::Ray* rays, const float* before, const float* after,
       const float* guesses, travel::Result* result, int columns, int rows) {
  using namespace travel;
  std::vector<int> usable;
  const auto slope = [&](int i) {
    return (magnitude(before[i + 1] - before[i - 1]) + magnitude(before[i + columns] - before[i - columns])) / 2;
  };
  float sums[2] = {1, 1};
  for (int y = 1; y < rows - 1; ++y)
    for (int i = y * columns + 1; i < (y + 1) * columns - 1; ++i) {
      sums[0] += before[i], sums[1] += after[i];
      if (rays[i].seen && rays[i].layer != grid::kPit && slope(i) >= kLeastSlope) usable.push_back(i);
    }
  std::vector<Landmark> landmarks(lesser<size_t>(usable.size(), kLandmarks));
  for (size_t n = 0; n < landmarks.size(); ++n) {
    const int i = usable[n * usable.size() / landmarks.size()];
    landmarks[n] = {{}, before[i], kMissCells * slope(i) + kLeastSlope / 2, (bool)rays[i].ground};
    for (int axis = 0; axis < 3; ++axis) {
      const float* terms = cameras[0].rays[axis];
      landmarks[n].at[axis] =
          cameras[0].origin[axis] + (terms[0] * (i % columns) + terms[1] * (i / columns) + terms[2]) * rays[i].depth;
    }
  }
  const auto improved = [&](Fit fit) {
    for (int round = 0; round < 4; ++round)
      improve(fit, landmarks, cameras[1], after, columns, rows, sums[1] / sums[0]);
    return fit;
  };
  Fit best{{}, INFINITY, {}};
  for (const float* guess = guesses; guess < guesses + 3 * items; guess += 3)
    if (const Fit fit = improved({{guess[0], guess[1], 0, 0, 0, guess[2]}, 0, {}}); fit.cost < best.cost) best = fit;
  *result = improved(best).result;
}
