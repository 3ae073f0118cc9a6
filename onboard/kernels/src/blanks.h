// What stands where nothing matches. A blank region is a surface that stands on what is below it, or that hangs between
// the ends of its row, whichever is nearer. It does not hang if it is a wall, or if the views contradict that.
#pragma once
#include "bulges.h"
#include "flats.h"
#include "legs.h"
#include "reaches.h"
#include "streaks.h"
#include "strips.h"

namespace blanks {
using namespace survey;

constexpr int kFootCells = 13;  // A blank patch of floor that is narrower is no sign that a wall juts out there.
constexpr float kWallM = 1.5f;  // What runs unbroken from the floor to this height is a wall.
constexpr float kGapM = 0.03f;  // Furniture on short feet clears the floor by this, and the floor shows under it.

// Marks the walls: what runs unbroken from the floor to a wall's height or out of view. Returns which blank cells are
// joined to one with no edge between. Downward they must keep its brightness too, since a plain thing may fade into
// it.
inline std::vector<u8> find_walls(const View& view, const std::vector<Bounds>& bounds, Cell* cells) {
  const int columns = view.columns, size = view.rows * columns;
  std::vector<u8> joined(size + columns, 0);
  const auto even = [&](int a, int b) {
    return !cells[a].placed() && !cells[b].placed() && magnitude(cells[a].grey - cells[b].grey) <= kEdgeGrey / 4;
  };
  for (int y = view.rows - 1; y >= 0; --y) {
    for (int x = 0, i = y * columns; x < columns; ++x, ++i) {
      if (cells[i].placed()) continue;
      const Bounds& to = bounds[i];
      const Cell &foot = cells[view.at(x, to.foot)], &top = cells[view.at(x, to.ceiling)];
      const bool wall = foot.floor() && to.stop == to.foot &&
                        (to.ceiling < 0 || view.eye + top.rise * view.depth(foot.disparity) >= kWallM);
      cells[i].source = wall ? kWall : kStanding;
      joined[i] = wall || (joined[i + columns] && to.stop != y) || (x && joined[i - 1] && even(i, i - 1));
    }
    for (int i = (y + 1) * columns - 2; i >= y * columns; --i) joined[i] |= joined[i + 1] && even(i, i + 1);
  }
  for (int x = 0; x < columns; ++x)
    for (int i = x + columns, from = x; i < size; i += columns) {
      if (joined[i] || !joined[i - columns] || !even(i, i - columns) ||
          magnitude(cells[i].grey - cells[from].grey) > kEdgeGrey)
        from = i;
      else
        joined[i] = 1;
    }
  return joined;
}

// How much nearer a blank thing stands than the floor that is matched under it. The matching window carries the floor
// up the thing, past the step in brightness at its foot. A match that is above the plane has come that far already.
inline float smeared(const View& view, const Cell* cells, int x, int foot) {
  if (foot < 1 || foot >= view.rows) return 0;
  const Cell &first = cells[view.at(x, foot)], &above = cells[view.at(x, foot - 1)];
  if (!first.matched() || !first.floor()) return 0;
  for (int y = foot; y <= foot + kSmearCells; ++y) {
    if (magnitude(cells[view.at(x, y)].grey - above.grey) > kEdgeGrey / 2) break;
    if (magnitude(cells[view.at(x, y + 1)].grey - above.grey) > 2 * kEdgeGrey)
      return greater(cells[view.at(x, y + 1)].plane - greater(first.plane, first.disparity), 0.f);
  }
  return 0;
}

// How much farther a blank thing stands than the plain floor that is under it. That floor stops short of its outline.
inline float fringe(const View& view, const Cell* cells, int x, int foot) {
  if (foot < 1 || foot >= view.rows || cells[view.at(x, foot)].source != kPlain) return 0;
  const auto step = [&](int y) { return cells[view.at(x, y)].grey - cells[view.at(x, y - 1)].grey; };
  for (int y = foot; y >= foot - kSmearCells; --y) {
    if (magnitude(step(y)) <= kEdgeGrey / 2) continue;
    const float more = greater((float)step(y - 1) / step(y), 0.f);  // The edge cuts a cell.
    return (foot - y + 0.5f + more / (1 + more)) * (cells[view.at(x, foot)].plane - cells[view.at(x, foot - 1)].plane);
  }
  return 0;
}

// Takes out the peaks that are narrower than kFootCells: the least within that window, and then the greatest. A square
// corner is given back what it lost: its disparity grows by the share `per_cell` from each side, or one of its faces
// runs on to it.
inline void without_spikes(std::vector<float>& row, std::vector<float>& from, float per_cell) {
  const int count = (int)row.size();
  const std::vector<float> whole = row;
  for (const float sign : {1.f, -1.f}) {
    from = row;
    for (int shift = -kFootCells / 2; shift <= kFootCells / 2; ++shift)
      for (int x = greater(-shift, 0); x < lesser(count - shift, count); ++x)
        row[x] = sign * lesser(sign * row[x], sign * from[x + shift]);
  }
  from = whole;
  for (int x = 1; x < count; ++x) from[x] = lesser(from[x], from[x - 1] * (1 + per_cell));
  for (int x = count - 2; x >= 0; --x) from[x] = lesser(from[x], from[x + 1] * (1 + per_cell));
  constexpr int kHalf = kFootCells / 2 + 1;
  for (int x = 0; x < count; ++x) {
    for (const int near : {x - kHalf, x + kHalf})
      if (const int far = 2 * near - x; far >= 0 && far < count && row[near] < row[far] * (1 + kHalf * per_cell))
        from[x] = greater(from[x], lesser(whole[x], 2 * row[near] - row[far]));
  }
  for (int x = 0; x < count; ++x) row[x] = greater(row[x], from[x]);
}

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

// One item is a row of cells. Of other rows it reads only the brightness and the placed cells, which no item changes.
inline void fill_rows(const View& view, const u8* views, const i16* runs, const Reach* reaches, const Bounds* bounds,
                      const u8* joined, const float* flats, Cell* cells) {
  const int columns = view.columns;
  const auto bound_px = [&](int x, int y) {
    return x >= 0 && x < columns && y >= 0 ? cells[y * columns + x].disparity : -1;
  };
  std::vector<float> stood(columns), hung(columns), smooth(columns), scratch;
  Strips strips;
  FOR_EACH(y) {
    const Bounds* to = &bounds[y * columns];
    Cell* row = cells + y * columns;
    for (int x = 0; x < columns; ++x) {
      row[x].footed = to[x].foot < view.rows;
      stood[x] = row[x].placed() ? -1
                                 : bound_px(x, row[x].footed ? to[x].foot : to[x].top) +
                                       smeared(view, cells, x, to[x].foot) - fringe(view, cells, x, to[x].foot);
      stood[x] = lesser(stood[x], flats[y * columns + x]);
      smooth[x] = stood[x] >= 0 ? stood[x] : kMaxDisparities;
    }
    without_spikes(smooth, scratch, magnitude(view.rays[1][0]));
    bool stripped = false;
    for (int begin = 0, end; begin < columns; begin = end + 1) {
      if ((end = to[begin].right) == begin) continue;
      const float left = bound_px(begin - 1, y), right = bound_px(end, y), nearer = greater(left, right),
                  farther = lesser(left, right);
      const bool one_surface = farther >= 0 && nearer - farther <= greater(kOutlinePx, kAlike * nearer);
      const auto between = [&](int x) { return left + (right - left) * (x - begin + 1) / (end - begin + 1); };
      const auto on_floor = [&](int x) { return row[x].footed && cells[view.at(x, to[x].foot)].floor(); };
      const auto stands = [&](int x) { return on_floor(x) && to[x].stop == to[x].foot; };
      const float shaded = shading(view, row, begin, end);
      // What has no end in view, or is shaded as if round, may only seem a wall because its top has left the view.
      const bool flat = kShading * shaded < 1, plainly_wall = nearer >= 0 && flat,
                 domed = is_domed(to, begin, end, columns);
      const float lift = flat && !domed ? legs::lift(view, row, smooth.data(), begin, end, stands) : 1;
      float far_px = kMaxDisparities;
      int from = end, until = begin, wall_x = -kHuge;
      for (int x = begin; x < end; ++x) {
        Cell& cell = row[x];
        const bool standing = stands(x), wall = joined[y * columns + x] && stood[x] >= 0 && (flat || !domed);
        if (on_floor(x)) stood[x] = lesser(stood[x], smooth[x]);
        if (standing) stood[x] *= lift;
        stood[x] = reaches[y * columns + x].held(stood[x]);
        hung[x] = one_surface ? between(x) : farther >= 0 || standing ? farther : nearer;
        // A narrow gap to the right of a wall is background, which the next near thing hides from the right camera.
        if (wall) wall_x = x;
        if (end - wall_x <= kFootCells && stood[x] >= 0) hung[x] = -1;
        const float run = cell.footed || cell.outlined ? runs[y * columns + x] : -1;
        hung[x] = greater(hung[x], run);
        if (wall || hung[x] * cell.backdrop.far > view.scale) hung[x] = -1;
        cell.bare = nearer >= 0 && nearer <= cell.low && !cell.outlined && !cell.past_floor;
        cell.ended = wall ? plainly_wall : run >= 0 || (farther >= 0 && standing);
        cell.narrow = farther >= 0 && end - begin <= kFootCells * 2 / 3;
        // Left of a near end lies what it hides from the right camera.
        const bool shared = (end - x - kSmearCells) * view.cell_px > right - stood[x] && x * view.cell_px > hung[x];
        if (hung[x] > stood[x] + 1 && stood[x] >= 0 && shared && x >= begin + kSmearCells)
          from = lesser(from, x), until = x + 1, far_px = lesser(far_px, stood[x]);
      }
      if (from < until && !std::exchange(stripped, true)) strips.fill(view, views, y);
      const bool hangs = from >= until || !contradicted(
                                              view, strips, from, until, [&](int x) { return hung[x]; }, far_px);
      const bool own_ends = legs::owns_end(view, row, begin - 1, -1) && legs::owns_end(view, row, end, 1);
      float face_shaded = shaded;
      for (int x = begin, face_end = domed ? end : begin; x < end; ++x) {
        Cell& cell = row[x];
        if (x == face_end) {
          while (++face_end < end && magnitude(row[face_end].grey - row[face_end - 1].grey) <= kEdgeGrey) continue;
          face_shaded = shading(view, row, x, face_end);
        }
        cell.disparity = hangs ? greater(hung[x], stood[x]) : stood[x];
        cell.source = cell.disparity < 0 ? kNothing : cell.disparity > stood[x] + 1 ? kHanging : cell.source;
        // What has an end is no wall from side to side, so its lower edge may be off the floor.
        const bool on_feet = on_floor(x) && nearer >= 0 && !(stands(x) && lift > 1);
        cell.worst = on_feet ? stood[x] * view.eye / greater(view.eye - kGapM, kGapM) : 0;
        cell.ended |= !hangs;
        // A blank that shows over a thing, and whose ends are far off, has its shading from there.
        const bool backdrop = row[x].footed && !on_floor(x) && greater(nearer, hung[x]) < (1 - kAlike) * cell.disparity;
        if (nearer >= 0 && !backdrop && (cell.source != kWall || domed) && cell.disparity * view.range > view.scale &&
            cell.disparity > cell.low) {
          // A bulge counts from the outline, and a foot may have shown some of it already.
          const float outline = own_ends ? greater<float>(between(x), runs[y * columns + x]) : runs[y * columns + x];
          const float shown = outline > 0 ? greater(view.depth(outline) - view.depth(cell.disparity), 0.f) : 0;
          cell.bulge = greater(bulge(view, cells, x, y, to[x], face_shaded, domed) - shown, 0.f);
        }
        // A round gap between far things is no dome, however near the floor under it puts it.
        cell.dome = domed && to[(begin + end) / 2].top >= 0 && hung[x] >= (1 - kAlike) * cell.disparity;
      }
    }
  }
}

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
    fill_rows(view, views, runs, reaches.data(), bounds.data(), joined.data(), flats.data(), cells);
  });
  drop_streaks(view, cells);
  for (int i = 0; i < view.rows * view.columns; ++i)
    if (cells[i].dome) cells[i].dome = bulges_down(view, cells, i % view.columns, i / view.columns);
}
