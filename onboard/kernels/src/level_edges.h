// The edges that run across the middle of a view, above the horizon, where stereo has nothing to match.
#pragma once
#include "grid.h"

namespace level_edges {

using survey::kStripCells;

constexpr float kStepGrey = 3;   // Several times what noise makes over two rows of cells.
constexpr float kAcross = 0.7f;  // The share of the strip's columns that must show an edge.
constexpr float kWide = 0.6f;    // The share of the view's, for a thing with no end to place it by.

// One column of an edge. It mirrors the dtype in onboard/kernels/level_edges.py.
struct Crossing {
  float row;
  short first, end;      // The rows that are at the edge's depth.
  short over, over_end;  // Those that run on upward from the lowest wide step, with no change of brightness.
  signed char kind;      // 1 or -1 where a blank gets brighter or darker downward, and 0 where it begins under matches.
  u8 found;
};

// The rays above the horizon.
struct Sky {
  const grid::Ray* rays;
  int columns, rows;
  float range;

  const grid::Ray& at(int x, int y) const { return rays[clamp(y, 0, rows - 1) * columns + clamp(x, 0, columns - 1)]; }
  // A pane's rays are not matches either, but their top is only that of the height band.
  bool blank(int x, int y) const { return !at(x, y).seen && !at(x, y).glass; }
  int begin() const { return greater(columns / 2 - kStripCells, 0); }
  int end() const { return lesser(columns / 2 + kStripCells, columns); }

