// What the survey's steps share. survey_steps.h calls them in order. They run on the host, for both
// backends. Disparities are in pixels of the image, and lengths in metres.
#pragma once
#include <math.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "layout.h"

namespace survey {

constexpr float kSlope = 0.14f;       // 8 degrees. Whatever rises or falls faster is no floor.
constexpr float kFlatM = 0.02f;       // A floor is this flat, and is measured this well near by.
constexpr float kDoubtPx = 0.75f;     // The least that a cell's disparity may be off by.
constexpr int kSmearCells = 2;        // The matching window carries a surface this far past its outline.
constexpr float kOutlinePx = 4;       // A step in disparity from one thing to another.
constexpr float kAlike = 0.3f;        // The two ends of one slanted surface may also differ by this share.
constexpr int kEdgeGrey = 8;          // A step in brightness from one cell to the next. Noise and shading make less.
constexpr float kFarthestPx = 0.25f;  // Stands in for a disparity of zero.

struct Cell;

// These mirror the dtypes in onboard/kernels/survey.py.
struct View {
  float origin[3], rays[3][3], to_cells[3][3];  // Cell (x, y) at depth z is at origin + z * rays * (x, y, 1).
  float scale;                                  // The disparity at 1 m.
  float lowest, highest, step_down, range;
  float extra_px;      // Self-calibration's addition to every margin.
  float centre_share;  // Of the baseline, from the left camera to the next.
  float eye;           // The camera's height above the floor's plane, once that is fitted.
  int columns, rows, cell_px, layers;
  int width, height, cameras;  // Of the images.

  int at(int x, int y) const { return clamp(y, 0, rows - 1) * columns + clamp(x, 0, columns - 1); }
  float along(int axis, float x, float y) const { return rays[axis][0] * x + rays[axis][1] * y + rays[axis][2]; }
  float depth(float disparity) const { return scale / greater(disparity, kFarthestPx); }
  bool edge(const Cell* cells, int x, int y) const;  // Between a cell and the one below it.
  int step(const Cell* cells, int x, int y) const;   // In brightness, between a cell and the one to its right.
};

enum Source : u8 { kNothing, kMatched, kPlain, kStanding, kHanging, kWall, kSheared };

// What the level edges of a cell's band say of it. Zero says nothing.
struct Backdrop {
  float far;  // Nothing is nearer, unless it has a foot of its own.
  i16 band;   // Its number.
};

struct Cell {
  float disparity;  // Negative while there is nothing to go by.
  float worst;      // The nearest that it may be.
  float rise;       // Of its ray above the floor's plane, for each metre of depth.
  float ground;     // How far the ground there is above that plane.
  float plane;      // The plane's own disparity, which is negative above the horizon.
  float low;        // Anything at most this near is low enough to be floor.
  float pit;        // The depth at which its ray goes down through where the ground should be, or zero.
  float bulge;
  Backdrop backdrop;
  u8 grey, sure;
  Source source;
  u8 footed, ended, bare, narrow, outlined;
  u8 dome;         // It bulges, and its whole outline is in view.
  u8 brink_grey;   // Of the blank, if its pit is a guess from a blank with no floor beyond. Otherwise zero.
  u8 dark;         // It is a blank so much darker than the floor that it may be a plain hole's wall.
  u8 past_floor;   // Below it, the floor's look ends at a blank that is either a wall or lower ground.
  u8 joined;       // It is plain floor that runs on sideways into matched floor, with no outline between.
  u8 recalled;     // It is as bright as a floor that the robot has come over, or is a flat mat before such floor.
  u8 rail;         // It lies on a line between two posts.
  u8 smooth;       // It has no noise, and no more texture than rounding leaves.
  u8 kerb;         // It is a low blank whose top edge or end is shown to be in the height band.
  u8 may_be_kerb;  // It was seen to have a foot, and its top edge is more likely in that band than under it.
  u8 loomed;       // Looming placed it: beside a raised edge, on the floor, or on a pattern. Or it is a recalled mat.
  u8 repeats;      // It shows a pattern that repeats, so it may be matched a period too far.

  bool matched() const { return source == kMatched || source == kSheared; }
  bool placed() const { return matched() || source == kPlain; }
  bool floor() const { return source == kPlain || (matched() && disparity <= low); }
  void hang(float at) { source = kHanging, disparity = at, worst = bulge = 0, bare = narrow = dome = 0; }
};

inline bool View::edge(const Cell* cells, int x, int y) const {
  return magnitude(cells[at(x, y)].grey - cells[at(x, y + 1)].grey) > kEdgeGrey;
}

inline int View::step(const Cell* cells, int x, int y) const {
  return magnitude(cells[at(x + 1, y)].grey - cells[at(x, y)].grey);
}

// Whether a brightness may be of the same floor as another, in another part of the view.
inline bool as_bright(int grey, int floor_grey) { return magnitude(grey - floor_grey) <= kEdgeGrey + floor_grey / 8; }

// How far past a peak's highest sample its top lies, from how much lower the samples before and after it are.
inline float past_peak(float before, float after) { return (before - after) / (2 * (before + after) + 1e-6f); }

// Adds up a row of cells of one image, down each column of pixels.
template <typename Sum>
void sum_rows(const View& view, const u8* image, int y, Sum* __restrict__ sums) {
  const int width = view.width;
  std::fill_n(sums, width, 0);
  for (const u8 *row = image + y * view.cell_px * width, *end = row + view.cell_px * width; row < end; row += width)
    for (int x = 0; x < width; ++x) sums[x] += row[x];
}

// Makes the square part of positive definite normal equations diagonal. No rows need swapping.
template <int kRows, int kColumns>
void eliminate(double (&normal)[kRows][kColumns]) {
  for (int pivot = 0; pivot < kRows; ++pivot)
    for (int row = 0; row < kRows; ++row) {
      const double share = row == pivot ? 0 : normal[row][pivot] / normal[pivot][pivot];
      for (int column = 0; column < kColumns; ++column) normal[row][column] -= share * normal[pivot][column];
    }
}

// Adds up value(x, y) over the cells that are at most so far from this one. The border cells repeat.
template <typename Value>
float window(int x, int y, int across, int down, Value value) {
  float sum = 0;
  for (int row = y - down; row <= y + down; ++row)
    for (int column = x - across; column <= x + across; ++column) sum += value(column, row);
  return sum;
}

}  // namespace survey
