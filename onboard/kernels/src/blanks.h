// What stands where nothing matches. A blank region is a surface that stands on what is below it, or that hangs between
// the ends of its row, whichever is nearer. It does not hang if it is a wall, or if the views contradict that.
#pragma once
#include "bulges.h"
#include "feet.h"
#include "flats.h"
#include "legs.h"
#include "reaches.h"
#include "streaks.h"
#include "strips.h"
#include "walls.h"

namespace blanks {
using namespace survey;

constexpr float kGapM = 0.03f;  // Furniture on short feet clears the floor by this, and the floor shows under it.

// Plain floor between two things has ends that move with them. But nothing hides an end that has matched floor beside
// it, so such a run is a thing's own outline, and what was taken for floor within it is not.
inline void unplace_runs(const View& view, const i16* runs, Cell* cells) {
  for (int y = 0; y < view.rows; ++y, runs += view.columns)
    for (int begin = 0, end; begin < view.columns; begin = greater(end, begin + 1)) {
      Cell* row = cells + y * view.columns;
      for (end = begin; end < view.columns && row[end].plane > 0 && runs[end] > row[end].low;) ++end;
      const auto seen_floor = [&](int x, int) {
        return cells[view.at(x, y)].matched() && cells[view.at(x, y)].floor();
      };
      if (begin == end || !window(end + kSmearCells, y, kSmearCells, 0, seen_floor)) continue;
      for (int x = begin; x < end; ++x) {
        row[x].outlined = 1;
        if (row[x].source == kPlain) row[x].source = kNothing, row[x].disparity = -1;
      }
    }
}

// What is known of each cell before any is filled.
struct Clues {
  const i16* runs;
  const Reach* reaches;
  const Bounds* bounds;
  const u8* joined;
  const float* flats;

  Clues from(int i) const { return {runs + i, reaches + i, bounds + i, joined + i, flats + i}; }
};

// Fills one row at a time. Of other rows it reads only the brightness and the placed cells, which it never changes.
class Filler {
 public:
  Filler(const View& view, const u8* views, Cell* cells)
      : view(view), views(views), cells(cells), stood(view.columns), hung(view.columns), smooth(view.columns) {}

  void fill(int next, const Clues& all) {
    y = next, row = cells + y * view.columns, clues = all.from(y * view.columns), stripped = false;
    for (int x = 0; x < view.columns; ++x) {
      row[x].footed = clues.bounds[x].foot < view.rows;
      stood[x] = lesser(row[x].placed() ? -1 : standing_px(view, cells, x, clues.bounds[x]), clues.flats[x]);
      smooth[x] = stood[x] >= 0 ? stood[x] : kMaxDisparities;
    }
    without_spikes(smooth, scratch, magnitude(view.rays[1][0]));
    for (int begin = 0, end; begin < view.columns; begin = end + 1) {
      if ((end = clues.bounds[begin].right) == begin) continue;
      const Stretch stretch = stretch_of(begin, end);
      weigh(stretch);
      settle(stretch, may_hang(stretch));
      round_off(stretch);
    }
  }

 private:
  // The blank cells between two placed ones, or the view's borders.
  struct Stretch {
    int begin, end;
    float left, right;  // The disparities of its ends. Negative at a border.
    float shaded;
    bool domed;
    float lift = 0;  // As legs.h has it.
    legs::Seen legs{};

    float nearer() const { return greater(left, right); }
    float farther() const { return lesser(left, right); }
    float between(int x) const { return left + (right - left) * (x - begin + 1) / (end - begin + 1); }
    bool flat() const { return kShading * shaded < 1; }
  };

  const View& view;
  const u8* views;
  Cell *cells, *row = nullptr;
  int y = 0;
  Clues clues{};
  std::vector<float> stood, hung, smooth, scratch;  // Disparities: if it stands, if it hangs, and the first unspiked.
  Strips strips;
  bool stripped = false;

  bool on_floor(int x) const { return row[x].footed && cells[view.at(x, clues.bounds[x].foot)].floor(); }
  bool stands(int x) const { return on_floor(x) && clues.bounds[x].stop == clues.bounds[x].foot; }

  Stretch stretch_of(int begin, int end) const {
    Stretch stretch{begin,
                    end,
                    begin ? row[begin - 1].disparity : -1,
                    end < view.columns ? row[end].disparity : -1,
                    shading(view, row, begin, end),
                    is_domed(clues.bounds, begin, end, view.columns)};
    if (stretch.flat() && !stretch.domed)
      stretch.lift = legs::lift(view, row, smooth.data(), begin, end, [&](int x) { return stands(x); });
    for (int x = begin; x < end; ++x)
      if (stands(x)) stretch.legs.add(view, cells, x, clues.bounds[x].foot, smooth[x]);
    return stretch;
  }