  template <typename Value>
  float mean(int from, int until, Value value) const {
    float sum = 0;
    for (int x = from; x < until; ++x) sum += value(x);
    return sum / (until - from);
  }
  bool blank(int y) const {
    return mean(begin(), end(), [&](int x) { return blank(x, y); }) > 0.5f;
  }
  bool wide(const Crossing* edge) const {
    return mean(0, columns, [&](int x) { return edge[x].found; }) > kWide;
  }
};

// Keeps only the found columns that are joined to the middle one. Where matches merely peter out, their rim is ragged.
inline void keep_middle(const Sky& sky, Crossing* edge) {
  for (const int side : {-1, 1})
    for (int x = sky.columns / 2 + side; x >= 0 && x < sky.columns; x += side)
      edge[x].found &= edge[x - side].found && magnitude(edge[x].row - edge[x - side].row) <= survey::kSmearCells;
}

// Whether an edge belongs to a near thing with an end in view. Stereo places that better than its rise does.
inline bool is_placed(const Sky& sky, const Crossing* edge) {
  const auto near = [&](int x) {  // The matching window carries the background into the first rows under it.
    float depth = INFINITY;
    for (int down = 1; down <= 2 * survey::kSmearCells; ++down)
      depth = lesser(depth, sky.at(x, (int)nearbyintf(edge[x].row) + down).depth);
    return depth < 1.5f * sky.range;
  };
  return !sky.wide(edge) && sky.mean(sky.begin(), sky.end(), near) > 0.5f;
}

// The top of each column's lowest blank stretch, under far matches. Its lower half may be an underside, farther off.
inline void top_of_blank(const Sky& sky, Crossing* edge) {
  std::vector<u8> far(sky.columns);
  for (int x = 0; x < sky.columns; ++x) {
    const auto share = [&](int y) {
      return sky.mean(x - kStripCells / 2, x + kStripCells / 2 + 1, [&](int column) { return sky.blank(column, y); });
    };
    int bottom = sky.rows - 2;
    while (bottom >= 0 && share(bottom) <= 0.5f) --bottom;
    int top = bottom;
    while (top >= 0 && share(top) > 0.5f) --top;
    // The matching window carries the background into the blank, but the rows stay even up to its true edge.
    const auto even = [&](int y) {
      return sky.mean(x - kStripCells / 2, x + kStripCells / 2 + 1, [&](int column) {
        const int grey = sky.at(column, y).grey, behind = sky.at(column, top - 2 * survey::kSmearCells).grey;
        return sky.blank(column, y) ||
               (magnitude(grey - sky.at(column + 1, y).grey) <= kStepGrey && magnitude(grey - behind) > kStepGrey);
      });
    };
    float row = top + 1.5f, kept = 1;
    for (int y = top + 1; y >= greater(top - survey::kSmearCells, 0); --y) row -= kept = lesser(kept, even(y));
    const int end = lesser((int)floorf((row + bottom) / 2) + 2, sky.rows - 1);
    edge[x] = {row, (short)(floorf(row) + 1), (short)end, 0, 0, 0, bottom >= 0};
    far[x] = top >= 1 && sky.at(x, top - 1).seen && sky.at(x, top - 1).depth > sky.range;
  }
  keep_middle(sky, edge);  // The left border is blank in any view.
  for (int x = 0; x < sky.columns; ++x) edge[x].found &= far[x];
}

struct Step {
  int row;
  float grey;  // Over this row and the next.
};

// The steps in brightness from one blank to another, in the strip.
inline std::vector<Step> steps_of(const Sky& sky) {
  std::vector<float> grey(sky.rows);
  for (int y = 0; y < sky.rows; ++y)
    grey[y] = sky.mean(sky.begin(), sky.end(), [&](int x) { return sky.at(x, y).grey; });
  const auto over_one = [&](int y) { return grey[clamp(y, 0, sky.rows - 2) + 1] - grey[clamp(y, 0, sky.rows - 2)]; };
  const auto over_two = [&](int y) { return y >= 0 && y + 2 < sky.rows ? grey[y + 2] - grey[y] : 0; };
  std::vector<Step> steps;
  for (int y = 0; y + 2 < sky.rows; ++y) {
    const float size = magnitude(over_two(y)), sign = over_two(y) < 0 ? -1 : 1;
    // Shading and the lens make a slope that goes on to both sides.
    const float slope = greater(lesser(sign * over_one(y - 1), sign * over_one(y + 2)), 0.f);
    const bool peak = size > magnitude(over_two(y - 1)) && size >= magnitude(over_two(y + 1));
    if (peak && size - 2 * slope >= kStepGrey && sky.blank(y) && sky.blank(y + 2)) steps.push_back({y, over_two(y)});
  }
  return steps;
}

// Follows a step outward, since roll and a slanting approach tilt it. The cell that it cuts shares out its size.
inline void follow(const Sky& sky, const Step& step, bool lowest, Crossing* edge) {
  const int kind = step.grey < 0 ? -1 : 1, middle = sky.columns / 2;
  const auto rise = [&](int x, int y) {
    const auto own = [&](int column) { return sky.at(column, y + 1).grey - sky.at(column, y).grey; };
    return greater(kind * sky.mean(x - survey::kSmearCells, x + survey::kSmearCells + 1, own), 0.f);
  };
  for (const int side : {-1, 1})
    for (int x = middle, y = step.row; x >= 0 && x < sky.columns; x += side) {
      const auto span = [&](int row) { return row >= 0 && row + 2 < sky.rows ? rise(x, row) + rise(x, row + 1) : -1; };
      const float spans[] = {span(y - 1), span(y), span(y + 1)};
      if (x != middle) y += (int)(std::max_element(spans, spans + 3) - spans) - 1;
      const float row = y + 0.5f + rise(x, y + 1) / greater(span(y), 1e-3f);
      edge[x] = {row,
                 (short)ceilf(row - 1),
                 (short)(row + 2),
                 (short)y,
                 (short)y,
                 (signed char)kind,
                 span(y) >= magnitude(step.grey) / 2};
    }
  keep_middle(sky, edge);
  // With an end in view, an underside would have a side there for stereo to place.
  const int inset = lesser(kStripCells / 2, middle);
  if (!lowest || !edge[inset].found || !edge[sky.columns - 1 - inset].found) return;
  const int under_grey = sky.at(middle, edge[middle].over - 1).grey;
  for (int x = 0; x < sky.columns; ++x) {
    short& y = edge[x].over;
    if (!survey::as_bright(sky.at(x, y - 1).grey, under_grey)) continue;
    for (const int grey = sky.at(x, y - 1).grey; y > 0 && magnitude(sky.at(x, y - 1).grey - grey) <= 2 * kStepGrey;)
      --y;
  }
}

}  // namespace level_edges

// `rays` holds the rows down to just under the horizon. Writes each edge that stereo has not placed as a row of
// `edges`, which has room for `rows` of them, and how many there are.
KERNEL(find_level_edges, const grid::Ray* rays, const float* range, level_edges::Crossing* edges, int* count,
       int columns, int rows) {
  using namespace level_edges;
  const Sky sky{rays, columns, rows, *range};
  Crossing* edge = edges;
  const auto judge = [&] {
    const float across = sky.mean(sky.begin(), sky.end(), [&](int x) { return edge[x].found; });
    if (across >= kAcross && !is_placed(sky, edge)) edge += columns;
  };
  if (rows >= 4) {
    top_of_blank(sky, edge), judge();
    const std::vector<Step> steps = steps_of(sky);
    for (const Step& step : steps) follow(sky, step, &step == &steps.back(), edge), judge();
  }
  *count = (int)(edge - edges) / columns;
}

// The same test, for an edge of which fewer columns are now taken as found.
KERNEL(is_edge_placed, const grid::Ray* rays, const float* range, const level_edges::Crossing* edge, u8* placed,
       int columns, int rows) {
  *placed = level_edges::is_placed({rays, columns, rows, *range}, edge);
}
