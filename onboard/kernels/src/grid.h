// The map's update. onboard/perception/grid.py states the rule, and owns the buffers. It runs on the host, on one
// thread, for both backends.
#pragma once
#include <math.h>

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
  u8 seen, bar, in_view;
  u8 lasted;  // At some time.
  u8 sure, glass;
  u8 grey;    // How bright it was.
  u8 shaped;  // As its ray had it.
};

struct Ray {
  float depth, worst;  // Along the optical axis.
  float sure_from;     // It says nothing of what is nearer than this.
  signed char layer;   // That it ends in, or -1.
  u8 seen, ground;
  u8 bar;         // It ends on a plain surface that is placed by its left and right ends alone.
  u8 shows_bars;  // If there were such a surface before its end, it would have ended there.
  u8 glass;
  u8 grey;
  u8 shaped;  // It ends on a blank whose shape places it: a dome's whole outline, or the rise of a bar's edge.
  u8 dark;    // As its cell is.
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

// Whether the bottom of the view is mostly a blank of this brightness, which floor beyond it shows to be ground.
inline bool is_mat(const Frame& frame, const Ray* rays, int grey) {
  const Ray* bottom = rays + (frame.rows - 1) * frame.columns;
  const auto alike = [&](const Ray& ray) {
    return ray.ground && !ray.seen && magnitude(ray.grey - grey) <= kAlikeGrey;
  };
  return 2 * std::count_if(bottom, bottom + frame.columns, alike) > frame.columns;
}

}  // namespace grid

// One item is a row of floor cells. A cell is free when it is nearer than its image column is known to be empty.
KERNEL(mark_free, const grid::Frame* frame, const grid::Column* columns, float* free_at) {
  FOR_EACH(row)
  for (int column = 0; column < frame->side; ++column) {
    const float* to_depth = frame->to_cells[2];
    const float x = (row + 0.5f) * frame->cell - frame->origin[0], y = (column + 0.5f) * frame->cell - frame->origin[1];
    const float depth = to_depth[0] * x + to_depth[1] * y,
                across = frame->to_cells[0][0] * x + frame->to_cells[0][1] * y + depth / 2;
    if (!(across >= 0 && across < depth * frame->columns)) continue;
    const grid::Column& sight = columns[lesser((int)(across / depth), frame->columns - 1)];
    if (depth >= sight.free_from && depth < sight.free) free_at[row * frame->side + column] = frame->walked;
  }
}

// `disc` is a centre and a radius, in cells, and then the value that its cells take.
KERNEL(mark_disc, const float* disc, float* free_at) {
  const float x = disc[0] - 0.5f, y = disc[1] - 0.5f, radius = disc[2];
  for (int row = greater((int)(x - radius), 0); row <= lesser((int)(x + radius), items - 1); ++row)
    for (int column = greater((int)(y - radius), 0); column <= lesser((int)(y + radius), items - 1); ++column)
      if ((row - x) * (row - x) + (column - y) * (column - y) <= radius * radius)
        free_at[row * items + column] = disc[3];
}

