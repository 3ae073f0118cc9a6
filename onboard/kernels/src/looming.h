// How far off a level edge is. Stereo cannot tell, but the edge moves away from the horizon as the robot nears it.
// An edge that is h above the cameras and z ahead has the slope h / z. So the inverse slope falls in a straight line
// with the distance walked, and reaches zero at the edge.
#pragma once
#include "faint_edges.h"

namespace looming {
using namespace profile;

constexpr float kSlopeNoise = 0.01f;  // What the attitude's noise and bias leave.
constexpr float kBobM = 0.01f;        // How far a trot lifts the cameras.
constexpr int kSightings = 5;         // It takes so many,
constexpr float kStepM = 0.03f;       // so far apart,
constexpr float kKeptM = 1.3f;        // from no farther back,
constexpr float kSameWayRad = 0.3f;   // and on nearly one heading.
constexpr float kNearestM = 0.35f;    // About where the robot stops. An edge moves fastest there.
constexpr float kShelfM = 0.5f;       // From front to back.
constexpr int kKept = (int)(kKeptM / kStepM), kTracks = 48;

// In the odometry's frame.
struct Pose {
  double x, y, yaw;
};

// How the robot has moved since it stood somewhere.
struct Way {
  float ahead, left, turn;

  Way(const Pose& from, const Pose& to) : turn(remainder(to.yaw - from.yaw, 2 * M_PI)) {
    const float x = to.x - from.x, y = to.y - from.y, along = cosf(from.yaw), across = sinf(from.yaw);
    ahead = along * x + across * y, left = along * y - across * x;
  }
  float length() const { return hypotf(ahead, left); }
};

struct Sighting {
  Pose pose;
  float slope;  // Up, over forward.
};

// Where a plain band ends. A near thing may come to hide a far edge, and take its place. So the edge between two plain
// bands is followed twice, once with the brightness of each.
struct End {
  float row, slope, grey;
  float least = 0, most = INFINITY;  // Its depth.
  float steady = 0;                  // Its slope by the fit, which the gait does not shake.
  faint::Edge faint{};               // If it is one of those. It is then taken for the lower end of what is over it.
  float noise = kSlopeNoise;
  float normal = NAN;  // The heading toward it, if it is a flat surface that is known to face one way.
  int kind = 0;        // One track keeps to one kind.
  int sightings = 0;
  i16 number = 0;  // Of its track. Zero if the band is not plain here.
  bool is_top;
  bool fronted;    // It is no back of an underside, or an edge over it has been placed, which may be the front.
  bool behind;     // The edge is shown to be the top of something that hides the band.
  bool drawn;      // It is a line that has lain on a near, matched surface.
  bool thickened;  // It is a line that its thickness placed.
  bool footed;     // The band's lower edge has been in view.

  int inward() const { return is_top ? 1 : -1; }              // From one row to the next, into the band.
  float depth() const { return 2 / (1 / least + 1 / most); }  // The bounds are even in the inverse.

  // To a flat surface, only the way toward it matters.
  Way way(const Pose& from, const Pose& to) const {
    if (isnan(normal)) return Way(from, to);
    Way toward({from.x, from.y, normal}, {to.x, to.y, normal});
    toward.left = 0;
    return toward;
  }
};

// What crosses the middle of the view at this row of cells.
inline End end_at(const View& view, float row) {
  const auto along = [&](int axis) { return view.along(axis, (view.columns - 1) / 2.f, row - 0.5f); };
  End end{};
  end.row = row, end.slope = along(2) / greater(along(0), 1e-3f);
  return end;
}

struct Track {
  End end;    // As it was last seen,
  Pose pose;  // from here.
  Sighting kept[kKept];
  int count;
};

// What is kept from frame to frame. It begins as zeros.
struct Memory {
  Track tracks[kTracks];
  int count, number;

