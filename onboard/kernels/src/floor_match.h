// Matches the floor where stereo's upright window cannot. The floor's disparity grows by a pixel every few rows, which
// smears a faint or streaky grain. Sheared to the floor's plane, the right view lies over the left one exactly.
#pragma once
#include "survey.h"

namespace floor_match {
using namespace survey;

constexpr int kTried[] = {0, -1, 1, -3, 3};  // In steps from the plane. Three are floor, and two are its rivals.
constexpr int kTries = 5, kOnFloor = 3;
constexpr float kStepShare = 0.11f;  // Of the disparity, up to half a cell. A rival is a step down, or the band's foot.
constexpr int kAcross = 6;           // The window's cells to each side, in three rows.
// In deviations of what noise gives: the floor's agreement, which noise reaches in under one frame in 3,000, and its
// lead over its rivals.
constexpr float kAgreed = 3.75f, kLead = 0.75f;

struct Sums {
  float both[kTries], left, right, count;

  void add(const Sums& other, float sign = 1) {
    for (int i = 0; i < kTries; ++i) both[i] += sign * other.both[i];
    left += sign * other.left, right += sign * other.right, count += sign * other.count;
  }
};

// The gradient along half a row of cells, in the left view or in the sheared right one.
inline void strip(const View& view, const u8* views, const Cell* cells, int index, bool sheared,
                  float* __restrict__ sums, float* __restrict__ out) {
  const int size = view.cell_px, half = size / 2, width = view.columns * size, y = index / 2;
  std::fill_n(sums, width, 0.f);
  for (int row = y * size + index % 2 * half, last = row + half; row < last; ++row) {
    const u8* pixels = views + (sheared * (view.cameras - 1) * view.height + row) * view.width;
    const float down = (row + 0.5f) / size - y - 0.5f,
                per_row = -view.rays[2][1] * view.scale / greater(view.eye, kFlatM);
    for (int from = 0; from < view.columns; from += 8) {  // Roll changes the shift along a row.
      const float shift = sheared * clamp(cells[view.at(from + 4, y)].plane + down * per_row, 0.f, (float)width);
      const int whole = (int)shift, end = lesser((from + 8) * size, width);
      for (int x = greater(from * size, whole + 1); x < end; ++x)
        sums[x] += pixels[x - whole] + (shift - whole) * (pixels[x - whole - 1] - pixels[x - whole]);
    }
  }
  std::fill_n(out, width, 0.f);
  for (int reach = 1; reach <= size; ++reach)
    for (int x = size; x < width - size; ++x) out[x] += sums[x + reach] - sums[x - reach];
}

// Adds half a row of cells to their sums. Each of `strips` holds the left view's gradient and then the right one's.
// Only what changes from the strip a cell higher counts, since upright stripes fit the floor at every repeat.
inline void correlate(const View& view, const float* strips, const float* higher, const Cell* row, float* scratch,
                      Sums* sums) {
  const int size = view.cell_px, width = view.columns * size;
  float *left = scratch, *right = left + width;
  float* __restrict__ terms = right + width;
  for (int x = 0; x < 2 * width; ++x) left[x] = strips[x] - higher[x];
  const auto gather = [&](auto field) {
    for (int column = 0; column < view.columns; ++column)
      for (int x = column * size; x < (column + 1) * size; ++x) field(sums[column]) += terms[x];
  };
  const float step = clamp(kStepShare * row[view.columns / 2].plane, 0.f, size / 2.f);
  for (int i = 0; i < kTries; ++i) {
    const int whole = (int)floorf(kTried[i] * step);
    const float part = kTried[i] * step - whole;
    std::fill_n(terms, width, 0.f);
    for (int x = greater(whole + 1, 0); x < lesser(width + whole, width); ++x)
      terms[x] = left[x] * (right[x - whole] + part * (right[x - whole - 1] - right[x - whole]));
    gather([&](Sums& each) -> float& { return each.both[i]; });
  }
  for (int side = 0; side < 2; ++side) {
    for (int x = 0, at = side * width; x < width; ++x, ++at)
      terms[x] = greater(left[at] * left[at], strips[at] * higher[at]);
    gather([&](Sums& each) -> float& { return side ? each.right : each.left; });
  }
}

inline bool may_be_floor(const View& view, const Cell& cell, int x) {
  return cell.plane > 0 && (x - 2) * view.cell_px > cell.plane && (!cell.matched() || cell.floor());
}

// One item is a row of cells, from `top` down. Each needs the strips of the row above, which are kept where they can
// be. Each cell has the same say in a window, so that one strong edge decides nothing. One that is clipped in either
// view has not even noise, and is no witness.
inline void correlate_rows(const View& view, const u8* views, const Cell* cells, int top, Sums* sums) {
  const int width = view.columns * view.cell_px;
  std::vector<float> strips(3 * 2 * width), scratch(3 * width);
  const auto kept = [&](int index) { return &strips[index % 3 * 2 * width]; };
  int next = -1;
  FOR_EACH(item) {
    const int y = top + item;
    for (int index = 2 * y - 2 * (y != next); index < 2 * y + 2; ++index) {
      for (int side = 0; side < 2; ++side)
        strip(view, views, cells, index, side, scratch.data(), kept(index) + side * width);
      if (index >= 2 * y)
        correlate(view, kept(index), kept(index - 2), cells + y * view.columns, scratch.data(),
                  sums + item * view.columns);
    }
    next = y + 1;
    for (int x = 0; x < view.columns; ++x) {
      Sums &own = sums[item * view.columns + x], even{};
      if (may_be_floor(view, cells[y * view.columns + x], x) && own.left > 0 && own.right > 0)
        even.add(own, 1 / (own.left + own.right + 1)), even.count = 1;
      own = even;
    }
  }
}

// Each half of a cell is about one independent sample.
inline bool agrees(const Sums& sums) {
  const float count = 2 * sums.count, scale = 1 / sqrtf(greater(sums.left * sums.right, 1e-12f));
  const auto best = [&](int from, int to) { return scale * *std::max_element(sums.both + from, sums.both + to); };
  const float floor = lesser(best(0, kOnFloor), 0.95f), rival = clamp(best(kOnFloor, kTries), -0.95f, 0.95f);
  if (!(floor > greater(rival, 0.f))) return false;
  const auto deviations = [&](float correlation) { return atanhf(correlation) * sqrtf(count); };
  return deviations(floor) > kAgreed && deviations(floor) - deviations(rival) > kLead;
}

// One item is a row of cells, from `top` down. `sums` starts a row higher.
inline void judge_rows(const View& view, const Cell* cells, int top, const Sums* sums, u8* agreed) {
  const int columns = view.columns;
  FOR_EACH(item) {
    Sums window{};
    const auto slide = [&](int x, float sign) {
      for (int row = 0; row < 3 && x >= 0 && x < columns; ++row) window.add(sums[(item + row) * columns + x], sign);
    };
    for (int x = -kAcross, i = (top + item) * columns + x; x < columns; ++x, ++i) {
      slide(x + kAcross, 1), slide(x - kAcross - 1, -1);
      if (x >= 0) agreed[i] = may_be_floor(view, cells[i], x) && agrees(window);
    }
  }
}

}  // namespace floor_match

