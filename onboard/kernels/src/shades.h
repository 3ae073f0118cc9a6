// Shading that is too smooth to match in a window still moves between the views. Over many cells it shows how far a
// blank surface does not stand out, and that takes the place of its guessed bulge.
#pragma once
#include "bulges.h"
#include "strips.h"

namespace shades {
using namespace blanks;

constexpr int kReach = 8;            // Cells to each side of a window's middle.
constexpr int kLeastCells = 20;      // In a window. The misfit of fewer is too noisy to rule anything out.
constexpr float kDeviations = 2.5f;  // Of the misfit that noise gives. A depth that fits worse by more is ruled out.

// Sums values over the window round any cell of a box.
class Windows {
 public:
  Windows(int columns, int rows) : columns(columns), rows(rows), sums((columns + 1) * (rows + 1)) {}

  void set(int x, int y, float value) { sums[(y + 1) * (columns + 1) + x + 1] = value; }

  void integrate() {
    for (int y = 1; y <= rows; ++y) {
      float *at = &sums[y * (columns + 1)], row = 0;
      for (int x = 1; x <= columns; ++x) at[x] = at[x - columns - 1] + (row += at[x]);
    }
  }

  float round(int x, int y) const {
    const float *top = &sums[greater(y - kReach, 0) * (columns + 1)],
                *foot = &sums[lesser(y + kReach + 1, rows) * (columns + 1)];
    const int left = greater(x - kReach, 0), right = lesser(x + kReach + 1, columns);
    return foot[right] - foot[left] - top[right] + top[left];
  }

