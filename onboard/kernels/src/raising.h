// How a frame's rays raise the voxels that they end in.
#pragma once
#include "grid.h"

namespace grid {

// What a ray leaves in the voxel that it ends in. `old` is the voxel that was there.
inline Voxel voxel_of(const Frame& frame, const Ray& ray, const float (&at)[3], const float (&along)[3],
                      const Voxel& old, bool occupied) {
  Voxel voxel{};
  voxel.x = at[0], voxel.y = at[1], voxel.z = at[2], voxel.toward[0] = -along[0], voxel.toward[1] = -along[1];
  voxel.margin = ray.depth - ray.worst, voxel.doubt = kDoubt * voxel.margin;
  voxel.walked = frame.walked, voxel.hit = frame.now, voxel.in_view = 1;
  voxel.band = ray.backdrop.band, voxel.grey = ray.grey, voxel.sure = ray.seen && ray.sure_from == 0;
  voxel.seen = ray.seen, voxel.bar = ray.bar, voxel.glass = ray.glass, voxel.wall = ray.wall, voxel.rail = ray.rail;
  voxel.loose = ray.at_flank, voxel.past_floor = ray.past_floor;
  std::copy_n(old.gone, 2, voxel.gone);
  if (!occupied) return voxel;
  voxel.expires = old.expires, voxel.lasted = old.lasted, voxel.rail |= old.rail && ray.bar;
  voxel.past_floor |= old.past_floor;
  if (old.shaped && old.lasted && !ray.seen) voxel.shaped = 1, voxel.shapings = old.shapings;
  return voxel;
}

// The most that `count` gives for an occupied voxel at this index or beside it, leaving out this frame's hit.
template <typename Count>
int most_beside(const Frame& frame, const u8* evidence, const Voxel* voxels, int index, int layer, Count count) {
  const int under = layer > 0, over = layer < frame.layers - 1;
  int most = 0;
  for (const int x : {-frame.side, 0, frame.side})
    for (const int y : {-1, 0, 1})
      for (int level = index + (x + y) * frame.layers, other = level - under; other <= level + over; ++other)
        if (evidence[other] && count(other) > most) most = count(other) - (voxels[other].hit == frame.now);
  return most;
}

// Each ray raises the voxel that it ends in, to one more than the most that any beside it had. The frames that showed
// a shape are counted in the same way.
inline void raise_voxels(const Frame& frame, const Ray* rays, const Column* columns, u8* evidence, Voxel* voxels) {
  for (int item = 0; item < frame.rows * frame.columns; ++item) {
    const Ray& ray = rays[item];
    if (ray.layer < 0) continue;
    float along[3], at[3];
    for (int i = 0; i < 3; ++i) {
      const float* terms = frame.rays[i];
      along[i] = terms[0] * (item % frame.columns) + terms[1] * (item / frame.columns) + terms[2];
      at[i] = frame.origin[i] + along[i] * ray.depth;
    }
    const float row = at[0] / frame.cell, column = at[1] / frame.cell;
    if (!(lesser(row, column) >= 1 && greater(row, column) < frame.side - 1)) continue;
    const int index = ((int)row * frame.side + (int)column) * frame.layers + ray.layer;
    Voxel& voxel = voxels[index];
    const bool occupied = evidence[index], again = occupied && voxel.hit == frame.now;
    if (occupied && voxel.seen > ray.seen && (again || !ray.glass)) continue;
    const auto most = [&](auto count) { return most_beside(frame, evidence, voxels, index, ray.layer, count); };
    Voxel fresh = voxel_of(frame, ray, at, along, voxel, occupied);
    fresh.closing = ray.layer == kPit ? 0 : columns[item % frame.columns].closing;
    if (ray.shaped) {
      fresh.shapings = (u8)lesser(1 + most([&](int other) { return voxels[other].shapings; }), frame.full_evidence);
      fresh.shaped |= fresh.shapings >= frame.lasting_evidence;
    }
    if (again) {  // Of one frame's hits, the nearest seen one stays.
      float held[3];
      project(frame, voxel.x, voxel.y, voxel.z, held);
      if (ray.seen > voxel.seen || ray.depth < held[2]) voxel = fresh;
      continue;
    }
    const int before = most([&](int other) {
      const bool alike = voxels[other].seen == ray.seen && (!ray.shaped || voxels[other].shapings || other == index);
      return alike ? evidence[other] : 0;
    });
    voxel = fresh;
    // What only passes through a voxel does not last on its neighbours' word. A bar is too seldom found to ask that.
    const bool may_last = ((occupied || ray.bar || ray.glass) && ray.depth <= frame.lasting_range) || voxel.lasted;
    evidence[index] = (u8)lesser(before + 1, may_last ? frame.full_evidence : frame.lasting_evidence - 1);
    // A lone match counts for this frame alone, unless the next one bears it out.
    const bool once = ray.seen && !before && !voxel.closing;
    voxel.expires = greater(voxel.expires, frame.now + (once ? 0 : frame.fleeting));
    if (evidence[index] >= frame.lasting_evidence) voxel.expires = INFINITY, voxel.lasted = 1;
  }
}

}  // namespace grid
