// What stands where nothing matches. A blank region is a surface that stands on what is below it, or that hangs between
// the ends of its row, whichever is nearer. It does not hang if it is a wall, or if the views contradict that.
#pragma once
#include "strips.h"

namespace blanks {
using namespace survey;

constexpr int kFootCells = 13;    // A blank patch of floor that is narrower is no sign that a wall juts out there.
constexpr float kWallM = 1.5f;    // What runs unbroken from the floor to this height is a wall.
constexpr float kBulgeM = 0.15f;  // How far a round thing may stand out from its outline.

// The placed cells to each side of a blank one, and the edges or placed cells that end its stretch of column.
struct Bounds {
  short left, right, top, foot, ceiling, stop;
};

inline std::vector<Bounds> bounded(const View& view, const Cell* cells) {
  const int columns = view.columns, rows = view.rows;
  std::vector<Bounds> found(rows * columns);
  std::vector<u8> stops(rows * columns);
  for (int y = rows - 1; y >= 0; --y)
    for (int x = columns - 1, i = y * columns + x; x >= 0; --x, --i) {
      const bool placed = cells[i].placed(), inside = y + 1 < rows;
      found[i].right = placed ? x : x + 1 < columns ? found[i + 1].right : columns;
      found[i].foot = placed ? y : inside ? found[i + columns].foot : rows;
      // The matching window carries the floor up a wall, past the edge at its foot. Far floor is too oblique to match.
      const bool near = cells[i].plane < -1 || cells[i].plane * view.range > view.scale;
      stops[i] = placed || (y < found[i].foot - kSmearCells && near && view.edge(cells, x, y));
      found[i].stop = stops[i] ? y : inside ? found[i + columns].stop : rows;
    }
  for (int y = 0, i = 0; y < rows; ++y)
    for (int x = 0; x < columns; ++x, ++i) {
      const bool placed = cells[i].placed();
      found[i].left = placed ? x : x ? found[i - 1].left : -1;
      found[i].top = placed ? y : y ? found[i - columns].top : -1;
      found[i].ceiling = stops[i] ? y : y ? found[i - columns].ceiling : -1;
    }
  return found;
}

// Takes out the peaks that are narrower than kFootCells: the least within that window, and then the greatest.
inline void without_spikes(std::vector<float>& row, std::vector<float>& from) {
  const int count = (int)row.size();
  for (const float sign : {1.f, -1.f}) {
    from = row;
    for (int shift = -kFootCells / 2; shift <= kFootCells / 2; ++shift)
      for (int x = greater(-shift, 0); x < lesser(count - shift, count); ++x)
        row[x] = sign * lesser(sign * row[x], sign * from[x + shift]);
  }
}

// How much the brightness varies along a stretch of row, leaving out the steps from one face to another.
inline int shading(const Cell* row, int begin, int end) {
  int level = 0, least = 0, most = 0;
  for (int x = begin + 1; x < end; ++x) {
    const int step = row[x].grey - row[x - 1].grey;
    level += magnitude(step) <= kEdgeGrey / 2 ? step : 0, least = lesser(least, level), most = greater(most, level);
  }
  return most - least;
}

// Shading shows that a surface is curved, and then it may be as round as its outline allows.
inline float bulge(const View& view, const Cell* cells, int x, int y, const Bounds& to, int across_grey) {
  const int in = kSmearCells + 1;
  int darkest = cells[view.at(x, y)].grey, brightest = darkest;
  for (const int other : {view.at(x, lesser(to.ceiling + in, y)), view.at(x, greater(to.stop - in, y))})
    darkest = lesser<int>(darkest, cells[other].grey), brightest = greater<int>(brightest, cells[other].grey);
  const float round = sqrtf(lesser((x - to.left) * (to.right - x), (y - to.ceiling) * (to.stop - y)));
  const float shaded = lesser(1.f, 4.f * greater(brightest - darkest, across_grey) / (brightest + 1));
  return lesser(shaded * round * magnitude(view.rays[1][0]) * view.depth(cells[view.at(x, y)].disparity), kBulgeM);
}

}  // namespace blanks