// An unmatched cell is matched as floor if the sheared views agree in the windows round it, beside it and above it.
inline void match_floor(const survey::View& view, const u8* views, survey::Cell* cells, int threads) {
  using namespace floor_match;
  const int columns = view.columns, rows = view.rows;
  int top = rows;
  while (top > 1 && cells[view.at(columns / 2, top - 1)].plane * view.range > view.scale) --top;
  if (view.cell_px < 2 || top == rows) return;
  std::vector<Sums> sums((rows - top + 2) * columns, Sums{});  // With an empty row above and below.
  host::spread(rows - top, threads, [&] { correlate_rows(view, views, cells, top, &sums[columns]); });
  std::vector<u8> agreed(rows * columns, 0);
  host::spread(rows - top, threads, [&] { judge_rows(view, cells, top, sums.data(), agreed.data()); });
  for (int y = top + 1; y < rows; ++y)
    for (int x = 0; x < columns; ++x) {
      Cell& cell = cells[y * columns + x];
      const auto doubted = [&](int column, int row) {
        return column >= columns || !agreed[view.at(column, lesser(row, y))];
      };
      if (!cell.matched() && !doubted(x, y) && !window(x, y, kSmearCells, 1, doubted))
        cell.source = kSheared, cell.disparity = cell.plane, cell.worst = cell.plane + 2 * kDoubtPx;
    }
}
