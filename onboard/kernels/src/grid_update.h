// The map's kernels: a frame's update, and the lists that the barriers read.
#pragma once
#include "following.h"
#include "holes.h"
#include "lowering.h"
#include "raising.h"
#include "sheets.h"

namespace grid {

// A floor cell is free when it is nearer than its image column is known to be empty.
inline void mark_free(const Frame& frame, const Column* columns, int row, float* free_at) {
  for (int column = 0; column < frame.side; ++column) {
    const float* to_depth = frame.to_cells[2];
    const float x = (row + 0.5f) * frame.cell - frame.origin[0], y = (column + 0.5f) * frame.cell - frame.origin[1];
    const float depth = to_depth[0] * x + to_depth[1] * y,
                across = frame.to_cells[0][0] * x + frame.to_cells[0][1] * y + depth / 2;
    if (!(across >= 0 && across < depth * frame.columns)) continue;
    const Column& sight = columns[lesser((int)(across / depth), frame.columns - 1)];
    if (depth >= sight.free_from && depth < sight.free) free_at[row * frame.side + column] = frame.walked;
  }
}

}  // namespace grid

KERNEL(update_grid, const grid::Frame* frame, const grid::Ray* rays, const grid::Column* columns, u8* evidence,
       grid::Voxel* voxels, float* free_at, u8* dark, int threads) {
  using namespace grid;
  std::vector<int> occupied;
  const auto mark_floor = [&] {
    FOR_EACH(row) mark_free(*frame, columns, row, free_at), mark_dark(*frame, rays, row, dark);
  };
  host::spread(frame->side, threads, mark_floor, [&] {
    each_set(evidence, frame->side * frame->side * frame->layers, [&](int index) { occupied.push_back(index); });
    lower_voxels(*frame, rays, columns, occupied, evidence, voxels);
    raise_voxels(*frame, rays, columns, evidence, voxels);
  });
  spread_pits(*frame, rays, dark, evidence, voxels);
  follow_voxels(*frame, rays, columns, occupied, evidence, voxels);
  doubt_moved_panes(*frame, columns, occupied, evidence, voxels, free_at);
}

// `disc` is a centre and a radius, in cells, and then the value that its cells take.
KERNEL(mark_disc, const float* disc, float* free_at) {
  const float x = disc[0] - 0.5f, y = disc[1] - 0.5f, radius = disc[2];
  for (int row = greater((int)(x - radius), 0); row <= lesser((int)(x + radius), items - 1); ++row)
    for (int column = greater((int)(y - radius), 0); column <= lesser((int)(y + radius), items - 1); ++column)
      if ((row - x) * (row - x) + (column - y) * (column - y) <= radius * radius)
        free_at[row * items + column] = disc[3];
}

// One item is a voxel. Writes how many are obstacles, and then the index of each. An inference or a doubted match
// counts from its second frame, and a pane from its third. Until then its place is merely not free.
KERNEL(list_obstacles, const u8* evidence, const grid::Voxel* voxels, int* found) {
  int count = 0;
  grid::each_set(evidence, items, [&](int index) {
    if (evidence[index] > 1 + voxels[index].glass || voxels[index].sure) found[++count] = index;
  });
  found[0] = count;
}

// One item is a listed voxel. Writes the fields of Points, a row for each: its place and worst place; the way walked
// and the closing speed; and whether it is seen, lasting, and missing ground.
KERNEL(read_points, const int* listed, const grid::Voxel* voxels, const double* corner, double* places, float* motions,
       u8* flags, int layers) {
  for (int i = 0; i < items; ++i) {
    const grid::Voxel& voxel = voxels[listed[i]];
    const float at[] = {voxel.x, voxel.y};
    for (int axis = 0; axis < 2; ++axis) {
      places[axis * items + i] = at[axis] + corner[axis];
      places[(3 + axis) * items + i] = places[axis * items + i] + voxel.toward[axis] * voxel.margin;
    }
    places[2 * items + i] = voxel.z, motions[i] = voxel.walked, motions[items + i] = voxel.closing;
    flags[i] = voxel.seen, flags[items + i] = voxel.expires == INFINITY;
    flags[2 * items + i] = listed[i] % layers == grid::kPit;
  }
}

// One item is a row of floor cells. Writes how many unknown cells touch a free one, and then the row and column of
// each. The grid's own border counts as unknown.
KERNEL(list_frontier, const u8* free, int* found) {
  const int side = items;
  std::vector<u8> inner((side + 2) * side, 0), rim(side * side);
  u8* at = &inner[side];
  for (int row = 1; row < side - 1; ++row) std::copy_n(free + row * side + 1, side - 2, at + row * side + 1);
  for (int i = 0; i < side * side; ++i) rim[i] = ~at[i] & (at[i - 1] | at[i + 1] | at[i - side] | at[i + side]);
  int* out = found + 1;
  grid::each_set(rim.data(), side * side, [&](int cell) { *out++ = cell / side, *out++ = cell % side; });
  found[0] = (int)(out - found) / 2;
}
