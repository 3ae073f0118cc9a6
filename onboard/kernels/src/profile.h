// The brightness down the middle of a view, and the level edges that cross it.
#pragma once
#include <numeric>

#include "survey.h"

namespace profile {
using namespace survey;

constexpr int kStripCells = 9;              // To each side of the middle.
constexpr int kBlocks = kStripCells;        // Each is two cells wide. Their median ignores what covers less than half.
constexpr float kStepGrey = kEdgeGrey / 2;  // Several times what noise makes.

// The brightness of a whole view, in blocks that are half a row of cells high and two cells wide.
struct Blocks {
  int lines = 0, blocks = 0;
  std::vector<float> grey;

  Blocks() = default;
  // With a `span`, it is of their roughness instead: the change in brightness over so many pixels of a row.
  Blocks(const View& view, const u8* left, int span = 0)
      : lines(2 * view.rows), blocks(view.columns / 2), grey(lines * blocks) {
    const int wide = 2 * view.cell_px, high = greater(view.cell_px / 2, 1);
    std::vector<int> sums(view.width);
    for (int y = 0; y < lines; ++y) {
      std::fill(sums.begin(), sums.end(), 0);
      for (int row = y * view.cell_px / 2, end = row + high, width = view.width; row < end; ++row) {
        const u8* own = left + row * width;
        for (int x = span; x < width; ++x) sums[x] += span ? magnitude(own[x] - own[x - span]) : own[x];
      }
      for (int x = 0; x < blocks; ++x)
        grey[y * blocks + x] = std::accumulate(&sums[x * wide], &sums[x * wide] + wide, 0) * (1.f / (wide * high));
    }
  }

  // `aside` counts blocks from the middle.
  float at(int line, int aside) const { return grey[clamp(line, 0, lines - 1) * blocks + blocks / 2 + aside]; }
};

// Half a row of cells.
struct Line {
  float grey;
  bool plain;  // Most of it has that brightness.
};

struct Step {
  float row;      // In cells, from the top of the view.
  Line sides[2];  // Above it and below it.
};

inline std::vector<Line> lines_of(const Blocks& view) {
  std::vector<Line> lines(view.lines);
  for (int y = 0; y < view.lines && view.blocks; ++y) {
    float blocks[kBlocks];
    for (int i = 0; i < kBlocks; ++i)
      blocks[i] = view.at(y, clamp(i - kBlocks / 2, -view.blocks / 2, (view.blocks - 1) / 2));
    std::sort(blocks, blocks + kBlocks);
    lines[y] = {blocks[kBlocks / 2], false};
    for (int i = kBlocks / 2; i < kBlocks; ++i) lines[y].plain |= blocks[i] - blocks[i - kBlocks / 2] <= kStepGrey / 2;
  }
  return lines;
}

// From the top down. The lines that an edge cuts share out its size.
inline std::vector<Step> steps_of(const std::vector<Line>& lines) {
  const int last = (int)lines.size() - 1;
  std::vector<Step> steps;
  for (int y = 0; y < last; ++y) {
    const float sign = lines[y + 1].grey > lines[y].grey ? 1 : -1;
    const auto rise = [&](int at) {
      return at < 0 || at >= last ? 0 : greater(sign * (lines[at + 1].grey - lines[at].grey), 0.f);
    };
    const float size = rise(y - 1) + rise(y) + rise(y + 1);
    const float shading = 3 * lesser(rise(y - 2), rise(y + 2));  // That goes on to both sides.
    if (rise(y) <= rise(y - 1) || rise(y) < rise(y + 1) || size - shading <= kStepGrey) continue;
    const float row = (y + 1 + (rise(y + 1) - rise(y - 1)) / size) / 2;
    steps.push_back({row, {lines[greater(y - 2, 0)], lines[lesser(y + 3, last)]}});
  }
  for (size_t i = 1; i < steps.size(); ++i)  // A thin line has no side of its own.
    if (steps[i].row - steps[i - 1].row < 1.5f) steps[i - 1].sides[1].plain = steps[i].sides[0].plain = false;
  return steps;
}

// Where a plain band gives way to a pattern that is as bright on the whole, and so makes no step.
inline std::vector<Step> rims_of(const std::vector<Line>& lines, const std::vector<Step>& steps) {
  constexpr int kLines = 2 * kSmearCells;
  std::vector<Step> rims;
  for (int y = kLines; y + kLines <= (int)lines.size(); ++y) {
    if (lines[y - 1].plain == lines[y].plain) continue;
    const int inward = lines[y].plain ? 1 : -1, first = y - (inward < 0);
    int even = 0, patterned = 0;
    for (int i = 0; i < kLines; ++i)
      even += lines[first + i * inward].plain, patterned += !lines[first - (i + 1) * inward].plain;
    const auto is_here = [&](const Step& step) {
      return step.sides[inward > 0].plain && magnitude(2 * step.row - y) < kSmearCells + 1;
    };
    if (even < kLines || patterned < kLines - 1 || std::any_of(steps.begin(), steps.end(), is_here)) continue;
    rims.push_back({y / 2.f, {}});
    rims.back().sides[inward > 0] = lines[first + 2 * inward];
  }
  return rims;
}

}  // namespace profile
