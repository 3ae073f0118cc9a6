// Beyond a plain mat, a plain floor looks in one frame like a low wall, or like lower ground. But the robot has come
// over that floor, and knows its brightness.
#pragma once
#include "looming.h"
#include "plain_floor.h"

namespace past_mats {
using namespace survey;

constexpr int kParts = 32;  // Of the view's width. Lamps and the lens shade each differently.

// What is kept from frame to frame. It begins as zeros.
struct Memory {
  looming::Pose seen_from[kParts], changed_at;
  float grey[kParts];  // Of the floor, as it last was at the bottom of each part of the view. Zero if there is none.
  float middle;        // The brightness in the middle of that row, plus one.
  bool changed;        // That has made a step since the start, or the row has had a pattern.
};

// Whether the robot stands on the blank at the bottom of the view. Until it does, that may be a step or lower ground.
inline bool is_trodden(const View& view, const Cell* bottom, const looming::Pose& now, Memory& memory) {
  const auto steps = [&](int x, int) { return view.step(bottom, x, 0) > profile::kStepGrey / 2; };
  const Cell& middle = bottom[view.columns / 2];
  const float before = std::exchange(memory.middle, middle.grey + 1);
  if ((before && magnitude(memory.middle - before) > profile::kStepGrey) ||
      window(view.columns / 2, 0, view.columns / 2, 0, steps) > view.columns / 4)
    memory.changed = true, memory.changed_at = now;
  return !memory.changed || looming::Way(memory.changed_at, now).length() > view.depth(middle.plane);
}

// A plain floor's brightness is followed while it changes smoothly, and kept for the map's range after a step.
inline void remember(const View& view, const Cell* cells, const looming::Pose& now, Memory& memory) {
  const Cell* bottom = cells + view.at(0, view.rows - 1);
  const bool trodden = is_trodden(view, bottom, now, memory);
  for (int part = 0; part < kParts; ++part) {
    const Cell& cell = bottom[(2 * part + 1) * view.columns / (2 * kParts)];
    const bool own = trodden && cell.source == kPlain && as_bright(cell.grey, bottom[view.columns / 2].grey);
    float& grey = memory.grey[part];
    if (looming::Way(memory.seen_from[part], now).length() > view.range) grey = 0;
    if (grey ? magnitude(cell.grey - grey) <= profile::kStepGrey : own) grey = cell.grey, memory.seen_from[part] = now;
  }
}

// What is found of a cell in an even stretch of column.
struct Finding {
  enum : u8 { kNone, kAsFloor, kUnlike } look;
  bool flat;
};

// Whether the edge over a stretch slants, and is matched on the floor's plane. A level one would fit at any depth.
inline bool lies_flat(const View& view, const u8* left, const Cell* cells, int x, int top, float floor_grey) {
  const auto at = [&](int y) -> const Cell& { return cells[view.at(x, y)]; };
  int y = top;
  while (y > 0 && magnitude(at(y).grey - at(top).grey) < magnitude(at(y).grey - floor_grey)) --y;
  return at(y).source == kMatched && plain_floor::fits(at(y)) && !outline::is_level(view, left, x, y);
}

// Going up a column, the floor is back where its brightness is. What came before is a mat if its top edge lies flat.
// A stretch that reaches the horizon may be a wall, so it is floor only if the columns beside it are.
inline void judge_column(const View& view, const u8* left, const Cell* cells, int x, float grey, Finding* findings) {
  const auto at = [&](int y) -> const Cell& { return cells[view.at(x, y)]; };
  const auto open = [&](int y) { return y > 0 && at(y).plane > 0 && at(y).disparity <= at(y + kSmearCells).plane; };
  const auto even = [&](int y) { return open(y) && !at(y).matched() && !plain_floor::outlined(view, cells, x, y); };
  float before = magnitude(at(view.rows - 1).grey - grey);
  for (int y = view.rows - 1, last_top = 0, last_end = 0; open(y); --y) {
    const int end = y + 1;
    while (even(y)) --y;
    if (y + 1 == end) continue;
    const float off = magnitude(at((y + end) / 2).grey - grey);
    const bool alike = off <= kEdgeGrey + grey / 16, back = alike && off + profile::kStepGrey < before;
    if (!open(y) && (at(y).matched() || !alike || (last_end && !back))) return;
    const bool underfoot = end == view.rows && before <= profile::kStepGrey;
    for (int row = y + 1; row < end; ++row)
      findings[view.at(x, row)] = {back || (alike && !last_end) ? Finding::kAsFloor : Finding::kUnlike,
                                   (back || underfoot) && open(y)};
    if (back && open(y) && last_end && lies_flat(view, left, cells, x, last_top, at(end - 1).grey))
      for (int row = last_top; row < last_end; ++row) findings[view.at(x, row)].flat = true;
    before = off, last_top = y + 1, last_end = end;
  }
}

// What is flat in a few columns is so all along its row, up to an outline.
inline void spread(const View& view, const Finding* findings, Cell* row) {
  for (int begin = 0, end; begin < view.columns; begin = end) {
    int flat = findings[begin].flat;
    for (end = begin + 1; end < view.columns && findings[end].look == findings[begin].look; ++end) {
      if (magnitude(row[end].grey - row[end - 1].grey) > profile::kStepGrey) break;
      flat += findings[end].flat;
    }
    for (int x = begin; flat >= kSmearCells && x < end; ++x) {
      row[x].source = kPlain, row[x].disparity = row[x].plane, row[x].recalled = 1;
      row[x].loomed = findings[x].look == Finding::kUnlike;
    }
  }
}

}  // namespace past_mats

inline void find_floor_past_mats(const survey::View& view, const u8* left, const looming::Pose& now,
                                 past_mats::Memory& memory, survey::Cell* cells) {
  using namespace past_mats;
  remember(view, cells, now, memory);
  std::vector<Finding> findings(view.rows * view.columns, Finding{});
  for (int x = 0; x < view.columns; ++x)
    if (const float grey = memory.grey[x * kParts / view.columns])
      judge_column(view, left, cells, x, grey, findings.data());
  for (int i = 0; i < view.rows * view.columns; i += view.columns) spread(view, &findings[i], cells + i);
}
