// How a frame's rays lower the voxels that they pass through.
#pragma once
#include "grid.h"

namespace grid {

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

// Whether a thin level line passes near a ray, and stands out toward a voxel's brightness. One that looming placed
// crosses half the view, so it must show for longer than a floor's pattern does.
inline bool on_line(const Frame& frame, const Ray* rays, int column, int row, const Voxel& voxel) {
  using survey::kSmearCells;
  const int reach = kSmearCells * (voxel.shaped ? 4 : 1), grey = voxel.grey;
  const auto mean = [&](int y) {
    const Ray* own = rays + clamp(y, 0, frame.rows - 1) * frame.columns;
    const auto at = [&](int x, int) { return own[clamp(x, 0, frame.columns - 1)].grey; };
    return survey::window(column, y, reach, 0, at) / (2 * reach + 1);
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

// Whether a voxel's foot is below the view, and one blank runs down to there from the horizon, as no mat does.
inline bool hides_foot(const Frame& frame, const Ray* rays, int column, int row, const Voxel& voxel) {
  float foot[3], level[3];
  project(frame, voxel.x, voxel.y, 0, foot), project(frame, voxel.x, voxel.y, frame.origin[2], level);
  if (foot[1] + 2 * survey::kSmearCells < frame.rows) return false;
  for (int y = (int)clamp<float>(level[1], 0, row); y + 1 < frame.rows; ++y) {
    const Ray* ray = rays + y * frame.columns + column;
    if (ray->seen || magnitude(ray[frame.columns].grey - ray->grey) > survey::kEdgeGrey / 2) return false;
  }
  return true;
}

// No guess stays before a band that is shown to be far, unless its foot has only left the view. What stood where the
// floor's pattern ends stays too: if that blank is no wall, it may be lower ground.
inline bool yields_to_far_band(const Frame& frame, const Ray* rays, int column, int row, const Voxel& voxel,
                               bool alike) {
  if (voxel.seen || voxel.rail || voxel.shaped) return false;
  return voxel.bar || !alike || !(voxel.past_floor || hides_foot(frame, rays, column, row, voxel));
}

// Whether a voxel was taken from a band that is now shown to be farther off.
inline bool is_of_far_band(const Frame& frame, const Ray* rays, const Voxel& voxel, float depth) {
  const float far =
      least_in_band(frame, rays, voxel, frame.columns / 2, [](const Ray& ray) { return ray.backdrop.far; });
  return far < INFINITY && far > greater(depth, 0.f);
}

// How far a column is known to hold no pane. One with no background tells nothing, and would keep a misplaced pane for
// good. So for a loose one, the nearest column that tells speaks instead.
inline float clean_at(const Frame& frame, const Column* columns, int column, const Voxel& voxel) {
  for (int out = 0; voxel.loose && out < frame.columns / 4; ++out)
    for (const int x : {column - out, column + out})
      if (x >= 0 && x < frame.columns && columns[x].clean > 0) return columns[x].clean;
  return columns[column].clean;
}

// What a frame shows of one voxel's place.
struct Sight {
  int column, row;
  float depth;
  bool alike;   // Its own ray looks as it did.
  float clear;  // Nothing is nearer along that ray.
  bool sure;    // That holds for the voxel's depth, and for a surface of its kind.
};

// The nine rays round a voxel must all end beyond it, and one be sure, since neither it nor they are placed to within
// one. None need be sure if all are unlike it in brightness: that is how a thing is seen to leave a blank background.
inline Sight sight_of(const Frame& frame, const Ray* rays, const Column* columns, const Voxel& voxel, bool pit,
                      const float (&at)[3]) {
  const int column = (int)at[0], row = (int)at[1];
  const float depth = at[2];
  const Ray& ray = rays[row * frame.columns + column];
  bool entitled = true, changed = voxel.seen || voxel.bar, ground = ray.ground;
  float clear = ray.worst, sure_from = ray.sure_from, backdrop = ray.backdrop.far;
  for (int y = greater(row - 1, 0); y < lesser(row + 2, frame.rows); ++y)
    for (int x = greater(column - 1, 0); x < lesser(column + 2, frame.columns); ++x) {
      const Ray& other = rays[y * frame.columns + x];
      clear = lesser(clear, other.worst), sure_from = lesser(sure_from, other.sure_from);
      backdrop = lesser(backdrop, voxel.bar ? other.backdrop.far : lesser(other.backdrop.far, other.depth));
      changed &= unlike(other.grey, voxel.grey);
      entitled &= other.shows_bars || !voxel.bar, ground &= other.layer != kPit || y < row;
    }
  entitled |= ray.bar && ray.shaped;  // The rise of an edge is measured better as it nears.
  // A blank that looks as this did may be this, wherever a guess puts it.
  const bool alike = magnitude(ray.grey - voxel.grey) <= kAlikeGrey;
  entitled &= !voxel.shaped || ray.seen || ray.shaped || !alike;
  // A pattern that looming placed may match a period too far once the robot has turned.
  entitled &= !(voxel.shaped && voxel.seen && ray.repeats) || ray.shaped;
  // Nor does one guess undo another: plain floor with no match beyond it may be the very blank that stood here.
  const bool guessed_floor = ray.layer < 0 && !ray.seen && !ray.ground && !ray.wall && voxel.z < frame.origin[2];
  if (voxel.wall && voxel.lasted && guessed_floor && alike)
    entitled &= floor_beyond(frame, rays, column, row, depth + voxel.doubt);
  // But even a doubted match of the same surface, not far behind, places it better than its ends did.
  const bool rematched = voxel.bar && !voxel.shaped && alike && ray.seen && ray.depth < 2 * depth;
  if (changed || rematched) sure_from = 0, entitled = true;
  // What stood there stays while the rays still find its foot, since those limit `backdrop`.
  if (depth < backdrop && yields_to_far_band(frame, rays, column, row, voxel, alike))
    clear = backdrop, sure_from = 0, entitled = true;
  if (pit) clear = ground ? INFINITY : 0, sure_from = 0;
  if (voxel.glass)
    clear = clean_at(frame, columns, column, voxel), sure_from = depth < clear ? 0 : INFINITY;  // All rays pass glass.
  return {column, row, depth, alike, clear, entitled && depth >= sure_from};
}

// Whether a thin thing still shows at a lasting voxel, though the rays pass it.
inline bool still_shows(const Frame& frame, const Ray* rays, const u8* evidence, const Voxel* voxels, int index,
                        const Sight& sight) {
  const Voxel& voxel = voxels[index];
  const Ray& ray = rays[sight.row * frame.columns + sight.column];
  // An upright outline would match if it were far off. A thin thing stops matching as it nears.
  if (voxel.seen && index % frame.layers != kPit &&
      unmatched_outline(frame, rays, sight.column, sight.row, sight.depth, voxel.grey) &&
      !has_gone(frame, evidence, voxels, index / frame.layers, kScrapCells, true))
    return true;
  // The background's matches are carried over a rail, whose posts may have left the view.
  return voxel.rail && (!ray.bar || ray.shaped) && on_line(frame, rays, sight.column, sight.row, voxel);
}

// Takes evidence from a voxel that `ray` has passed through.
inline void wear(const Frame& frame, const Ray& ray, const Sight& sight, u8& own, Voxel& voxel) {
  // A doubted match, as of a thin thing, is often missed. A sure one or an inference would have come again.
  const int weight = voxel.glass ? 1 : voxel.seen && !voxel.sure ? 1 + ray.shows_bars : frame.lasting_evidence;
  // A faint thing drops out of the matches for a few frames at a time. Near by, those would be enough to hit it.
  const bool lingers = voxel.seen && voxel.lasted && sight.alike && !ray.seen && 2 * sight.depth < frame.lasting_range;
  // What passes very close leaves the view while it is still in the way, so its trace is left to expire too.
  const int trace = lingers ? lesser<int>(own, frame.lasting_evidence - 1) : sight.depth < frame.passing;
  own = (u8)greater(own - weight, trace);
  if (own < frame.lasting_evidence) voxel.expires = lesser(voxel.expires, frame.now + frame.fleeting / (1 + lingers));
  // What only dropped out is no matched surface that was seen to go. Dirt may have matched, and goes with its pane.
  if (own <= greater(trace, 1) && (voxel.lasted || voxel.sure))
    std::fill_n(voxel.gone, 1 + ((voxel.seen && !lingers) || voxel.glass), own ? voxel.expires : frame.now);
}

// Rays push an occupied voxel's worst case back to their own, and lower it if they pass right through.
inline void lower_voxels(const Frame& frame, const Ray* rays, const Column* columns, const std::vector<int>& occupied,
                         u8* evidence, Voxel* voxels) {
  for (const int index : occupied) {
    Voxel& voxel = voxels[index];
    u8& own = evidence[index];
    voxel.closing = 0;
    if (frame.walked - voxel.walked > frame.keep) own = 0;
    float at[3];
    project(frame, voxel.x, voxel.y, voxel.z, at);
    voxel.in_view = ahead(frame, at) && at[1] >= 0 && at[1] < frame.rows;
    if (voxel.bar && !voxel.shaped && !voxel.rail && is_of_far_band(frame, rays, voxel, at[2])) own = 0;
    if (!voxel.in_view || !own) continue;
    const Sight sight = sight_of(frame, rays, columns, voxel, index % frame.layers == kPit, at);
    if (!sight.sure) continue;
    if (sight.clear <= sight.depth)
      voxel.margin = lesser(voxel.margin, sight.depth - sight.clear);
    else if (!voxel.lasted || !still_shows(frame, rays, evidence, voxels, index, sight))
      wear(frame, rays[sight.row * frame.columns + sight.column], sight, own, voxel);
  }
}

}  // namespace grid
