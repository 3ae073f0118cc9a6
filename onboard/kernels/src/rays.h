// From cells to what the map takes: one ray for each cell, and a summary of each column.
#pragma once
#include "blanks.h"
#include "footing.h"
#include "panes.h"

namespace casting {

// The ground's height where a cell's ray ends. A blank had no depth at the fit, so it holds the farthest ground's.
inline float ground_under(const View& view, const Cell* cells, int x, int y) {
  const Cell& cell = cells[view.at(x, y)];
  if (cell.placed() || cell.ground <= 0 || cell.disparity * view.range < view.scale) return cell.ground;
  while (++y < view.rows)
    if (const Cell& below = cells[view.at(x, y)]; below.matched() && below.disparity >= cell.disparity - 1)
      return below.ground;
  return 0;
}

// Whether no edge passes above or below a cell, from beyond which the matching window could carry another surface.
inline bool is_even(const View& view, const Cell* cells, int x, int y) {
  const auto differs = [&](int, int row) {
    return magnitude(cells[view.at(x, row)].grey - cells[view.at(x, y)].grey) > kEdgeGrey / 2;
  };
  return !window(x, y, 0, kSmearCells + 1, differs);
}

// Marks the cells in, over and under each long stretch of row that has one brightness.
inline std::vector<u8> beside_bars(const View& view, const Cell* cells) {
  const int width = view.columns, height = view.rows;
  std::vector<u8> by_bar(width * height, 0);
  for (int y = 0; y < height; ++y)
    for (int x = 0, begin = 0; x < width; ++x) {
      if (x + 1 < width && magnitude(cells[y * width + x].grey - cells[y * width + x + 1].grey) <= 2) continue;
      for (int row = greater(y - 1, 0); x - begin >= kFootCells && row <= lesser(y + 1, height - 1); ++row)
        std::fill(&by_bar[row * width + begin], &by_bar[row * width + x] + (x + 1 == width), 1);
      begin = x + 1;
    }
  return by_bar;
}

// Whether a cell is the first of a nearer thing in its row. The matching window may have carried the thing there.
inline bool is_fringe(const View& view, const Cell* cells, int x, int y) {
  const auto rises = [&](int side) {
    const auto at = [&](int steps) { return cells[view.at(x + side * steps, y)].disparity; };
    return at(0) - at(-1) >= kOutlinePx && magnitude(at(1) - at(0)) < kOutlinePx &&
           magnitude(at(2) - at(1)) < kOutlinePx && x + 2 * side >= 0 && x + 2 * side < view.columns;
  };
  return rises(1) || rises(-1);
}

// The layer for a height above the bottom of the band.
inline int layer_at(const View& view, float above) {
  return 1 + (int)clamp(above * view.layers / (view.highest - view.lowest), 0.f, view.layers - 1.f);
}

// A cell's ray to its own surface.
struct Cast {
  grid::Ray ray{};
  bool low, in_band;  // Where it ends.

  Cast(const View& view, const Cell* cells, const Footing& footing, bool by_bar, int x, int y) {
    const Cell& cell = cells[y * view.columns + x];
    const bool known = cell.disparity >= 0;
    const float doubted = greater(cell.disparity + 2 * kDoubtPx, cell.placed() ? 0 : cell.worst);
    const float worst = cell.matched() ? cell.worst : doubted + view.extra_px;
    ray.depth = known ? view.depth(cell.disparity) : 1e3f, ray.worst = known ? view.depth(worst) : 0;
    const float above = view.eye + cell.rise * ray.depth - ground_under(view, cells, x, y) - view.lowest;
    low = cell.floor() || cell.disparity <= cell.low || cell.bare;
    in_band = known && !low && above <= view.highest - view.lowest;
    if (in_band && cell.bulge > 0) {  // It ends clear of the outline's voxels, whose matches would outrank it.
      ray.worst = greater(lesser(ray.worst, ray.depth - cell.bulge), ray.worst / 2);
      // But it is not moved to where no later blank could clear it.
      const float nearest = cell.footed ? lesser(footing.guessed_from(cell, y), ray.depth) : 0;
      ray.depth = greater(ray.depth - cell.bulge / 2, greater(ray.worst, nearest));
    }
    const bool shared = cell.placed() || (x - 1) * view.cell_px >= cell.disparity;
    const bool obstacle = in_band && ray.depth <= view.range && shared && !is_fringe(view, cells, x, y);
    ray.layer = obstacle ? layer_at(view, above) : -1;
    ray.sure_from = footing.sure_from(cell, y), ray.backdrop = cell.backdrop;
    ray.seen = cell.source == kMatched;  // The sheared match's wide window may hold a thin thing.
    ray.rail = cell.rail, ray.repeats = cell.repeats, ray.dark = cell.dark, ray.joined = cell.joined,
    ray.past_floor = cell.past_floor, ray.grey = cell.grey;
    ray.shaped = cell.dome || cell.loomed || (cell.kerb && cell.footed && cell.source == kStanding),
    ray.bar = cell.source == kHanging && !cell.narrow && in_band;
    ray.wall = cell.source == kWall || (cell.source == kStanding && y < footing.blank_until);
    ray.ground = cell.floor() && (cell.matched() || y >= footing.witnessed_from);
    ray.shows_bars = ray.bar || cell.ended ||
                     ((cell.narrow || cell.placed()) && (cell.floor() || !by_bar || is_even(view, cells, x, y)));
  }

