// The map's records, and what its rules ask of them. onboard/perception/grid.py states those rules, and owns the
// buffers. voxels.h and holes.h apply them, in the order of grid_update.h. They run on the host, for both backends.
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
  u8 grey;        // How bright it was.
  u8 wall, rail;  // As its ray had them.
  u8 shapings;    // The frames in which a shaped ray ended here or beside it.
  u8 shaped;      // Those were enough to last.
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
  u8 grey;
  u8 shaped;  // It ends on a blank whose shape places it: a dome's whole outline, or the rise of a bar's edge.
  u8 dark;    // As its cell is.
  u8 wall;    // It ends on a standing blank that is as high as a wall or the view, or that the floor gives way to.
  u8 joined, rail;  // As its cell is.
};

struct Column {
  float free;          // How far the height band is known to be empty.
  float depth, worst;  // Of its nearest obstacle.
  float seen_depth;    // Of its nearest matched one.
  int seen_row;
  float closing;
  float clean;      // How far it is known to hold no dirty glass.
  float free_from;  // Nearer than this, a plain thing could stand unnoticed.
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

// Whether an upright outline with no match passes near a ray, and has this brightness on one side or between. A point
// may lie beside its thing by the matching window's smear and the gait's sway.
inline bool unmatched_outline(const Frame& frame, const Ray* rays, int column, int row, float depth, int grey) {
  const float cell_m = depth * hypotf(frame.rays[0][0], frame.rays[1][0]);
  const int reach = survey::kSmearCells + (int)lesser(frame.cell / 2 / cell_m, (float)frame.columns);
  const Ray *own = rays + row * frame.columns, *next = own + (row ? -frame.columns : frame.columns * (frame.rows > 1));
  const auto steps = [](const Ray* at) {
    const int least = survey::kEdgeGrey + at->grey / 16;
    return !at[-1].seen && !at->seen && !at[1].seen && magnitude(at[1].grey - at[-1].grey) > least;
  };
  int darkest = 255, brightest = 0;
  bool found = false;
  for (int x = greater(column - reach, 1); x <= lesser(column + reach, frame.columns - 2); ++x) {
    found |= steps(own + x) && steps(next + x);
    darkest = lesser(darkest, (int)own[x].grey), brightest = greater(brightest, (int)own[x].grey);
  }
  return found && grey >= darkest - kAlikeGrey && grey <= brightest + kAlikeGrey;
}

// Whether a thin level line passes near a ray, and stands out toward this brightness.
inline bool on_line(const Frame& frame, const Ray* rays, int column, int row, int grey) {
  using survey::kSmearCells;
  const auto mean = [&](int y) {
    const Ray* own = rays + clamp(y, 0, frame.rows - 1) * frame.columns;
    const auto at = [&](int x, int) { return own[clamp(x, 0, frame.columns - 1)].grey; };
    return survey::window(column, y, kSmearCells, 0, at) / (2 * kSmearCells + 1);
  };
  for (int y = row - kSmearCells; y <= row + kSmearCells; ++y) {
    const float up = mean(y - 2 * kSmearCells), down = mean(y + 2 * kSmearCells), sign = 2 * grey < up + down ? -1 : 1;
    if (lesser(sign * (mean(y) - up), sign * (mean(y) - down)) > survey::kEdgeGrey) return true;
  }
  return false;
}

// Whether floor is shown beyond this depth, by a ray or under it. A wall that stood there would hide it.
inline bool floor_beyond(const Frame& frame, const Ray* rays, int column, int row, float depth) {
  for (int y = row; y < frame.rows; ++y)
    if (const Ray& ray = rays[y * frame.columns + column];
        (ray.joined || (ray.ground && ray.seen)) && ray.worst > depth)
      return true;
  return false;
}

// Whether a voxel was taken from a band that is now shown to be farther off.
inline bool is_of_far_band(const Frame& frame, const Ray* rays, const Voxel& voxel, float depth) {
  float far = INFINITY;
  for (int y = 0; voxel.band && y < frame.rows; ++y)
    if (const Ray& ray = rays[y * frame.columns + frame.columns / 2]; ray.backdrop.band == voxel.band)
      far = lesser(far, ray.backdrop.far);
  return far < INFINITY && far > greater(depth, 0.f);
}

// The worst depth at which this frame has the edge that a voxel was placed by, in its column. Infinite if it has none.
inline float loomed_again(const Frame& frame, const Ray* rays, const Voxel& voxel, int column) {
  float worst = INFINITY;
  for (int y = 0; voxel.band && y < frame.rows; ++y)
    if (const Ray& ray = rays[y * frame.columns + column]; ray.bar && ray.shaped && ray.backdrop.band == voxel.band)
      worst = lesser(worst, ray.worst);
  return worst;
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

// Missing ground and blanks are found a stretch at a time, so one or two voxels of them are what is left of a mistake.
inline bool is_speck(const Frame& frame, const u8* evidence, int cell, bool pit) {
  for (const int reach : {1, 3}) {  // The first is quicker, and seldom needs the second.
    int count = 0;
    around(frame, cell, reach, [&](int index, int layer) { count += (layer == kPit) == pit && evidence[index]; });
    if (count > 2) return false;
  }
  return true;
}

// Whether a cell holds part of a scrap: a thing of a few cells that floats above the cameras, all out of view.
inline bool is_scrap(const Frame& frame, const u8* evidence, const Voxel* voxels, int cell) {
  const int row = cell / frame.side, column = cell % frame.side;
  for (int x = greater(row - kScrapCells, 0); x <= lesser(row + kScrapCells, frame.side - 1); ++x)
    for (int y = greater(column - kScrapCells, 0); y <= lesser(column + kScrapCells, frame.side - 1); ++y) {
      const bool rim = greater(magnitude(x - row), magnitude(y - column)) == kScrapCells;
      for (int index = (x * frame.side + y) * frame.layers, end = index + frame.layers; index < end; ++index)
        if (evidence[index] && (rim || voxels[index].in_view || voxels[index].z < frame.origin[2])) return false;
    }
  return true;
}

// Whether nothing bears out an inferred voxel. What was taken to stand on something needs a voxel in the layer under
// it. A scrap that was taken to hang needs a match on its outline.
inline bool is_baseless(const Frame& frame, const u8* evidence, const Voxel* voxels, int index) {
  const int cell = index / frame.layers, own = index % frame.layers;
  bool based = false;
  around(frame, cell, kScrapCells - 1, [&](int other, int layer) {
    based |= evidence[other] && (voxels[index].bar ? voxels[other].seen : layer == own - 1);
  });
  return !based && (!voxels[index].bar || is_scrap(frame, evidence, voxels, cell));
}

inline bool is_shown(const Frame& frame, const Voxel& voxel) {
  return voxel.in_view && frame.now - voxel.hit < frame.fleeting;
}

// Whether a surface within `reach` has just gone from two layers, and is left in none. It may have to be a matched one.
inline bool has_gone(const Frame& frame, const u8* evidence, const Voxel* voxels, int cell, int reach, bool matched) {
  u32 gone = 0;
  bool stands = false;
  around(frame, cell, reach, [&](int index, int layer) {
    const Voxel& other = voxels[index];
    stands |= evidence[index] && is_shown(frame, other);
    gone |= (u32)(!evidence[index] && frame.now - other.gone[matched] < 2 * frame.fleeting) << layer;
  });
  return gone & (gone - 1) && !stands;
}

// The voxels that are joined to this one, if all are guesses that float above the cameras, unshown. Or else none.
inline std::vector<int> floating_guess(const Frame& frame, const u8* evidence, const Voxel* voxels, int index) {
  std::vector<int> joined{index};
  bool floats = true;
  for (size_t next = 0; floats && next < joined.size(); ++next)
    around(frame, joined[next] / frame.layers, kScrapCells - 1, [&](int other, int) {
      if (!evidence[other] || std::count(joined.begin(), joined.end(), other)) return;
      const Voxel& voxel = voxels[other];
      floats &= !voxel.seen && !voxel.glass && !voxel.shaped && !is_shown(frame, voxel) && voxel.z > frame.origin[2];
      joined.push_back(other);
    });
  return floats ? joined : std::vector<int>{};
}

// Whether a wide blank of this brightness lies at the bottom of the view, and floor beyond shows most of it to be
// ground.
inline bool is_mat(const Frame& frame, const Ray* rays, int grey) {
  const Ray* bottom = rays + (frame.rows - 1) * frame.columns;
  int alike = 0, ground = 0;
  for (const Ray* ray = bottom; ray < bottom + frame.columns; ++ray)
    if (!ray->seen && magnitude(ray->grey - grey) <= kAlikeGrey) ++alike, ground += ray->ground;
  return 2 * ground > greater(alike, frame.columns / 2);
}

}  // namespace grid