 private:
  int columns, rows;
  std::vector<float> sums;
};

struct Place {
  int x, y;
};

// Bulging cells that are joined with no edge between.
struct Face {
  std::vector<Place> cells, inner;  // The second are clear of its outline, which lies farther off.
  int left, top, columns, rows;
};

inline Face face_at(const View& view, const Cell* cells, Place start, std::vector<u8>& taken) {
  Face face{{start}, {}, start.x, start.y, 0, 0};
  taken[view.at(start.x, start.y)] = 1;
  int right = start.x, bottom = start.y;
  for (size_t next = 0; next < face.cells.size(); ++next) {
    const auto [x, y] = face.cells[next];
    const Cell& own = cells[view.at(x, y)];
    const auto apart = [&](int column, int row) {
      const Cell& other = cells[view.at(column, row)];
      return other.placed() || magnitude(other.grey - own.grey) > kEdgeGrey;
    };
    for (const Place& to : {Place{x - 1, y}, {x + 1, y}, {x, y - 1}, {x, y + 1}})
      if (const int i = view.at(to.x, to.y); cells[i].bulge > 0 && !apart(to.x, to.y) && !std::exchange(taken[i], 1))
        face.cells.push_back(to);
    const bool shared = (x - 1) * view.cell_px > 1.5f * own.disparity;
    if (shared && x + 1 < view.columns && y > 0 && y + 1 < view.rows && !window(x, y, 1, 1, apart))
      face.inner.push_back({x, y});
    face.left = lesser(face.left, x), face.top = lesser(face.top, y);
    right = greater(right, x), bottom = greater(bottom, y);
  }
  face.columns = right - face.left + 1, face.rows = bottom - face.top + 1;
  return face;
}

// How badly the outer views agree at one disparity, in the window round each cell of a face. Only the change in their
// ratio counts, since gains differ, and not as much of that as a lens may cause.
inline void misfits_at(const View& view, const std::vector<Strips>& strips, const Cell* cells, const Face& face,
                       const float* counts, int disparity, float* misfits) {
  Windows squares(face.columns, face.rows), slopes = squares;
  std::vector<float> ratios((face.columns + 2) * (face.rows + 2));
  const auto ratio = [&](int x, int y) -> float& {
    return ratios[(y - face.top + 1) * (face.columns + 2) + x - face.left + 1];
  };
  for (int y = greater(face.top - 1, 0); y < lesser(face.top + face.rows + 1, view.rows); ++y)
    for (int x = greater(face.left - 1, 0); x < lesser(face.left + face.columns + 1, view.columns); ++x)
      ratio(x, y) = strips[y].residual(view, x, disparity) / (cells[y * view.columns + x].grey + 1.f);
  for (const auto [x, y] : face.inner) {
    const auto in_grey = [&, grey = cells[view.at(x, y)].grey + 1.f](float change) {
      return clamp(change * grey / (view.cell_px * view.cell_px), -1.5f * kNoiseGrey, 1.5f * kNoiseGrey);
    };
    const float across = in_grey(ratio(x + 1, y) - ratio(x - 1, y)), down = in_grey(ratio(x, y + 1) - ratio(x, y - 1));
    squares.set(x - face.left, y - face.top, across * across + down * down);
    slopes.set(x - face.left, y - face.top, across);
  }
  squares.integrate(), slopes.integrate();
  const float lens = 4 * kVignetting * view.rays[1][0] * view.rays[1][0] * disparity / view.cell_px;
  for (const auto [x, y] : face.cells) {
    const float count = greater(*counts++, 1.f), slope = slopes.round(x - face.left, y - face.top) / count;
    const float rest = slope - clamp(slope, -lens * cells[view.at(x, y)].grey, 0.f);
    *misfits++ = squares.round(x - face.left, y - face.top) / count - slope * slope + rest * rest + 0.1f;
  }
}

inline void trim(const View& view, const std::vector<Strips>& strips, const Face& face, Cell* cells) {
  const int size = (int)face.cells.size();
  Windows inner(face.columns, face.rows);
  for (const auto [x, y] : face.inner) inner.set(x - face.left, y - face.top, 1);
  inner.integrate();
  std::vector<float> counts;
  float least = kHuge, most = 0;
  for (const auto [x, y] : face.cells) {
    const Cell& cell = cells[view.at(x, y)];
    const float depth = view.depth(cell.disparity);
    least = lesser(least, cell.disparity), most = greater(most, view.scale / greater(depth - cell.bulge, depth / 2));
    counts.push_back(inner.round(x - face.left, y - face.top));
  }
  // The search runs on past both ends, to show up a surface that was not placed where it is.
  const int step = 1 + (int)(most / 32), first = (int)(0.9f * least), tries = (int)(1.2f * most - first) / step + 2;
  std::vector<float> misfits(tries * size);
  for (int i = 0; i < tries; ++i)
    misfits_at(view, strips, cells, face, counts.data(), first + i * step, &misfits[i * size]);
  for (int own = 0; own < size; ++own) {
    if (counts[own] < kLeastCells) continue;
    float best = INFINITY;
    for (int i = 0; i < tries; ++i) best = lesser(best, misfits[i * size + own]);
    const float limit = best * expf(kDeviations / sqrtf(counts[own]));
    int nearest = tries - 1;
    while (nearest && misfits[nearest * size + own] > limit) --nearest;
    Cell& cell = cells[view.at(face.cells[own].x, face.cells[own].y)];
    const float out = view.depth(cell.disparity) - view.depth(first + (nearest + 0.5f) * step);
    // That is the window's mean, and the front of a round face of this width stands out from there.
    const float radius = face.columns / 2.f, half = lesser<float>(kReach, radius);
    const float sag = half * half / (3 * radius) * magnitude(view.rays[1][0]) * view.depth(cell.disparity);
    if (nearest) cell.bulge = lesser(greater(out, 0.f) + sag, cell.bulge);
  }
}

}  // namespace shades

inline void trim_bulges(const survey::View& view, const u8* views, survey::Cell* cells) {
  using namespace shades;
  std::vector<u8> taken(view.rows * view.columns, 0);
  std::vector<Strips> strips(view.rows);
  for (int y = 0, i = 0; y < view.rows; ++y)
    for (int x = 0; x < view.columns; ++x, ++i) {
      if (taken[i] || cells[i].bulge <= 2 * kFlatM || view.depth(cells[i].disparity) > view.range / 2) continue;
      const Face face = face_at(view, cells, {x, y}, taken);
      if (face.inner.size() < kLeastCells) continue;
      for (int row = greater(face.top - 1, 0); row < lesser(face.top + face.rows + 1, view.rows); ++row)
        if (strips[row].sums[0].empty()) strips[row].fill(view, views, row);
      trim(view, strips, face, cells);
    }
}