  // Finds where each cell would stand, and where it would hang.
  void weigh(const Stretch& stretch) {
    const float nearer = stretch.nearer(), farther = stretch.farther();
    const bool one_surface = farther >= 0 && nearer - farther <= greater(kOutlinePx, kAlike * nearer);
    for (int x = stretch.begin, wall_x = -kHuge; x < stretch.end; ++x) {
      Cell& cell = row[x];
      const bool standing = stands(x), wall = clues.joined[x] && stood[x] >= 0 && (stretch.flat() || !stretch.domed);
      if (on_floor(x)) stood[x] = lesser(stood[x], smooth[x]);
      if (standing) stood[x] = greater(stood[x] * greater(stretch.lift, 1.f), stretch.legs.lifted(stood[x]));
      stood[x] = clues.reaches[x].held(stood[x]);
      hung[x] = one_surface ? stretch.between(x) : farther >= 0 || standing ? farther : nearer;
      // A narrow gap to the right of a wall is background, which the next near thing hides from the right camera.
      if (wall) wall_x = x;
      if (stretch.end - wall_x <= kFootCells && stood[x] >= 0) hung[x] = -1;
      const float run = cell.footed || cell.outlined ? clues.runs[x] : -1;
      hung[x] = greater(hung[x], run);
      if (wall || hung[x] * cell.backdrop.far > view.scale) hung[x] = -1;
      // A band's edge outranks what the band shows over, but not a foot of its own.
      if (stood[x] * cell.backdrop.far > view.scale && !standing) stood[x] = view.scale / cell.backdrop.far;
      cell.bare = nearer >= 0 && nearer <= cell.low && !cell.outlined && !cell.past_floor && !cell.kerb;
      // What has no end in view, or is shaded as if round, may only seem a wall because its top has left the view.
      cell.ended = wall ? nearer >= 0 && stretch.flat() : run >= 0 || (farther >= 0 && standing);
      cell.narrow = farther >= 0 && stretch.end - stretch.begin <= kFootCells * 2 / 3;
    }
  }

  // Whether the views allow the cells that would hang before where they stand.
  bool may_hang(const Stretch& stretch) {
    float far_px = kMaxDisparities;
    int from = stretch.end, until = stretch.begin;
    for (int x = stretch.begin + kSmearCells; x < stretch.end; ++x) {
      // Left of a near end lies what it hides from the right camera.
      const bool shared =
          (stretch.end - x - kSmearCells) * view.cell_px > stretch.right - stood[x] && x * view.cell_px > hung[x];
      if (hung[x] > stood[x] + 1 && stood[x] >= 0 && shared)
        from = lesser(from, x), until = x + 1, far_px = lesser(far_px, stood[x]);
    }
    if (from >= until) return true;
    if (!std::exchange(stripped, true)) strips.fill(view, views, y);
    const auto guess = [&](int x) { return hung[x]; };
    return !contradicted(view, strips, from, until, guess, far_px);
  }

  void settle(const Stretch& stretch, bool hangs) {
    const bool whole_dome = stretch.domed && clues.bounds[(stretch.begin + stretch.end) / 2].ceiling >= 0;
    for (int x = stretch.begin; x < stretch.end; ++x) {
      Cell& cell = row[x];
      cell.disparity = hangs ? greater(hung[x], stood[x]) : stood[x];
      cell.source = cell.disparity < 0 ? kNothing : cell.disparity > stood[x] + 1 ? kHanging : cell.source;
      // What has an end is no wall from side to side, so its lower edge may be off the floor, unless that is measured.
      const bool on_feet = on_floor(x) && stretch.nearer() >= 0 && !(stands(x) && stretch.lift >= 1);
      cell.worst = on_feet ? stood[x] * view.eye / greater(view.eye - kGapM, kGapM) : 0;
      cell.ended |= !hangs;
      cell.dome = whole_dome;
    }
  }

  // Gives each face of a stretch that has an end its bulge.
  void round_off(const Stretch& stretch) {
    if (stretch.nearer() < 0) return;
    const bool own_ends = legs::owns_end(view, row, stretch.begin - 1, -1) && legs::owns_end(view, row, stretch.end, 1);
    float shaded = stretch.shaded;
    for (int x = stretch.begin, face_end = stretch.domed ? stretch.end : x; x < stretch.end; ++x) {
      Cell& cell = row[x];
      if (x == face_end) {
        while (++face_end < stretch.end && view.step(cells, face_end - 1, y) <= kEdgeGrey) continue;
        shaded = shading(view, row, x, face_end);
      }
      // A blank that shows over a thing, and whose ends are far off, has its shading from there.
      if (cell.footed && !on_floor(x) && greater(stretch.nearer(), hung[x]) < (1 - kAlike) * cell.disparity) continue;
      if (cell.source == kWall && !stretch.domed) continue;
      if (cell.disparity * view.range <= view.scale || cell.disparity <= cell.low) continue;
      // A bulge counts from the outline, and a foot may have shown some of it already.
      const float outline = own_ends ? greater<float>(stretch.between(x), clues.runs[x]) : clues.runs[x];
      const float shown = outline > 0 ? greater(view.depth(outline) - view.depth(cell.disparity), 0.f) : 0;
      cell.bulge = greater(bulge(view, cells, x, y, clues.bounds[x], shaded, stretch.domed) - shown, 0.f);
    }
  }
};

}  // namespace blanks

// `runs` holds what the ends of plain stretches say of each cell, or -1, and `by_row` how near they let it be.
inline void fill_blanks(const survey::View& view, const u8* views, const i16* runs,
                        const std::vector<survey::Reach>& by_row, survey::Cell* cells, int threads) {
  using namespace blanks;
  unplace_runs(view, runs, cells);
  const std::vector<Bounds> bounds = bounded(view, cells);
  const std::vector<u8> joined = find_walls(view, bounds, cells);
  const std::vector<float> flats = over_flats(view, cells, bounds.data(), runs);
  const std::vector<Reach> reaches = down_columns(view, cells, by_row);
  host::spread(view.rows, threads, [&] {
    Filler filler(view, views, cells);
    FOR_EACH(y) filler.fill(y, {runs, reaches.data(), bounds.data(), joined.data(), flats.data()});
  });
  drop_streaks(view, cells);
  confirm_domes(view, cells);
}
