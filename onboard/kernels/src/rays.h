// From cells to what the map takes: one ray for each cell, and a summary of each column.
#pragma once
#include "blanks.h"
#include "drops.h"
#include "glass.h"
#include "grid.h"

// The ground's height where a cell's ray ends. A blank had no depth at the fit, so it holds the farthest ground's.
inline float ground_under(const survey::View& view, const survey::Cell* cells, int x, int y) {
  const survey::Cell& cell = cells[view.at(x, y)];
  if (cell.placed() || cell.ground <= 0 || cell.disparity * view.range < view.scale) return cell.ground;
  while (++y < view.rows)
    if (const survey::Cell& below = cells[view.at(x, y)]; below.matched() && below.disparity >= cell.disparity - 1)
      return below.ground;
  return 0;
}

// Whether the blank at the bottom of a column is shaded as a round thing is. A mat is evenly lit.
inline bool shaded_at_bottom(const survey::View& view, const survey::Cell* cells, int x) {
  using namespace blanks;
  const auto at = [&](int y) -> const Cell& { return cells[view.at(x, y)]; };
  int y = view.rows - 1 - kSmearCells, darkest = at(y).grey, brightest = darkest;
  for (; y > 1 && !at(y).matched() && !view.edge(cells, x, y - 1) && !view.edge(cells, x, y); --y)
    darkest = lesser<int>(darkest, at(y).grey), brightest = greater<int>(brightest, at(y).grey);
  return shading_down(view, darkest, brightest, y, view.rows) > 0;
}

// Whether a column's floor ends at a quite unlike blank, which runs on unbroken past the map's range. That is a wall or
// lower ground. A mat has a far edge.
inline bool floor_gives_way(const survey::View& view, const survey::Cell* cells, int x) {
  using namespace survey;
  const auto at = [&](int y) -> const Cell& { return cells[view.at(x, y)]; };
  const auto in_range = [&](int y) { return y > 0 && at(y).plane * view.range > view.scale; };
  const Cell& bottom = at(view.rows - 1);
  int y = view.rows - 1;
  while (y > 0 && at(y).floor()) --y;
  y -= kSmearCells;
  if (!bottom.floor() || !in_range(y) || !grid::unlike(at(y).grey, bottom.grey)) return false;
  while (in_range(y) && !at(y).matched() && !view.edge(cells, x, y - 1)) --y;
  return !in_range(y - kSmearCells);
}

// Whether no edge passes above or below a cell, from beyond which the matching window could carry another surface.
inline bool is_even(const survey::View& view, const survey::Cell* cells, int x, int y) {
  using namespace survey;
  const auto differs = [&](int, int row) {
    return magnitude(cells[view.at(x, row)].grey - cells[view.at(x, y)].grey) > kEdgeGrey / 2;
  };
  return !window(x, y, 0, kSmearCells + 1, differs);
}

