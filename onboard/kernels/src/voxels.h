// How one frame's rays lower, raise and refine the map's voxels.
#pragma once
#include "grid.h"

namespace grid {

// Rays push an occupied voxel's worst case back to their own, and lower it if they pass right through. The nine rays
// round it must all end beyond it, and one be sure, since neither it nor they are placed to within one. None need be
// sure if all are unlike it in brightness: that is how a thing is seen to leave a blank background.
inline void lower_voxels(const Frame& frame, const Ray* rays, const Column* columns, const std::vector<int>& occupied,
                         u8* evidence, Voxel* voxels) {
  for (const int index : occupied) {
    Voxel& voxel = voxels[index];
    u8& own = evidence[index];
    voxel.closing = 0;
    if (frame.walked - voxel.walked > frame.keep) own = 0;
    float at[3];
    project(frame, voxel.x, voxel.y, voxel.z, at);
    const float depth = at[2];
    voxel.in_view = ahead(frame, at) && at[1] >= 0 && at[1] < frame.rows;
    if (voxel.bar && !voxel.shaped && !voxel.rail && is_of_far_band(frame, rays, voxel, depth)) own = 0;
    if (!voxel.in_view || !own) continue;
    const int column = (int)at[0], row = (int)at[1];
    const Ray* ray = rays + row * frame.columns + column;
    bool entitled = true, changed = voxel.seen || voxel.bar, ground = ray->ground;
    float clear = ray->worst, sure_from = ray->sure_from, backdrop = ray->backdrop.far;
    for (int y = greater(row - 1, 0); y < lesser(row + 2, frame.rows); ++y)
      for (int x = greater(column - 1, 0); x < lesser(column + 2, frame.columns); ++x) {
        const Ray& other = rays[y * frame.columns + x];
        clear = lesser(clear, other.worst), sure_from = lesser(sure_from, other.sure_from);
        backdrop = lesser(backdrop, other.backdrop.far);
        changed &= unlike(other.grey, voxel.grey);
        entitled &= other.shows_bars || !voxel.bar, ground &= other.layer != kPit || y < row;
      }
    entitled |= ray->bar && ray->shaped;  // The rise of an edge is measured better as it nears.
    // A blank that looks as this did may be this, wherever a guess puts it.
    const bool alike = magnitude(ray->grey - voxel.grey) <= kAlikeGrey;
    entitled &= !voxel.shaped || ray->seen || ray->shaped || !alike;
    // Nor does one guess undo another: plain floor with no match beyond it may be the very blank that stood here.
    const bool guessed_floor = ray->layer < 0 && !ray->seen && !ray->ground && !ray->wall && voxel.z < frame.origin[2];
    if (voxel.wall && voxel.lasted && guessed_floor && alike)
      entitled &= floor_beyond(frame, rays, column, row, depth + voxel.doubt);
    // But even a doubted match of the same surface, not far behind, places it better than its ends did.
    const bool rematched = voxel.bar && !voxel.shaped && alike && ray->seen && ray->depth < 2 * depth;
    if (changed || rematched) sure_from = 0, entitled = true;
    if (voxel.bar && !voxel.rail && depth < backdrop) clear = backdrop, sure_from = 0, entitled = true;
    if (index % frame.layers == kPit) clear = ground ? INFINITY : 0, sure_from = 0;
    if (voxel.glass) clear = columns[column].clean, sure_from = depth < clear ? 0 : INFINITY;  // All rays pass glass.
    if (depth < sure_from || !entitled) continue;
    if (clear <= depth) {
      voxel.margin = lesser(voxel.margin, depth - clear);
      continue;
    }
    // An upright outline would match if it were far off. A thin thing stops matching as it nears, but still shows.
    if (voxel.seen && voxel.lasted && index % frame.layers != kPit &&
        unmatched_outline(frame, rays, column, row, depth, voxel.grey) &&
        !has_gone(frame, evidence, voxels, index / frame.layers, kScrapCells, true))
      continue;
    // The background's matches are carried over a rail, whose posts may have left the view.
    if (voxel.rail && voxel.lasted && (!ray->bar || ray->shaped) && on_line(frame, rays, column, row, voxel.grey))
      continue;
    // A doubted match, as of a thin thing, is often missed. A sure one or an inference would have come again.
    const int weight = voxel.glass ? 1 : voxel.seen && !voxel.sure ? 1 + ray->shows_bars : frame.lasting_evidence;
    // What passes very close leaves the view while it is still in the way, so its trace is left to expire.
    own = (u8)greater(own - weight, depth < frame.passing ? 1 : 0);
    if (own < frame.lasting_evidence) voxel.expires = lesser(voxel.expires, frame.now + frame.fleeting);
    if (own <= 1 && (voxel.lasted || voxel.sure))
      std::fill_n(voxel.gone, 1 + voxel.seen, own ? voxel.expires : frame.now);
  }
}

// What a ray leaves in the voxel that it ends in. `old` is the voxel that was there.
inline Voxel voxel_of(const Frame& frame, const Ray& ray, const float (&at)[3], const float (&along)[3],
                      const Voxel& old, bool occupied) {
  Voxel voxel{};
  voxel.x = at[0], voxel.y = at[1], voxel.z = at[2], voxel.toward[0] = -along[0], voxel.toward[1] = -along[1];
  voxel.margin = ray.depth - ray.worst, voxel.doubt = kDoubt * voxel.margin;
  voxel.walked = frame.walked, voxel.hit = frame.now, voxel.in_view = 1;
  voxel.band = ray.backdrop.band, voxel.grey = ray.grey, voxel.sure = ray.seen && ray.sure_from == 0;
  voxel.seen = ray.seen, voxel.bar = ray.bar, voxel.glass = ray.glass, voxel.wall = ray.wall, voxel.rail = ray.rail;
  std::copy_n(old.gone, 2, voxel.gone);
  if (!occupied) return voxel;
  voxel.expires = old.expires, voxel.lasted = old.lasted, voxel.rail |= old.rail && ray.bar;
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

// An occupied voxel follows the surface that it is flush with. If its image column's nearest obstacle is within its
// doubt, and measured far better, it takes that one's worst case. Above or below the view, that must be in another
// layer, and it goes when that surface has gone. A scrap cannot stand alone, so it goes with any matched thing near it.
// So does a bar with no match of its own: it may be a far blank, which ended where that thing hid it. What its shape
// placed follows only a match. An edge that was guessed from a blank goes when the rest of that blank turns out to be a
// mat.
inline void follow_voxels(const Frame& frame, const Ray* rays, const Column* columns, const std::vector<int>& occupied,
                          u8* evidence, Voxel* voxels) {
  for (const int index : occupied) {
    Voxel& voxel = voxels[index];
    if (frame.now > voxel.expires) evidence[index] = 0;
    float at[3];
    project(frame, voxel.x, voxel.y, frame.origin[2], at);
    const int cell = index / frame.layers;
    const bool pit = index % frame.layers == kPit;
    const bool guessed = !voxel.seen && !voxel.glass && !voxel.shaped;
    if ((pit || guessed) && evidence[index] > 1 && is_speck(frame, evidence, cell, pit)) {
      voxel.expires = lesser(voxel.expires, frame.now + frame.fleeting);
      if (!pit) evidence[index] = 1;
    }
    if (pit && !voxel.seen && !voxel.in_view && evidence[index] && at[2] > 0 && at[2] < frame.lasting_range &&
        is_mat(frame, rays, voxel.grey))
      --evidence[index];
    if (!voxel.in_view && voxel.z > frame.origin[2] && at[2] > 0 && at[2] < frame.lasting_range) {
      const bool aloft = guessed && index % frame.layers > 1;
      if ((aloft && is_baseless(frame, evidence, voxels, index)) ||
          (is_scrap(frame, evidence, voxels, cell) && has_gone(frame, evidence, voxels, cell, 2 * kScrapCells, true)))
        evidence[index] = 0;
      if (aloft && voxel.bar && evidence[index] && has_gone(frame, evidence, voxels, cell, 2 * kScrapCells, true))
        for (const int other : floating_guess(frame, evidence, voxels, index)) evidence[other] = 0;
    }
    if (pit || !ahead(frame, at)) continue;
    const Column& front = columns[(int)at[0]];
    const auto place = [&](float margin) {
      if (margin < 0)  // Past where it was measured, it may go only along the ray that says so.
        voxel.toward[0] = (frame.origin[0] - voxel.x) / at[2], voxel.toward[1] = (frame.origin[1] - voxel.y) / at[2];
      voxel.margin = margin;
    };
    if (voxel.bar && voxel.shaped && voxel.hit < frame.now)
      if (const float worst = loomed_again(frame, rays, voxel, (int)at[0]); worst < INFINITY) place(at[2] - worst);
    const float drifted = frame.drift * (frame.walked - voxel.walked), doubt = voxel.doubt + drifted;
    // At the voxel's own height, that may be a top or an underside which runs on to it, out of view.
    const bool runs_on = !voxel.in_view && front.layer == index % frame.layers;
    const bool better = 3 * (front.depth - front.worst) < doubt && (!voxel.shaped || front.depth == front.seen_depth);
    if (magnitude(front.depth - at[2]) < doubt && better && !runs_on) {
      // What is round, or has a corner in front, stands out from its ends. So those do not move what its foot placed.
      const bool stood = front.hung && !voxel.bar && !voxel.seen;
      const float margin = greater(at[2], stood ? front.depth : 0) - front.worst;
      place(margin < 0 ? margin : lesser(voxel.margin + drifted, margin));
      voxel.walked = frame.walked;
    }
    if (voxel.in_view) continue;
    const int reach = 1 + (int)lesser(voxel.doubt / frame.cell, 3.f);
    if (has_gone(frame, evidence, voxels, cell, reach, voxel.seen)) evidence[index] = 0;
  }
}

}  // namespace grid
