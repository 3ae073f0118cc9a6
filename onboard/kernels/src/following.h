// What becomes of the voxels that no ray speaks for, as those above and below the view.
#pragma once
#include "grid.h"

namespace grid {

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

// Lowers a voxel that little bears out. A scrap cannot stand alone, so it goes with any matched thing near it. So does
// a bar with no match of its own: it may be a far blank, which ended where that thing hid it. An edge that was guessed
// from a blank goes when the rest of that blank turns out to be a mat.
inline void prune(const Frame& frame, const Ray* rays, int index, float depth, u8* evidence, Voxel* voxels) {
  Voxel& voxel = voxels[index];
  const int cell = index / frame.layers;
  const bool pit = index % frame.layers == kPit, inferred = !voxel.seen && !voxel.glass;
  if ((pit || inferred) && evidence[index] > 1 && is_speck(frame, evidence, cell, pit)) {
    voxel.expires = lesser(voxel.expires, frame.now + frame.fleeting);
    if (!pit) evidence[index] = 1;
  }
  if (voxel.in_view || !evidence[index] || depth <= 0 || depth >= frame.lasting_range) return;
  if (pit && !voxel.seen && is_mat(frame, rays, voxel.grey)) --evidence[index];
  if (voxel.z <= frame.origin[2]) return;
  const bool aloft = inferred && !voxel.shaped && index % frame.layers > 1;
  const auto deserted = [&] { return has_gone(frame, evidence, voxels, cell, 2 * kScrapCells, true); };
  if ((aloft && is_baseless(frame, evidence, voxels, index)) || (is_scrap(frame, evidence, voxels, cell) && deserted()))
    evidence[index] = 0;
  else if (aloft && voxel.bar && deserted())
    for (const int other : floating_guess(frame, evidence, voxels, index)) evidence[other] = 0;
}

// Gives a voxel at this depth a new margin. Past where it was measured, it may go only along the ray that says so.
inline void place(const Frame& frame, Voxel& voxel, float depth, float margin) {
  if (margin < 0)
    voxel.toward[0] = (frame.origin[0] - voxel.x) / depth, voxel.toward[1] = (frame.origin[1] - voxel.y) / depth;
  voxel.margin = margin;
}

// If the nearest obstacle of a voxel's image column is within its doubt, and measured far better, the voxel takes that
// one's worst case. Above or below the view, that must be in another layer. What its shape placed follows only a match.
inline void refine(const Frame& frame, const Column& front, int layer, float depth, Voxel& voxel) {
  const float drifted = frame.drift * (frame.walked - voxel.walked), doubt = voxel.doubt + drifted;
  // At the voxel's own height, that may be a top or an underside which runs on to it, out of view.
  const bool runs_on = !voxel.in_view && front.layer == layer;
  const bool better = 3 * (front.depth - front.worst) < doubt && (!voxel.shaped || front.depth == front.seen_depth);
  if (!(magnitude(front.depth - depth) < doubt) || !better || runs_on) return;
  // What is round, or has a corner in front, stands out from its ends. So those do not move what its foot placed.
  const bool stood = front.hung && !voxel.bar && !voxel.seen;
  const float margin = greater(depth, stood ? front.depth : 0) - front.worst;
  place(frame, voxel, depth, margin < 0 ? margin : lesser(voxel.margin + drifted, margin));
  voxel.walked = frame.walked;
}

// An occupied voxel follows the surface that it is flush with, or the edge that it was placed by. Above or below the
// view, it goes when that surface has gone.
inline void follow_voxels(const Frame& frame, const Ray* rays, const Column* columns, const std::vector<int>& occupied,
                          u8* evidence, Voxel* voxels) {
  const auto loomed = [](const Ray& ray) { return ray.bar && ray.shaped ? ray.worst : INFINITY; };
  for (const int index : occupied) {
    Voxel& voxel = voxels[index];
    if (frame.now > voxel.expires) evidence[index] = 0;
    float at[3];
    project(frame, voxel.x, voxel.y, frame.origin[2], at);
    const int layer = index % frame.layers;
    const float depth = at[2];
    prune(frame, rays, index, depth, evidence, voxels);
    if (layer == kPit || !ahead(frame, at)) continue;
    const int column = (int)at[0];
    if (voxel.bar && voxel.shaped && voxel.hit < frame.now)
      if (const float worst = least_in_band(frame, rays, voxel, column, loomed); worst < INFINITY)
        place(frame, voxel, depth, depth - worst);
    refine(frame, columns[column], layer, depth, voxel);
    // One that has followed its surface back is that much farther from it.
    const int reach = 1 + (int)lesser((voxel.doubt - lesser(voxel.margin, 0.f)) / frame.cell, 3.f);
    if (!voxel.in_view && has_gone(frame, evidence, voxels, index / frame.layers, reach, voxel.seen))
      evidence[index] = 0;
  }
}

}  // namespace grid
