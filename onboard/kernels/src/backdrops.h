// Tells a far, plain band from a near one. One frame shows both alike: a two-toned wall, seen through a doorway, ends
// where the jambs do, and may seem to stand at the front of a rug. But a near thing owns its level edges, and those
// loom. So a band is as far off as an edge of it is shown to be, unless its other edge is shown to be near.
#pragma once
#include <tuple>

#include "bands.h"

namespace backdrops {
using namespace looming;

constexpr float kDoubt = 1.25f;  // The factor by which a band's ends, or the odometry, may misplace it.
// Of a table. An edge that faces the horizon may be the back of its top or underside.
constexpr float kDeepestM = 1.2f;

// Of one row of cells, in the middle.
struct Row {
  float far[2];  // How far off it must be, by its band's top and by its bottom.
  float darkest, brightest;
  i16 band;
  bool edge;  // An edge lies in it.
};

// The depth at which an edge's ray leaves the height band.
inline float leaves(const View& view, const End& end) {
  return ((end.slope > 0 ? view.highest : view.lowest) - view.origin[2]) / end.slope;
}

inline bool faces_horizon(const End& end) { return end.is_top == (end.slope < 0); }

// The least depth that one end allows the front of its band.
inline float front(const View& view, const End& end) {
  const float own = end.least / kDoubt;
  const bool in_band = (is_settled(end) ? end.least : own) < leaves(view, end);
  return faces_horizon(end) && in_band ? clamp(end.least - kDeepestM, 0.f, own) : own;
}

inline std::vector<Row> rows_of(const View& view, const Bands& bands) {
  std::vector<Row> rows(view.rows, Row{});
  for (int y = 0; y < view.rows; ++y)
    std::tie(rows[y].darkest, rows[y].brightest) = std::minmax(bands.lines[2 * y].grey, bands.lines[2 * y + 1].grey);
  const auto raise = [&](float from, float until, float by_top, float by_bottom) {
    for (int y = greater((int)from, 0); y < lesser((int)until, view.rows); ++y)
      rows[y].far[0] = greater(rows[y].far[0], by_top), rows[y].far[1] = greater(rows[y].far[1], by_bottom);
  };
  for (int i = 0; i < 2 * bands.count; i += 2) {
    const End &top = bands.ends[i], &bottom = bands.ends[i + 1];
    const float by_top = front(view, top), by_bottom = front(view, bottom);
    const auto is_near = [&](const End& end) {
      return end.most < greater(by_top, by_bottom) && end.least < leaves(view, end);
    };
    if (!is_near(top) && !is_near(bottom)) raise(ceilf(top.row), bottom.row, by_top, by_bottom);
    for (const End* end : {&top, &bottom})  // The rows round an edge are as far off as it is.
      raise(end->row + 0.5f - kSmearCells, end->row + 0.5f + kSmearCells, end->least / kDoubt, end->least / kDoubt);
    for (int y = (int)ceilf(top.row); y < (int)bottom.row; ++y)
      rows[y].band = top.number && faces_horizon(top) ? top.number : bottom.number;
    if (i) rows[(int)top.row].edge = true;
  }
  return rows;
}

// Of what lies between two rows, as roll makes it do.
inline Row between(const Row& a, const Row& b) {
  return {{lesser(a.far[0], b.far[0]), lesser(a.far[1], b.far[1])},
          lesser(a.darkest, b.darkest),
          greater(a.brightest, b.brightest),
          a.band == b.band ? a.band : i16{0},
          a.edge || b.edge};
}

// Whether a cell is part of an upright thing that is matched nearer than this.
inline bool is_before(const View& view, const Cell* cells, int x, int y, float depth) {
  const auto nearer = [&](int column, int row) {
    const Cell& other = cells[view.at(column, row)];
    return other.matched() && other.disparity * depth > view.scale && !other.floor();
  };
  return nearer(x, y) && window(x, y, 0, kSmearCells + 1, nearer) > 2 * kSmearCells + 1;
}

// An edge speaks for the cells of a column that run on from it with the band's brightness. `ended` marks the rows in
// which a nearer thing has come between here and the middle.
inline void mark_column(const View& view, const Row* rows, int x, u8* ended, Cell* cells) {
  const float aside = x + 0.5f - view.columns / 2;
  const int shift = (int)floorf(clamp(view.rays[2][0] / lesser(view.rays[2][1], -1e-6f), -1.f, 1.f) * aside);
  for (const int upward : {0, 1})
    for (int step = 0, since = 0, broken = 0; step < view.rows; ++step) {
      const int y = upward ? view.rows - 1 - step : step;
      const Row& row = rows[clamp(y + shift, -1, view.rows - 1)];
      since = row.edge ? 0 : since + 1, broken &= !row.edge;
      if (!row.band && !row.far[upward]) continue;
      Cell& cell = cells[y * view.columns + x];
      // An oblique edge strays from its row in the middle, the more the farther it is from the horizon.
      broken |= since > kSmearCells + magnitude(cell.rise * aside) / 2 &&
                magnitude(cell.grey - cells[view.at(x, y + (upward ? 2 : -2))].grey) > kEdgeGrey * 3 / 4;
      ended[y] = ended[y] || is_before(view, cells, x, y, row.far[upward]);
      if (broken || ended[y] || !as_bright(cell.grey, clamp<float>(cell.grey, row.darkest, row.brightest))) continue;
      cell.backdrop.far = greater(cell.backdrop.far, row.far[upward]);
      if (upward == (cell.rise > 0)) cell.backdrop.band = row.band;
    }
}

}  // namespace backdrops

// What the middle of the view shows holds to each side, up to the first upright thing that is nearer.
inline void mark_backdrops(const survey::View& view, const looming::Bands& bands, survey::Cell* cells) {
  using namespace backdrops;
  const std::vector<Row> middle = rows_of(view, bands);
  std::vector<Row> rows(view.rows + 1);  // The first is above the view.
  for (int y = 0; y <= view.rows; ++y) rows[y] = between(middle[greater(y - 1, 0)], middle[lesser(y, view.rows - 1)]);
  for (const int side : {-1, 1}) {
    std::vector<u8> ended(view.rows, 0);
    for (int x = view.columns / 2; x >= 0 && x < view.columns; x += side)
      mark_column(view, &rows[1], x, ended.data(), cells);
  }
}