  // Brings its column's nearest obstacles up to date.
  void note(const Cell& cell, int y, grid::Column& column) const {
    if (in_band) column.free = lesser(column.free, ray.worst);
    if (ray.layer < 0) return;
    column.worst = lesser(column.worst, ray.worst);
    if (ray.depth < column.depth)
      column.depth = ray.depth, column.layer = ray.layer, column.hung = cell.source == kHanging;
    if (ray.seen && ray.depth < column.seen_depth) column.seen_depth = ray.depth, column.seen_row = y;
  }
};

// A pane that is well before a cell's surface, and within the height band, takes its ray.
inline void end_at_pane(const View& view, const Cell& cell, float pane_px, grid::Ray& ray, grid::Column& column) {
  if (pane_px <= cell.disparity + glass::apart_px(view)) return;
  const float above = view.eye + cell.rise * view.depth(pane_px) - view.lowest;
  if (above < 0 || above >= view.highest - view.lowest) return;
  ray = grid::Ray{};
  ray.depth = view.depth(pane_px), ray.worst = view.depth(pane_px + glass::step_px(view)), ray.sure_from = INFINITY;
  ray.layer = layer_at(view, above), ray.glass = 1, ray.grey = cell.grey;
  ray.at_flank = view.cameras == 2 && pane_px <= cell.disparity + glass::apart_px(view) + kOutlinePx;
  column.free = lesser(column.free, ray.worst);
}

// Missing ground takes the ray where that goes down through it. The ground may end anywhere short of the next cell
// down, and the matching window carries it half a cell on.
inline void end_in_pit(const View& view, const Cell& cell, int y, grid::Ray& ray, grid::Column& column) {
  if (!(cell.pit > 0 && cell.pit <= view.range)) return;
  ray.depth = cell.pit, ray.worst = cell.pit * cell.rise / (cell.rise + 1.5f * view.rays[2][1]);
  ray.layer = grid::kPit, ray.seen = !cell.brink_grey, ray.ground = ray.bar = ray.shaped = ray.wall = 0;
  if (cell.brink_grey) ray.grey = cell.brink_grey;
  column.free = lesser(column.free, y + 1 < view.rows ? ray.worst : 0);
}

// A column is free only from where a second camera sees it too. `farthest` takes how far off something was seen
// in each of these columns.
inline void cast_columns(const View& view, const Cell* cells, const glass::Pane* panes, const u8* by_bar,
                         const u8* level, int begin, int end, grid::Ray* rays, grid::Column* columns, float* farthest) {
  std::vector<Footing> footings;
  footings.reserve(end - begin);
  for (int x = begin; x < end; ++x) {
    const Footing& footing = footings.emplace_back(view, cells, x, level[x]);
    columns[x] = {view.range, INFINITY, INFINITY, INFINITY, 0, 0, panes[x].clean, footing.shared_from, -1, 0};
  }
  for (int y = 0; y < view.rows; ++y)
    for (int x = begin, i = y * view.columns + begin; x < end; ++x, ++i) {
      const Cell& cell = cells[i];
      const Cast cast(view, cells, footings[x - begin], by_bar[i], x, y);
      if ((cell.placed() && (cast.low || cast.in_band)) || cell.bare)
        farthest[x] = greater(farthest[x], cast.ray.worst);
      cast.note(cell, y, columns[x]);
      rays[i] = cast.ray;
      end_at_pane(view, cell, panes[x].disparity, rays[i], columns[x]);
      end_in_pit(view, cell, y, rays[i], columns[x]);
    }
}

}  // namespace casting

// A column is free up to its nearest worst case, but no farther than something was seen in it or beside it.
inline void cast_rays(const survey::View& view, const survey::Cell* cells, const glass::Pane* panes, grid::Ray* rays,
                      grid::Column* columns, int threads) {
  using namespace casting;
  const int width = view.columns;
  const std::vector<u8> by_bar = beside_bars(view, cells), level = shown_level(view, cells);
  std::vector<float> farthest(width, 0);
  host::spread(threads, threads, [&] {
    FOR_EACH_IN(part, 1)
    cast_columns(view, cells, panes, by_bar.data(), level.data(), width * part / threads, width * (part + 1) / threads,
                 rays, columns, farthest.data());
  });
  for (int x = 0; x < width; ++x) {
    const float sight = *std::max_element(&farthest[greater(x - 3, 0)], &farthest[lesser(x + 3, width - 1)] + 1);
    columns[x].free = lesser(columns[x].free, sight);
  }
}