// One item is an occupied voxel. Rays push its worst case back to their own, and lower it if they pass right through.
// The nine rays round it must all end beyond it, and one be sure, since neither it nor they are placed to within one.
// None need be sure if all are unlike it in brightness: that is how a thing is seen to leave a blank background.
KERNEL(lower_voxels, const grid::Frame* frame, const grid::Ray* rays, const grid::Column* columns, const i64* occupied,
       u8* evidence, grid::Voxel* voxels) {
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
    bool entitled = true, changed = voxel.seen || voxel.bar, ground = ray->ground;
    float clear = ray->worst, sure_from = ray->sure_from;
    for (int y = greater(row - 1, 0); y < lesser(row + 2, frame->rows); ++y)
      for (int x = greater(column - 1, 0); x < lesser(column + 2, frame->columns); ++x) {
        const grid::Ray& other = rays[y * frame->columns + x];
        clear = lesser(clear, other.worst), sure_from = lesser(sure_from, other.sure_from);
        changed &= grid::unlike(other.grey, voxel.grey);
        entitled &= other.shows_bars || !voxel.bar, ground &= other.layer != grid::kPit || y < row;
      }
    // A blank that looks as this did may be this, wherever a guess puts it.
    entitled &= !voxel.shaped || ray->seen || ray->shaped || magnitude(ray->grey - voxel.grey) > grid::kAlikeGrey;
    if (changed) sure_from = 0, entitled = true;
    if (occupied[item] % frame->layers == grid::kPit) clear = ground ? INFINITY : 0, sure_from = 0;
    if (voxel.glass) clear = columns[column].clean, sure_from = depth < clear ? 0 : INFINITY;  // All rays pass glass.
    if (depth < sure_from || !entitled) continue;
    if (clear <= depth) {
      voxel.margin = lesser(voxel.margin, depth - clear);
      continue;
    }
    // An upright outline would match if it were far off. A thin thing stops matching as it nears, but still shows.
    if (voxel.seen && voxel.lasted && occupied[item] % frame->layers != grid::kPit &&
        grid::unmatched_outline(*frame, rays, column, row, depth, voxel.grey) &&
        !grid::has_gone(*frame, evidence, voxels, occupied[item] / frame->layers, grid::kScrapCells, true))
      continue;
    // A doubted match, as of a thin thing, is often missed. A sure one or an inference would have come again.
    const int weight = voxel.glass ? 1 : voxel.seen && !voxel.sure ? 1 + ray->shows_bars : frame->lasting_evidence;
    // What passes very close leaves the view while it is still in the way, so its trace is left to expire.
    own = (u8)greater(own - weight, depth < frame->passing ? 1 : 0);
    if (own < frame->lasting_evidence) voxel.expires = lesser(voxel.expires, frame->now + frame->fleeting);
    if (own <= 1 && (voxel.lasted || voxel.sure))
      std::fill_n(voxel.gone, 1 + voxel.seen, own ? voxel.expires : frame->now);
  }
}

// One item is a ray. It raises the voxel that it ends in, to one more than the most that any beside it had.
KERNEL(raise_voxels, const grid::Frame* frame, const grid::Ray* rays, const grid::Column* columns, u8* evidence,
       grid::Voxel* voxels) {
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
    const float closing = ray.layer == grid::kPit ? 0 : columns[item % frame->columns].closing;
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
                            {voxel.gone[0], voxel.gone[1]},
                            closing,
                            ray.seen,
                            ray.bar,
                            1,
                            evidence[index] && voxel.lasted,
                            ray.seen && ray.sure_from == 0,
                            ray.glass,
                            ray.grey,
                            ray.shaped || (evidence[index] && voxel.lasted && voxel.shaped && !ray.seen)};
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
    if (evidence[index] && voxel.seen > ray.seen && !ray.glass) continue;
    voxel = fresh;
    // What only passes through a voxel does not last on its neighbours' word. A bar is too seldom found to ask that.
    const bool may_last =
        ((evidence[index] || ray.bar || ray.glass) && ray.depth <= frame->lasting_range) || voxel.lasted;
    evidence[index] = (u8)lesser(most + 1, may_last ? frame->full_evidence : frame->lasting_evidence - 1);
    const bool once =
        ray.seen && !most && !closing;  // It counts for this frame alone, unless the next one bears it out.
    voxel.expires = greater(expires, frame->now + (once ? 0 : frame->fleeting));
    if (evidence[index] >= frame->lasting_evidence) voxel.expires = INFINITY, voxel.lasted = 1;
  }
}