// `runs` holds what the ends of plain stretches say of each cell, or -1.
KERNEL(fill_blanks, const survey::View* view, const u8* views, const i16* runs, survey::Cell* cells) {
  using namespace blanks;
  const int columns = view->columns;
  const std::vector<Bounds> bounds = bounded(*view, cells);
  const auto placed = [&](int x, int y) {
    return cells[view->at(x, y)].placed() ? cells[view->at(x, y)].disparity : -1;
  };
  std::vector<float> stood(columns), hung(columns), smooth(columns), scratch;
  Strips strips;
  std::vector<u8> joined(columns, 0);  // To a wall, through blank cells and with no edge between.
  for (int y = view->rows - 1; y >= 0; --y) {
    const Bounds* to = &bounds[y * columns];
    Cell* row = cells + y * columns;
    for (int x = 0; x < columns; ++x) {
      joined[x] &= to[x].stop != y;
      row[x].footed = to[x].foot < view->rows;
      stood[x] = placed(x, row[x].footed ? to[x].foot : to[x].top);
      smooth[x] = !row[x].placed() && stood[x] >= 0 ? stood[x] : kMaxDisparities;
    }
    without_spikes(smooth, scratch);
    bool stripped = false;
    for (int begin = 0, end; begin < columns; begin = end + 1) {
      if ((end = to[begin].right) == begin) continue;
      const float left = placed(begin - 1, y), right = placed(end, y), nearer = greater(left, right),
                  farther = lesser(left, right);
      const bool one_surface = farther >= 0 && nearer - farther <= greater(kOutlinePx, kAlike * nearer);
      const auto on_floor = [&](int x) { return cells[view->at(x, to[x].foot)].floor(); };
      const auto stands = [&](int x) { return on_floor(x) && to[x].stop == to[x].foot; };
      const auto even = [&](int x) { return magnitude(row[x].grey - row[x - 1].grey) <= kEdgeGrey / 4; };
      for (int x = begin; x < end; ++x) {
        const float top_rise = cells[view->at(x, to[x].ceiling)].rise;
        const bool wall = stands(x) && (to[x].ceiling < 0 || view->eye + top_rise * view->depth(stood[x]) >= kWallM);
        row[x].source = wall ? kWall : kStanding, joined[x] |= wall || (x > begin && joined[x - 1] && even(x));
      }
      for (int x = end - 2; x >= begin; --x) joined[x] |= joined[x + 1] && even(x + 1);
      float far_px = kMaxDisparities;
      int from = end, until = begin;
      for (int x = begin; x < end; ++x) {
        Cell& cell = row[x];
        const bool standing = stands(x), wall = joined[x] && stood[x] >= 0;
        if (on_floor(x)) stood[x] = lesser(stood[x], smooth[x]);
        hung[x] = one_surface                ? left + (right - left) * (x - begin + 1) / (end - begin + 1)
                  : farther >= 0 || standing ? farther
                                             : nearer;
        const float run = cell.footed ? runs[y * columns + x] : -1;
        hung[x] = wall ? -1 : greater(hung[x], run);
        cell.bare = nearer >= 0 && nearer <= cell.low;
        cell.ended = wall || run >= 0 || (farther >= 0 && standing);
        cell.narrow = farther >= 0 && end - begin <= kFootCells * 2 / 3;
        // Left of a near end lies what it hides from the right camera.
        const bool shared = (end - x - kSmearCells) * view->cell_px > right - stood[x] && x * view->cell_px > hung[x];
        if (hung[x] > stood[x] + 1 && stood[x] >= 0 && shared && x >= begin + kSmearCells)
          from = lesser(from, x), until = x + 1, far_px = lesser(far_px, stood[x]);
      }
      if (from < until && !std::exchange(stripped, true)) strips.fill(*view, views, y);
      const bool hangs = from >= until || !contradicted(
                                              *view, strips, from, until, [&](int x) { return hung[x]; }, far_px);
      const int across_grey = shading(row, begin, end);
      for (int x = begin; x < end; ++x) {
        Cell& cell = row[x];
        cell.disparity = hangs ? greater(hung[x], stood[x]) : stood[x];
        cell.source = cell.disparity < 0 ? kNothing : cell.disparity > stood[x] + 1 ? kHanging : cell.source;
        cell.ended |= !hangs;
        if (nearer >= 0 && cell.source != kWall && cell.disparity * view->range > view->scale &&
            cell.disparity > cell.low)
          cell.bulge = bulge(*view, cells, x, y, to[x], across_grey);
      }
    }
  }
}
