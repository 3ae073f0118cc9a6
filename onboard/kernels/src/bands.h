// The level bands down the middle of the view, each with what looming says of its two ends.
#pragma once
#include "looming.h"

namespace looming {

// Notes each track that has a well-placed edge over it, which may be the front of the same thing.
inline void note_fronts(const View& view, const std::vector<End>& ends, Memory& memory) {
  for (const End& front : ends)
    if (is_raised(view, front) && front.sightings > 2 * kSightings + 1)
      for (Track& track : memory) {
        End& back = track.end;
        back.fronted |= front.slope > back.slope + kSlopeNoise && front.most > back.least - kShelfM;
      }
}

// The middle of one view.
struct Bands {
  std::vector<Line> lines;
  std::vector<End>
      ends;   // The top and the bottom of each band in turn, from the top of the view down. Then any others.
  int count;  // Of the bands.
  Blocks blocks;
  faint::Steps steps;
};

}  // namespace looming

inline looming::Bands measure_bands(const survey::View& view, const u8* left, const looming::Pose& now,
                                    looming::Memory& memory) {
  using namespace looming;
  Bands bands{{}, {}, 0, Blocks(view, left), {}};
  bands.lines = lines_of(bands.blocks), bands.steps = faint::Steps(bands.blocks);
  const auto add = [&](float row, const Line& side, bool is_top) {
    End& end = bands.ends.emplace_back(end_at(view, row));
    end.grey = side.plain ? side.grey : NAN, end.is_top = is_top;
  };
  const std::vector<Step> steps = steps_of(bands.lines);
  add(0, {}, true);
  for (const Step& step : steps) add(step.row, step.sides[0], false), add(step.row, step.sides[1], true);
  add(view.rows, {}, false);
  bands.count = (int)bands.ends.size() / 2;
  for (int band = 0; band < bands.count - 1; ++band) bands.ends[2 * band].footed = true;
  for (const Step& rim : rims_of(bands.lines, steps)) add(rim.row, rim.sides[rim.sides[1].plain], rim.sides[1].plain);
  for (const faint::Edge& edge : bands.steps.edges()) {
    add(edge.line / 2, {bands.lines[(int)edge.line - 2].grey, true}, false);
    bands.ends.back().faint = edge, bands.ends.back().kind = edge.size < 0 ? -1 : 1;
  }
  follow(bands.ends, now, memory);
  note_fronts(view, bands.ends, memory);
  return bands;
}