// One item is an occupied voxel. It follows the surface that it is flush with. If its image column's nearest obstacle
// is within its doubt, and measured far better, it takes that one's worst case. Above or below the view, that must be
// in another layer, and it goes when that surface has gone. A scrap cannot stand alone, so it goes with any matched
// thing near it. So does a bar with no match of its own: it may be a far blank, which ended where that thing hid it.
// What its shape placed follows only a match. An edge that was guessed from a blank goes when the rest of that blank
// turns out to be a mat.
KERNEL(follow_voxels, const grid::Frame* frame, const grid::Ray* rays, const grid::Column* columns, const i64* occupied,
       u8* evidence, grid::Voxel* voxels) {
  FOR_EACH(item) {
    grid::Voxel& voxel = voxels[occupied[item]];
    if (frame->now > voxel.expires) evidence[occupied[item]] = 0;
    float at[3];
    grid::project(*frame, voxel.x, voxel.y, frame->origin[2], at);
    const int cell = occupied[item] / frame->layers;
    const bool pit = occupied[item] % frame->layers == grid::kPit;
    const bool guessed = !voxel.seen && !voxel.glass && !voxel.shaped;
    if ((pit || guessed) && voxel.expires == INFINITY && grid::is_speck(*frame, evidence, cell, pit))
      voxel.expires = frame->now + frame->fleeting;
    if (pit && !voxel.seen && !voxel.in_view && evidence[occupied[item]] && at[2] > 0 && at[2] < frame->lasting_range &&
        grid::is_mat(*frame, rays, voxel.grey))
      --evidence[occupied[item]];
    if (!voxel.in_view && voxel.z > frame->origin[2] && at[2] > 0 && at[2] < frame->lasting_range) {
      const bool aloft = guessed && occupied[item] % frame->layers > 1;
      if ((aloft && grid::is_baseless(*frame, evidence, voxels, occupied[item])) ||
          (grid::is_scrap(*frame, evidence, voxels, cell) &&
           grid::has_gone(*frame, evidence, voxels, cell, 2 * grid::kScrapCells, true)))
        evidence[occupied[item]] = 0;
      if (aloft && voxel.bar && evidence[occupied[item]] &&
          grid::has_gone(*frame, evidence, voxels, cell, 2 * grid::kScrapCells, true))
        for (const int index : grid::floating_guess(*frame, evidence, voxels, occupied[item])) evidence[index] = 0;
    }
    if (pit || !grid::ahead(*frame, at)) continue;
    const grid::Column& front = columns[(int)at[0]];
    const float drifted = frame->drift * (frame->walked - voxel.walked), doubt = voxel.doubt + drifted;
    // At the voxel's own height, that may be a top or an underside which runs on to it, out of view.
    const bool runs_on = !voxel.in_view && front.layer == occupied[item] % frame->layers;
    const bool better = 3 * (front.depth - front.worst) < doubt && (!voxel.shaped || front.depth == front.seen_depth);
    if (magnitude(front.depth - at[2]) < doubt && better && !runs_on) {
      if (at[2] < front.worst)  // Past where it was measured, it may go only along the ray that says so.
        voxel.toward[0] = (frame->origin[0] - voxel.x) / at[2], voxel.toward[1] = (frame->origin[1] - voxel.y) / at[2];
      voxel.margin = at[2] < front.worst ? at[2] - front.worst : lesser(voxel.margin + drifted, at[2] - front.worst);
      voxel.walked = frame->walked;
    }
    if (voxel.in_view) continue;
    const int reach = 1 + (int)lesser(voxel.doubt / frame->cell, 3.f);
    if (grid::has_gone(*frame, evidence, voxels, cell, reach, voxel.seen)) evidence[occupied[item]] = 0;
  }
}

// Writes how many voxels are occupied, and then the index of each.
KERNEL(list_occupied, const u8* evidence, i64* found) {
  i64& count = found[0] = 0;
  for (int start = 0; start < items; start += 64) {
    const int end = lesser(start + 64, items);
    u8 any = 0;
    for (int i = start; i < end; ++i) any |= evidence[i];
    for (int i = start; any && i < end; ++i)
      if (evidence[i]) found[++count] = i;
  }
}

// Writes the same of the unknown cells that touch a free one. The grid's own border counts as unknown.
KERNEL(list_frontier, const u8* free, i64* found) {
  const int side = items;
  std::vector<u8> inner((side + 2) * side, 0), rim(side * side);
  u8* at = &inner[side];
  for (int row = 1; row < side - 1; ++row) std::copy_n(free + row * side + 1, side - 2, at + row * side + 1);
  for (int i = 0; i < side * side; ++i) rim[i] = ~at[i] & (at[i - 1] | at[i + 1] | at[i - side] | at[i + side]);
  list_occupied_items(side * side, rim.data(), found);
}
