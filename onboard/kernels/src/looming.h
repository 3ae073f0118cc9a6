// How far off a level edge is. Stereo cannot tell, but the edge moves away from the horizon as the robot nears it.
// An edge that is h above the cameras and z ahead has the slope h / z. So the inverse slope falls in a straight line
// with the distance walked, and reaches zero at the edge.
#pragma once
#include "profile.h"

namespace looming {
using namespace profile;

constexpr float kSlopeNoise = 0.01f;  // What the attitude's noise and bias leave.
constexpr int kSightings = 5;         // It takes so many,
constexpr float kStepM = 0.03f;       // so far apart,
constexpr float kKeptM = 1.3f;        // from no farther back,
constexpr float kSameWayRad = 0.3f;   // and on nearly one heading.
constexpr float kNearestM = 0.35f;    // About where the robot stops. An edge moves fastest there.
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
  int sightings = 0;
  i16 number = 0;  // Of its track. Zero if the band is not plain here.
  bool is_top, brighter_below;
};

struct Track {
  End end;    // As it was last seen,
  Pose pose;  // from here.
  Sighting kept[kKept];
  int count;
};

// What is kept from frame to frame. It begins as zeros, and onboard/kernels/survey.py has its size.
struct Memory {
  Track tracks[kTracks];
  Pose underfoot_from;  // Where the robot stood when the brightness at the bottom of the view last changed.
  float underfoot;      // That brightness, plus one.
  int count, number;
};

// Bounds an end's depth by a line through the inverse slopes, each weighed by what the slope's noise does to it.
inline End fitted(End end, const Sighting* first, const Sighting* last, const Pose& now) {
  double total = 0, back = 0, aside = 0, inverse = 0, spread = 0, cross = 0, scatter = 0;
  for (const Sighting* seen = first; seen < last; ++seen) {
    const Way way(seen->pose, now);
    if (way.ahead <= -kStepM || way.ahead >= kKeptM || magnitude(way.turn) >= kSameWayRad) continue;
    const double slope = end.slope < 0 ? -seen->slope : seen->slope, square = slope * slope, weight = square * square;
    if (slope < kSlopeNoise) return end;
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
  const double doubt = greater<double>(kSlopeNoise, 3 * misfit) / sqrt(spread);
  if (per_m < -doubt) return end;  // No still thing moves toward the horizon.
  const double share = kSlopeNoise * inverse + aside / back;
  end.least = greater(inverse / (greater(per_m, 0.0) + doubt) * (1 - share) - back, 0.0);
  if (per_m > doubt) end.most = inverse / (per_m - doubt) * (1 + share) - back;
  return end;
}

inline bool may_be(const Track& track, const Way& since, const End& end) {
  const End& own = track.end;
  const float most_rise = greater(since.ahead, 0.f) * own.slope / kNearestM;
  return end.is_top == own.is_top && end.brighter_below == own.brighter_below &&
         magnitude(end.grey - own.grey) <= kStepGrey && magnitude(since.turn) < kSameWayRad &&
         magnitude(end.slope - own.slope - most_rise / 2) < magnitude(most_rise) / 2 + 2 * kSlopeNoise;
}

inline void extend(Track& track, End& end, const Pose& now) {
  if (!track.count || Way(track.kept[track.count - 1].pose, now).ahead >= kStepM) {
    if (track.count == kKept) std::copy(track.kept + 1, track.kept + track.count--, track.kept);
    track.kept[track.count++] = {now, end.slope};
  }
  end.number = track.end.number;
  const Sighting* last = track.kept + track.count;
  const End every = fitted(end, track.kept, last, now),
            latest = fitted(end, last - lesser(track.count, 2 * kSightings), last, now);
  // The older sightings may be of another edge.
  track.end = end = latest.most < every.least || latest.least > every.most ? latest : every, track.pose = now;
}

// Gives each end that has a brightness its track and its depth. A track that may be either of two ends, as a slat's
// may, is dropped. One that shows nowhere waits for a short way, as through a glance.
inline void follow(std::vector<End>& ends, const Pose& now, Memory& memory) {
  int kept = 0;
  for (int i = 0; i < memory.count; ++i) {
    Track& track = memory.tracks[i];
    const Way since(track.pose, now);
    const auto fits = [&](const End& end) { return may_be(track, since, end); };
    const auto found = std::find_if(ends.begin(), ends.end(), fits);
    const bool waits = found == ends.end();
    if (since.length() >= kNearestM || (waits && (track.count < 2 || 2 * kept >= kTracks))) continue;
    if (!waits && (found->number || std::any_of(found + 1, ends.end(), fits))) continue;
    if (!waits) extend(track, *found, now);
    if (kept++ < i) memory.tracks[kept - 1] = track;
  }
  for (End& end : ends)
    if (!end.number && !isnan(end.grey) && kept < kTracks) {
      Track& track = memory.tracks[kept++];
      track.count = 0, track.end.number = memory.number = memory.number % 0x7FFF + 1;
      extend(track, end, now);
    }
  memory.count = kept;
}

// The middle of one view.
struct Bands {
  std::vector<Line> lines;
  std::vector<End> ends;  // The top and the bottom of each band in turn, from the top of the view down.
  bool trodden;           // The robot has walked onto the lowest band.
};

}  // namespace looming

inline looming::Bands measure_bands(const survey::View& view, const u8* left, const looming::Pose& now,
                                    looming::Memory& memory) {
  using namespace looming;
  Bands bands{lines_of(view, left), {}, false};
  const auto end_at = [&](float row, const Line& side, bool is_top, bool brighter_below) {
    const auto along = [&](int axis) {
      return view.rays[axis][0] * (view.columns - 1) / 2 + view.rays[axis][1] * (row - 0.5f) + view.rays[axis][2];
    };
    End end{};
    end.row = row, end.slope = along(2) / greater(along(0), 1e-3f), end.grey = side.plain ? side.grey : NAN;
    end.is_top = is_top, end.brighter_below = brighter_below;
    bands.ends.push_back(end);
  };
  end_at(0, {}, true, false);
  for (const Step& step : steps_of(bands.lines))
    for (const int below : {0, 1}) end_at(step.row, step.sides[below], below, step.brighter_below);
  end_at(view.rows, {}, false, false);
  follow(bands.ends, now, memory);
  const float underfoot = bands.lines.back().grey + 1, before = std::exchange(memory.underfoot, underfoot);
  if (!before || magnitude(underfoot - before) > kStepGrey) memory.underfoot_from = now;
  bands.trodden = Way(memory.underfoot_from, now).length() * -bands.ends.back().slope > view.origin[2];
  return bands;
}
