// How far a blank surface may stand out from the outline that places it.
#pragma once
#include "blank_bounds.h"

namespace blanks {

constexpr float kBulgeM = 0.15f;     // How far a round thing may stand out from its outline. A dome may by twice that.
constexpr float kShading = 6;        // A thing whose brightness varies by one part in so many may be fully round.
constexpr float kVignetting = 0.3f;  // The share of light that a lens loses 45 degrees off its axis.
constexpr int kNoiseGrey = 2;        // Between cells of one flat surface.

// A change of brightness as a share. In the dark, noise would be a large one.
inline float contrast(int step, int grey) { return step / (grey + 2.f * kEdgeGrey); }

// The share of its brightness that a lens may take from one of these cells more than from another.
inline float vignetting(const View& view, int from, int to, int middle) {
  const float ends[] = {(float)magnitude(from - middle), (float)magnitude(to - middle)}, step = view.rays[1][0];
  const float least = from < middle && middle < to ? 0 : lesser(ends[0], ends[1]), most = greater(ends[0], ends[1]);
  return kVignetting * step * step * (most * most - least * least);
}

// By what share the brightness varies along a stretch of row, leaving out the steps from one face to another, noise and
// the lens.
inline float shading(const View& view, const Cell* row, int begin, int end) {
  float level = 0, least = 0, most = 0;
  for (int x = begin + 2; x < end - 1; ++x) {  // An edge blurs into the cell beside it.
    const int step = row[x].grey - row[x - 1].grey;
    level += magnitude(step) <= kEdgeGrey / 2 ? contrast(step, row[x].grey) : 0;
    least = lesser(least, level), most = greater(most, level);
  }
  return most - least - contrast(kNoiseGrey, row[(begin + end) / 2].grey) -
         vignetting(view, begin - 1, end, view.columns / 2);
}

// The same down a column, between these rows.
inline float shading_down(const View& view, int darkest, int brightest, int top, int bottom) {
  return contrast(brightest - darkest - kNoiseGrey, brightest) - vignetting(view, top, bottom, view.rows / 2);
}

// Whether a stretch of row curves away to both sides: by the edge above it, or by the matches above or below it.
inline bool is_domed(const Bounds* to, int begin, int end, int columns) {
  const int middle = (begin + end) / 2, half = (end - begin) / 2;
  const auto falls = [&](short Bounds::*top, int side) {
    const auto fall = [&](int by) {
      return (top == &Bounds::foot ? -1 : 1) * (to[middle + side * by].*top - to[middle].*top);
    };
    return fall(half * 2 / 3) > 0 && fall(half - 1) > greater(fall(half * 2 / 3), half / 4);
  };
  const auto both = [&](short Bounds::*top) { return falls(top, -1) && falls(top, 1); };
  return begin > 0 && end < columns && half > kSmearCells &&
         (both(&Bounds::ceiling) || both(&Bounds::top) || both(&Bounds::foot));
}

// Shading shows that a surface is curved, and then it may be as round as its outline allows. A dome, such as a ball or
// a lamp's shade, may be as deep as it is wide, and its shading may be as steep as an edge.
inline float bulge(const View& view, const Cell* cells, int x, int y, const Bounds& to, float shaded, bool domed) {
  const int in = kSmearCells + 1, top = domed && to.top >= 0 ? to.top : to.ceiling;
  int darkest = cells[view.at(x, y)].grey, brightest = darkest;
  for (const int other : {view.at(x, lesser(top + in, y)), view.at(x, greater(to.stop - in, y))})
    darkest = lesser<int>(darkest, cells[other].grey), brightest = greater<int>(brightest, cells[other].grey);
  const float down = shading_down(view, darkest, brightest, top, to.stop);
  const float cell_m = magnitude(view.rays[1][0]) * view.depth(cells[view.at(x, y)].disparity);
  const int wide = (x - to.left + domed) * (to.right - x + domed), high = (y - to.ceiling) * (to.stop - y);
  const float round_m = sqrtf(domed ? wide : lesser(wide, high)) * cell_m;
  // A dome that ends above the floor has no foot to show where its front is, so half the shading is enough.
  const bool aloft = domed && to.stop < view.rows && !cells[view.at(x, to.stop)].floor();
  // Noise hides the shading of a dark thing. What is as narrow as a limb is more often round than flat.
  const bool limb = to.left >= 0 && to.right < view.columns && (to.right - to.left) * cell_m < 2 * kBulgeM;
  const bool clipped = (domed || limb) && brightest == 255;  // That hides shading altogether.
  const float curved = greater(down, shaded) + limb * kNoiseGrey / (darkest + 1.f) + clipped;
  return lesser(clamp((1 + aloft) * kShading * curved, 0.f, 1.f) * round_m, (1 + domed) * kBulgeM);
}

}  // namespace blanks

// Each row is judged by itself, but a surface is smooth. So a row stands out no farther than the next one up or down.
inline void smooth_bulges(const survey::View& view, survey::Cell* cells) {
  std::vector<float> above(view.columns, 0);
  for (int y = 0; y < view.rows; ++y)
    for (int x = 0; x < view.columns; ++x) {
      float& own = cells[y * view.columns + x].bulge;
      own = lesser(own, greater(std::exchange(above[x], own), cells[view.at(x, y + 1)].bulge));
    }
}

// Each row is judged by itself, and the ragged ends of a few may pass for round. So a cell is of a dome only if the
// rows round it are too, and all stand well out.
inline void confirm_domes(const survey::View& view, survey::Cell* cells) {
  using namespace blanks;
  const auto flat = [&](int x, int y) {
    return !cells[view.at(x, y)].dome || cells[view.at(x, y)].bulge <= kBulgeM / 2;
  };
  std::vector<int> refuted;
  for (int i = 0; i < view.rows * view.columns; ++i)
    if (cells[i].dome && window(i % view.columns, i / view.columns, 0, kSmearCells, flat)) refuted.push_back(i);
  for (const int i : refuted) cells[i].dome = 0;
}
