// A pane is one sheet. Once all that showed of it has gone, as when a door slides, the place of the rest is unknown
// again. It goes from the side that it left first. On the side that it went to it may have stopped, so there it stays,
// but yields to a brief look.
#pragma once
#include <map>

#include "grid.h"

namespace grid {

constexpr float kSweepS = 0.3f;  // A door takes longer to cross the view, and a pane is seldom missed for so long.

// When a pane that has just been seen to go from near a cell last showed there. Negative if none has gone.
inline float last_shown(const Frame& frame, const u8* evidence, const Voxel* voxels, int cell) {
  int count = 0;
  float hit = 0;
  around(frame, cell, 2 * kScrapCells, [&](int index, int) {
    const Voxel& other = voxels[index];
    if (other.glass && evidence[index] < 2 && just_gone(frame, other, true)) ++count, hit = greater(hit, other.hit);
  });
  return count > kScrapCells ? hit : -1;
}

// Whether most of the columns that have a background give no hint of a pane where the robot would wait for one.
inline bool is_open(const Frame& frame, const Column* columns) {
  int telling = 0, clean = 0;
  for (const Column* column = columns; column < columns + frame.columns; ++column)
    telling += column->clean > 0, clean += 2 * column->clean > frame.lasting_range;
  return 4 * clean > 3 * telling;
}

inline void doubt_moved_panes(const Frame& frame, const Column* columns, const std::vector<int>& occupied, u8* evidence,
                              Voxel* voxels, float* free_at) {
  if (!is_open(frame, columns)) return;
  std::vector<int> rest;
  for (const int index : occupied)
    if (const Voxel& voxel = voxels[index]; voxel.glass && voxel.lasted) {
      if (frame.now - voxel.hit < kSweepS) return;
      const bool near = hypotf(voxel.x - frame.origin[0], voxel.y - frame.origin[1]) < frame.lasting_range;
      if (near && evidence[index] > 1) rest.push_back(index);
    }
  std::map<int, float> shown;  // By cell.
  float latest = 0;
  for (const int index : rest)
    if (const int cell = index / frame.layers; !shown.count(cell))
      latest = greater(latest, shown[cell] = last_shown(frame, evidence, voxels, cell));
  for (const int index : rest) {
    const int cell = index / frame.layers;
    if (shown[cell] < 0) continue;
    if (shown[cell] < latest - kSweepS && !voxels[index].in_view) evidence[index] = 0;
    free_at[cell] = -INFINITY;
    voxels[index].loose = 1, evidence[index] = lesser<int>(evidence[index], frame.lasting_evidence + 1);
  }
}

}  // namespace grid