// Marks the cells in, over and under each long stretch of row that has one brightness.
inline std::vector<u8> beside_bars(const survey::View& view, const survey::Cell* cells) {
  using namespace blanks;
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

// A cell's ray ends at its surface, at a pane before that, or where it goes down through missing ground. It is an
// obstacle if it ends in the height band. A blank column is free only from where a second camera sees it too.
// `farthest` takes how far off something was seen in each of these columns.
inline void cast_columns(const survey::View& view, const survey::Cell* cells, const glass::Pane* panes,
                         const u8* by_bar, int begin, int end, grid::Ray* rays, grid::Column* columns,
                         float* farthest) {
  using namespace blanks;
  const int width = view.columns, height = view.rows;
  std::vector<float> shared_from(width), floor_from(width), sunk_from(width);
  std::vector<int> witnessed_from(width), footed_until(width, 0), blank_until(width, height);
  for (int x = begin; x < end; ++x) {
    int blank = 0;
    for (int y = height - 1; y >= 0; --y) {
      const Cell& cell = cells[y * width + x];
      blank += !cell.placed();
      if (cell.placed()) blank_until[x] = y;
      if (!footed_until[x] && y + kSmearCells < height && cell.matched() && cell.floor()) footed_until[x] = y;
    }
    witnessed_from[x] = drops::farthest_witness(view, cells, x);
    if (floor_gives_way(view, cells, x)) blank_until[x] = height;
    const Cell& bottom = cells[view.at(x, height - 1)];
    shared_from[x] = view.centre_share * view.depth((x - 1) * view.cell_px);  // With the next camera.
    const bool mat = footed_until[x] && !shaded_at_bottom(view, cells, x);
    floor_from[x] = bottom.floor() && !mat ? view.depth(bottom.disparity) : 0;
    sunk_from[x] = bottom.matched() ? bottom.pit : 0;
    const float free_from = blank > kFootCells ? shared_from[x] : 0;
    columns[x] = {view.range, INFINITY, INFINITY, INFINITY, 0, 0, panes[x].clean, free_from, -1, 0};
  }
  for (int y = 0; y < height; ++y)
    for (int x = begin, i = y * width + begin; x < end; ++x, ++i) {
      const Cell& cell = cells[i];
      grid::Ray& ray = rays[i] = grid::Ray{};
      grid::Column& column = columns[x];
      const bool known = cell.disparity >= 0, hanging = cell.source == kHanging;
      const float doubted = greater(cell.disparity + 2 * kDoubtPx, cell.placed() ? 0 : cell.worst);
      const float worst = cell.matched() ? cell.worst : doubted + view.extra_px;
      ray.depth = known ? view.depth(cell.disparity) : 1e3f, ray.worst = known ? view.depth(worst) : 0;
      const float above = view.eye + cell.rise * ray.depth - ground_under(view, cells, x, y) - view.lowest;
      const bool low = cell.floor() || cell.disparity <= cell.low || cell.bare;
      const bool in_band = known && !low && above <= view.highest - view.lowest;
      // With no floor matched under it or beside it, a blank that is no mat may be a nearer thing whose foot is below
      // the view.
      const float guessed_from = greater(shared_from[x], y < footed_until[x] || cell.joined ? 0 : floor_from[x]);
      if (in_band && cell.bulge > 0) {  // It ends clear of the outline's voxels, whose matches would outrank it.
        ray.worst = greater(lesser(ray.worst, ray.depth - cell.bulge), ray.worst / 2);
        // But it is not moved to where no later blank could clear it.
        const float nearest = cell.footed ? lesser(guessed_from, ray.depth) : 0;
        ray.depth = greater(ray.depth - cell.bulge / 2, greater(ray.worst, nearest));
      }
      const auto rises = [&](int side) {
        const auto at = [&](int steps) { return cells[view.at(x + side * steps, y)].disparity; };
        return at(0) - at(-1) >= kOutlinePx && magnitude(at(1) - at(0)) < kOutlinePx &&
               magnitude(at(2) - at(1)) < kOutlinePx && x + 2 * side >= 0 && x + 2 * side < width;
      };
      const bool obstacle = in_band && ray.depth <= view.range &&
                            (cell.placed() || (x - 1) * view.cell_px >= cell.disparity) && !rises(1) && !rises(-1);
      ray.layer =
          obstacle ? 1 + (int)clamp(above * view.layers / (view.highest - view.lowest), 0.f, view.layers - 1.f) : -1;
      ray.seen = cell.source == kMatched;  // The sheared match's wide window may hold a thin thing.
      ray.rail = cell.rail, ray.dark = cell.dark, ray.joined = cell.joined, ray.grey = cell.grey,
      ray.shaped = cell.dome || cell.loomed, ray.bar = hanging && !cell.narrow && in_band;
      ray.wall = cell.source == kWall || (cell.source == kStanding && y < blank_until[x]);
      ray.ground = cell.floor() && (cell.matched() || y >= witnessed_from[x]);
      ray.shows_bars = ray.bar || cell.ended ||
                       ((cell.narrow || cell.placed()) && (cell.floor() || !by_bar[i] || is_even(view, cells, x, y)));
      ray.backdrop = cell.backdrop;
      ray.sure_from = cell.matched() ? (cell.sure || cell.floor() ? 0 : INFINITY)
                      : cell.footed  ? guessed_from
                                     : INFINITY;
      // An upright pattern that is matched a period too far seems to go down through the floor.
      ray.sure_from = greater(ray.sure_from, sunk_from[x]);
      if ((cell.placed() && (low || in_band)) || cell.bare) farthest[x] = greater(farthest[x], ray.worst);
      if (in_band) column.free = lesser(column.free, ray.worst);
      if (obstacle && ray.depth < column.depth)
        column.depth = ray.depth, column.layer = ray.layer, column.hung = hanging;
      if (obstacle) column.worst = lesser(column.worst, ray.worst);
      if (obstacle && ray.seen && ray.depth < column.seen_depth) column.seen_depth = ray.depth, column.seen_row = y;
      if (const float pane = panes[x].disparity; pane > cell.disparity + glass::kApartCells * view.cell_px) {
        const float height = view.eye + cell.rise * view.depth(pane) - view.lowest, band = view.highest - view.lowest;
        if (height >= 0 && height < band) {
          ray = grid::Ray{};
          ray.depth = view.depth(pane), ray.worst = view.depth(pane + view.cell_px), ray.sure_from = INFINITY;
          ray.layer = 1 + (int)(height * view.layers / band), ray.glass = 1, ray.grey = cell.grey;
          column.free = lesser(column.free, ray.worst);
        }
      }
      if (cell.pit > 0 && cell.pit <= view.range) {
        // The ground may end anywhere short of the next cell down, and the matching window carries it half a cell on.
        ray.depth = cell.pit, ray.worst = cell.pit * cell.rise / (cell.rise + 1.5f * view.rays[2][1]);
        ray.layer = grid::kPit, ray.seen = !cell.brink_grey, ray.ground = ray.bar = ray.shaped = ray.wall = 0;
        if (cell.brink_grey) ray.grey = cell.brink_grey;
        column.free = lesser(column.free, y + 1 < height ? ray.worst : 0);
      }
    }
}

// A column is free up to its nearest worst case, but no farther than something was seen in it or beside it.
inline void cast_rays(const survey::View& view, const survey::Cell* cells, const glass::Pane* panes, grid::Ray* rays,
                      grid::Column* columns, int threads) {
  const int width = view.columns;
  const std::vector<u8> by_bar = beside_bars(view, cells);
  std::vector<float> farthest(width, 0);
  host::spread(threads, threads, [&] {
    FOR_EACH_IN(part, 1)
    cast_columns(view, cells, panes, by_bar.data(), width * part / threads, width * (part + 1) / threads, rays, columns,
                 farthest.data());
  });
  for (int x = 0; x < width; ++x) {
    const float sight = *std::max_element(&farthest[greater(x - 3, 0)], &farthest[lesser(x + 3, width - 1)] + 1);
    columns[x].free = lesser(columns[x].free, sight);
  }
}
