// The map's update. onboard/perception/grid.py states the rule, and owns the buffers. It runs on the host, on one
// thread, for both backends.
#pragma once
#include <math.h>

#include "layout.h"

namespace grid {

// A remembered point is the nearest of many measurements, so it may be farther off than one margin.
constexpr float kDoubt = 1.5f;

// These mirror the dtypes in onboard/kernels/grid.py.
struct Voxel {
  float x, y, z;      // The surface, as measured.
  float toward[2];    // A metre of depth toward the camera that measured it.
  float doubt;        // How far off it may be, either way.
  float margin;       // How much nearer than measured it is taken to be. Later frames bring this down.
  float walked, hit;  // The odometer and the clock, when it was last hit.
  float expires;      // Infinite while it lasts.
  float gone;         // The clock, when it was last seen to go.
  float closing;
  u8 seen, bar, in_view;
  u8 lasted;  // At some time.
};

struct Ray {
  float depth, worst;  // Along the optical axis.
  float sure_from;     // It says nothing of what is nearer than this.
  float closing;
  signed char layer;  // That it ends in, or -1.
  u8 seen, weight;
  u8 bar;         // It ends on a plain surface that is placed by its left and right ends alone.
  u8 shows_bars;  // If there were such a surface before its end, it would have ended there.
  u8 spare[3];
};

struct Column {
  float free;          // How far the height band is known to be empty.
  float depth, worst;  // Of its nearest obstacle.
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

// Calls visit(index, layer) for every voxel of the cells that are at most `reach` from this one.
template <typename Visit>
void around(const Frame& frame, int cell, int reach, Visit visit) {
  const int row = cell / frame.side, column = cell % frame.side;
  for (int x = greater(row - reach, 0); x <= lesser(row + reach, frame.side - 1); ++x)
    for (int y = greater(column - reach, 0); y <= lesser(column + reach, frame.side - 1); ++y)
      for (int layer = 0; layer < frame.layers; ++layer) visit((x * frame.side + y) * frame.layers + layer, layer);
}

}  // namespace grid

// One item is a row of floor cells. A cell is free when it is nearer than its image column is known to be empty.
KERNEL(mark_free, const grid::Frame* frame, const grid::Column* columns, float* free_at) {
  FOR_EACH(row)
  for (int column = 0; column < frame->side; ++column) {
    const float* to_depth = frame->to_cells[2];
    const float x = (row + 0.5f) * frame->cell - frame->origin[0], y = (column + 0.5f) * frame->cell - frame->origin[1];
    if (to_depth[0] * x + to_depth[1] * y <= 0) continue;  // Half the grid is behind the camera.
    float at[3];
    grid::project(*frame, (row + 0.5f) * frame->cell, (column + 0.5f) * frame->cell, frame->origin[2], at);
    if (grid::ahead(*frame, at) && at[2] < columns[(int)at[0]].free)
      free_at[row * frame->side + column] = frame->walked;
  }
}

// One item is an occupied voxel. Rays push its worst case back to their own, and lower it if they pass right through.
// The nine rays round it must all end beyond it, and one be sure, since neither it nor they are placed to within one.
KERNEL(lower_voxels, const grid::Frame* frame, const grid::Ray* rays, const i64* occupied, u8* evidence,
       grid::Voxel* voxels) {
  FOR_EACH(item) {
    grid::Voxel& voxel = voxels[occupied[item]];
    u8& own = evidence[occupied[item]];
    voxel.closing = 0;
    if (frame->walked - voxel.walked > frame->keep) own = 0;
    float at[3];
    grid::project(*frame, voxel.x, voxel.y, voxel.z, at);
    const float depth = at[2];
    voxel.in_view = grid::ahead(*frame, at) && at[1] >= 0 && at[1] < frame->rows;
    if (!voxel.in_view || !own) continue;
    const int column = (int)at[0], row = (int)at[1];
    const grid::Ray* ray = rays + row * frame->columns + column;
    bool entitled = true;
    float clear = ray->worst, sure_from = ray->sure_from;
    for (int y = greater(row - 1, 0); y < lesser(row + 2, frame->rows); ++y)
      for (int x = greater(column - 1, 0); x < lesser(column + 2, frame->columns); ++x) {
        const grid::Ray& other = rays[y * frame->columns + x];
        clear = lesser(clear, other.worst), sure_from = lesser(sure_from, other.sure_from);
        entitled &= other.shows_bars || !voxel.bar;
      }
    if (depth < sure_from || !entitled) continue;
    if (clear <= depth) {
      voxel.margin = lesser(voxel.margin, depth - clear);
      continue;
    }
    // What passes very close leaves the view while it is still in the way, so its trace is left to expire.
    own = (u8)greater(own - (voxel.seen ? ray->weight : frame->lasting_evidence), depth < frame->passing ? 1 : 0);
    if (own < frame->lasting_evidence) voxel.expires = lesser(voxel.expires, frame->now + frame->fleeting);
    if (own <= 1) voxel.gone = own ? voxel.expires : frame->now;
  }
}

// One item is a ray. It raises the voxel that it ends in, to one more than the most that any beside it had.
KERNEL(raise_voxels, const grid::Frame* frame, const grid::Ray* rays, u8* evidence, grid::Voxel* voxels) {
  FOR_EACH(item) {
    const grid::Ray& ray = rays[item];
    if (ray.layer < 0) continue;
    float along[3], at[3];
    for (int i = 0; i < 3; ++i) {
      const float* terms = frame->rays[i];
      along[i] = terms[0] * (item % frame->columns) + terms[1] * (item / frame->columns) + terms[2];
      at[i] = frame->origin[i] + along[i] * ray.depth;
    }
    const float row = at[0] / frame->cell, column = at[1] / frame->cell;
    if (!(lesser(row, column) >= 1 && greater(row, column) < frame->side - 1)) continue;
    const int cell = (int)row * frame->side + (int)column, index = cell * frame->layers + ray.layer;
    grid::Voxel& voxel = voxels[index];
    const float margin = ray.depth - ray.worst, expires = evidence[index] ? voxel.expires : 0;
    const grid::Voxel fresh{at[0],
                            at[1],
                            at[2],
                            {-along[0], -along[1]},
                            grid::kDoubt * margin,
                            margin,
                            frame->walked,
                            frame->now,
                            expires,
                            -1e9f,
                            ray.closing,
                            ray.seen,
                            ray.bar,
                            1,
                            evidence[index] && voxel.lasted};
    if (evidence[index] && voxel.hit == frame->now) {  // Of one frame's hits, the nearest seen one stays.
      float held[3];
      grid::project(*frame, voxel.x, voxel.y, voxel.z, held);
      if (ray.seen > voxel.seen || (ray.seen == voxel.seen && ray.depth < held[2])) voxel = fresh;
      continue;
    }
    int most = 0;
    grid::around(*frame, cell, 1, [&](int other, int layer) {
      if (evidence[other] && magnitude(layer - ray.layer) <= 1 && voxels[other].seen == ray.seen)
        most = greater(most, evidence[other] - (voxels[other].hit == frame->now));
    });
    if (evidence[index] && voxel.seen > ray.seen) continue;
    voxel = fresh;
    // What only passes through a voxel does not last on its neighbours' word. A bar is too seldom found to ask that.
    const bool may_last = ((evidence[index] || ray.bar) && ray.depth <= frame->lasting_range) || voxel.lasted;
    evidence[index] = (u8)lesser(most + 1, may_last ? frame->full_evidence : frame->lasting_evidence - 1);
    const bool once =
        ray.seen && !most && !ray.closing;  // It counts for this frame alone, unless the next one bears it out.
    voxel.expires = greater(expires, frame->now + (once ? 0 : frame->fleeting));
    if (evidence[index] >= frame->lasting_evidence) voxel.expires = INFINITY, voxel.lasted = 1;
  }
}

// One item is an occupied voxel. It follows the surface that it is flush with. If its image column's nearest obstacle
// is within its doubt, and measured far better, it takes that one's worst case. Above or below the view, it goes
// when that surface has gone from two layers, and is left in none.
KERNEL(follow_voxels, const grid::Frame* frame, const grid::Column* columns, const i64* occupied, u8* evidence,
       grid::Voxel* voxels) {
  FOR_EACH(item) {
    grid::Voxel& voxel = voxels[occupied[item]];
    if (frame->now > voxel.expires) evidence[occupied[item]] = 0;
    float at[3];
    grid::project(*frame, voxel.x, voxel.y, frame->origin[2], at);
    if (!grid::ahead(*frame, at)) continue;
    const grid::Column& front = columns[(int)at[0]];
    const float drifted = frame->drift * (frame->walked - voxel.walked), doubt = voxel.doubt + drifted;
    if (magnitude(front.depth - at[2]) < doubt && 3 * (front.depth - front.worst) < doubt)
      voxel.margin = lesser(voxel.margin + drifted, at[2] - front.worst), voxel.walked = frame->walked;
    if (voxel.in_view) continue;
    const int cell = occupied[item] / frame->layers, reach = 1 + (int)lesser(voxel.doubt / frame->cell, 3.f);
    u32 gone = 0;
    bool stands = false;
    grid::around(*frame, cell, reach, [&](int index, int layer) {
      const grid::Voxel& other = voxels[index];
      stands |= evidence[index] && other.in_view;
      const bool together = other.lasted || magnitude(other.hit - voxel.hit) < frame->fleeting / 4;
      const bool went = !evidence[index] && frame->now - other.gone < frame->fleeting;
      gone |= (u32)(went && together && other.seen >= voxel.seen) << layer;
    });
    if (gone & (gone - 1) && !stands) evidence[occupied[item]] = 0;
  }
}