  Track* begin() { return tracks; }
  Track* end() { return tracks + count; }
};

// Bounds an end's depth by a line through the inverse slopes, each weighed by what the slope's noise does to it.
inline End fitted(End end, const Sighting* first, const Sighting* last, const Pose& now) {
  end.steady = end.slope;
  double total = 0, back = 0, aside = 0, inverse = 0, spread = 0, cross = 0, scatter = 0;
  for (const Sighting* seen = first; seen < last; ++seen) {
    const Way way = end.way(seen->pose, now);
    if (way.ahead <= -kStepM || way.ahead >= kKeptM || magnitude(way.turn) >= kSameWayRad) continue;
    const double slope = end.slope < 0 ? -seen->slope : seen->slope, square = slope * slope, weight = square * square;
    if (slope < end.noise) return end;
    // After a turn or a sidestep, another part of an oblique edge is ahead, which may be that much nearer or farther.
    aside += weight * (magnitude(way.left) + magnitude(way.turn));
    total += weight, back += weight * way.ahead, spread += weight * way.ahead * way.ahead;
    inverse += square * slope, cross += square * slope * way.ahead, scatter += square, ++end.sightings;
  }
  if (end.sightings < kSightings) return end;
  back /= total, aside /= total, inverse /= total;
  spread -= total * back * back, cross -= total * back * inverse, scatter -= total * inverse * inverse;
  if (spread < total * kStepM * kStepM || aside >= back) return end;
  const double per_m = cross / spread, misfit = sqrt(greater(scatter - per_m * cross, 0.0) / end.sightings);
  const double doubt = greater<double>(end.noise, 3 * misfit) / sqrt(spread);
  if (per_m < -doubt) return end;  // No still thing moves toward the horizon.
  if (const double here = inverse - per_m * back; here > 0) end.steady = copysign(1 / here, end.slope);
  const double share = end.noise * inverse + aside / back;
  end.least = greater(inverse / (greater(per_m, 0.0) + doubt) * (1 - share) - back, 0.0);
  if (per_m > doubt) end.most = greater(inverse / (per_m - doubt) * (1 + share) - back, 0.0);
  return end;
}

// A pattern's steps may agree a few times by chance.
inline bool is_settled(const End& end) { return 2 * end.sightings > 3 * kSightings; }

// A settled end rises no faster than its least depth allows, so a track does not hop to a like line that is nearer.
inline bool may_be(const Track& track, const Way& since, const End& end) {
  const End& own = track.end;
  const float most_rise =
      greater(since.ahead, 0.f) * own.slope / greater(is_settled(own) * own.least - since.ahead, kNearestM);
  const float bob = own.most < kKeptM ? 2 * kBobM / greater(own.depth(), kNearestM) : 0;
  return end.kind == own.kind && end.is_top == own.is_top && magnitude(end.grey - own.grey) <= kStepGrey &&
         magnitude(isnan(own.normal) ? since.turn : remainderf(end.normal - own.normal, 2 * M_PI)) < kSameWayRad &&
         magnitude(end.slope - own.slope - most_rise / 2) < magnitude(most_rise) / 2 + 2 * end.noise + bob;
}

inline void extend(Track& track, End& end, const Pose& now) {
  if (!track.count || end.way(track.kept[track.count - 1].pose, now).ahead >= kStepM) {
    if (track.count == kKept) std::copy(track.kept + 1, track.kept + track.count--, track.kept);
    track.kept[track.count++] = {now, end.slope};
  }
  end.number = track.end.number, end.fronted = track.end.fronted, end.behind = track.end.behind;
  end.drawn = track.end.drawn, end.footed |= track.end.footed;
  const Sighting* last = track.kept + track.count;
  const End every = fitted(end, track.kept, last, now),
            latest = track.count > 2 * kSightings ? fitted(end, last - 2 * kSightings, last, now) : every;
  // The older sightings may be of another edge.
  track.end = end = latest.most < every.least || latest.least > every.most ? latest : every, track.pose = now;
}

// Gives each end that has a brightness its track and its depth. A track that may be either of two ends, as a slat's
// may, is dropped. One that shows nowhere waits for a short way, as through a glance.
inline void follow(std::vector<End>& ends, const Pose& now, Memory& memory) {
  int kept = 0;
  for (int i = 0; i < memory.count; ++i) {
    Track& track = memory.tracks[i];
    const Way since = track.end.way(track.pose, now);
    const auto fits = [&](const End& end) { return may_be(track, since, end); };
    const auto found = std::find_if(ends.begin(), ends.end(), fits);
    const bool waits = found == ends.end();
    if (Way(track.pose, now).length() >= kNearestM || (waits && (track.count < 2 || 2 * kept >= kTracks))) continue;
    if (!waits && (found->number || std::any_of(found + 1, ends.end(), fits))) continue;
    if (!waits) extend(track, *found, now);
    if (kept++ < i) memory.tracks[kept - 1] = track;
  }
  for (End& end : ends)
    if (!end.number && !isnan(end.grey) && kept < kTracks) {
      Track& track = memory.tracks[kept++];
      track.count = 0, track.end = End{}, track.end.number = memory.number = memory.number % 0x7FFF + 1;
      extend(track, end, now);
    }
  memory.count = kept;
}

// Whether what widens as if it were at this depth may lie on the floor. A stripe there widens as an upright one would
// that is half as far off, and so half way down.
inline bool may_be_stripe(const View& view, float slope, float depth) { return -slope * depth >= view.origin[2] / 4; }

// Whether an end is placed well enough to map.
inline bool is_tight(const End& end) { return is_settled(end) && 2 * end.most < 5 * end.least; }

// Whether it is so, surely off the floor, and not over the height band.
inline bool is_raised(const View& view, const End& end) {
  return is_tight(end) && end.most * -end.slope < view.origin[2] &&
         view.origin[2] + end.slope * end.depth() < view.highest;
}

}  // namespace looming
