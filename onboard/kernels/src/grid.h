// The map's records, and what its steps share. onboard/perception/grid.py states those rules, and owns the
// buffers. grid_update.h gives the order of the steps that apply them. They run on the host, for both backends.
#pragma once
#include <math.h>
#include <string.h>

#include <algorithm>
#include <vector>

#include "survey.h"

namespace grid {

// A remembered point is the nearest of many measurements, so it may be farther off than one margin.
constexpr float kDoubt = 1.5f;
constexpr float kUnlike = 1.5f;  // A ratio of brightness. A step in exposure makes less.
constexpr int kAlikeGrey = 8;    // Shading changes a plain surface by less as the robot nears it.
constexpr int kScrapCells = 3;   // A table top or a shelf reaches farther from any of its points.
constexpr int kPit = 0;          // The layer under the band, which holds missing ground.

// These mirror the dtypes in onboard/kernels/grid.py.
struct Voxel {
  float x, y, z;      // The surface, as measured.
  float toward[2];    // A metre of depth toward the camera that measured it.
  float doubt;        // How far off it may be, either way.
  float margin;       // How much nearer than measured it is taken to be. Later frames bring this down.
  float walked, hit;  // The odometer and the clock, when it was last hit.
  float expires;      // Infinite while it lasts.
  float gone[2];      // The clock, when a surface was last seen to go from here: any, and a matched one.
  float closing;
  i16 band;  // That its ray was part of.
  u8 seen, bar, in_view;
  u8 lasted;  // At some time.
  u8 sure, glass;
  u8 grey;                    // How bright it was.
  u8 wall, rail, past_floor;  // As its ray had them.
  u8 loose;     // It is glass that may not be here: a pair may have placed it too near, or the rest of it has moved.
  u8 shapings;  // The frames in which a shaped ray ended here or beside it.
  u8 shaped;    // Those were enough to last.
};

struct Ray {
  float depth, worst;  // Along the optical axis.
  float sure_from;     // It says nothing of what is nearer than this.
  survey::Backdrop backdrop;
  signed char layer;  // That it ends in, or -1.
  u8 seen, ground;
  u8 bar;         // It ends on a plain surface that is placed by its left and right ends alone.
  u8 shows_bars;  // If there were such a surface before its end, it would have ended there.
  u8 glass;
  u8 at_flank;  // It ends where a pair also places any pane that is farther off.
  u8 grey;
  u8 shaped;  // It ends on a blank whose shape places it: a dome's whole outline, or the rise of a bar's edge.
  u8 dark;    // As its cell is.
  u8 wall;    // It ends on a standing blank that is as high as a wall or the view, or that the floor gives way to.
  u8 joined, rail, repeats, past_floor;  // As its cell is.
};

struct Column {
  float free;          // How far the height band is known to be empty.
  float depth, worst;  // Of its nearest obstacle.
  float seen_depth;    // Of its nearest matched one.
  int seen_row;
  float closing;
  float clean;      // How far it is known to hold no dirty glass.
  float free_from;  // Nearer than this, only the left camera sees it.
  int layer;        // Of its nearest obstacle.
  int hung;         // Whether that is placed by its ends alone.
};

struct Frame {
  float origin[3], rays[3][3], to_cells[3][3];  // In the grid's own frame, which has its corner at zero.
  float cell, now, walked, lasting_range, fleeting, keep, drift, passing;
  int side, layers, columns, rows, lasting_evidence, full_evidence;
};

// The column, row and depth of a point.
inline void project(const Frame& frame, float x, float y, float z, float (&at)[3]) {
  x -= frame.origin[0], y -= frame.origin[1], z -= frame.origin[2];
  for (int i = 0; i < 3; ++i) at[i] = frame.to_cells[i][0] * x + frame.to_cells[i][1] * y + frame.to_cells[i][2] * z;
  const float depth = greater(at[2], 1e-3f);
  at[0] = at[0] / depth + 0.5f, at[1] = at[1] / depth + 0.5f;
}

inline bool ahead(const Frame& frame, const float (&at)[3]) { return at[2] > 0 && at[0] >= 0 && at[0] < frame.columns; }

inline bool unlike(int grey, int other) { return greater(grey, other) > kUnlike * (lesser(grey, other) + 8); }

// The least that `value` gives for the rays of a column that are of a voxel's band. Infinite if none is.
template <typename Value>
float least_in_band(const Frame& frame, const Ray* rays, const Voxel& voxel, int column, Value value) {
  float least = INFINITY;
  for (int y = 0; voxel.band && y < frame.rows; ++y)
    if (const Ray& ray = rays[y * frame.columns + column]; ray.backdrop.band == voxel.band)
      least = lesser(least, value(ray));
  return least;
}

// Calls visit(index) for each byte that is not zero. Nearly all are.
template <typename Visit>
void each_set(const u8* bytes, int count, Visit visit) {
  constexpr int kWords = 8, kBlock = kWords * sizeof(i64);
  for (int start = 0; start < count; start += kBlock) {
    i64 words[kWords], any = start + kBlock > count;
    if (!any) {
      memcpy(words, bytes + start, kBlock);
      for (const i64 word : words) any |= word;
    }
    for (int i = start; any && i < lesser(start + kBlock, count); ++i)
      if (bytes[i]) visit(i);
  }
}

// Calls visit(index, layer) for every voxel of the cells that are at most `reach` from this one.
template <typename Visit>
void around(const Frame& frame, int cell, int reach, Visit visit) {
  const int row = cell / frame.side, column = cell % frame.side;
  for (int x = greater(row - reach, 0); x <= lesser(row + reach, frame.side - 1); ++x)
    for (int y = greater(column - reach, 0); y <= lesser(column + reach, frame.side - 1); ++y)
      for (int layer = 0; layer < frame.layers; ++layer) visit((x * frame.side + y) * frame.layers + layer, layer);
}

inline bool is_shown(const Frame& frame, const Voxel& voxel) {
  return voxel.in_view && frame.now - voxel.hit < frame.fleeting;
}

inline bool just_gone(const Frame& frame, const Voxel& voxel, bool matched) {
  return frame.now - voxel.gone[matched] < 2 * frame.fleeting;
}

// Whether an upright surface within `reach` has just gone, and is left in no layer. It may have to be a matched one. It
// must be a pane, or have been in two layers and over a cell high: rays that graze an underside wear it in two as well.
inline bool has_gone(const Frame& frame, const u8* evidence, const Voxel* voxels, int cell, int reach, bool matched) {
  u32 layers = 0;
  float lowest = INFINITY, highest = -INFINITY;
  bool stands = false, pane = false;
  around(frame, cell, reach, [&](int index, int layer) {
    const Voxel& other = voxels[index];
    stands |= evidence[index] && is_shown(frame, other);
    if (evidence[index] || !just_gone(frame, other, matched)) return;
    layers |= 1u << layer, pane |= other.glass, lowest = lesser(lowest, other.z), highest = greater(highest, other.z);
  });
  return !stands && (pane || (layers & (layers - 1) && highest - lowest > frame.cell));
}

}  // namespace grid
