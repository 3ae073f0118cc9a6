// A plain hole looks like a dark mat until its corner matches, and by then its near edge may be below the view. So the
// map keeps where the floor was a dark blank, and ground that is found missing in such a blank is missing in all of it.
#pragma once
#include "grid.h"

namespace grid {

// The ray through the middle of a floor cell, or null if that is out of view.
inline const Ray* ray_at_floor(const Frame& frame, const Ray* rays, int cell) {
  float at[3];
  project(frame, (cell / frame.side + 0.5f) * frame.cell, (cell % frame.side + 0.5f) * frame.cell, 0, at);
  return ahead(frame, at) && at[1] >= 0 && at[1] < frame.rows ? rays + (int)at[1] * frame.columns + (int)at[0]
                                                              : nullptr;
}

// The cells of one dark blank. They are marked in `taken`.
inline std::vector<int> dark_blank(const Frame& frame, const u8* dark, int start, std::vector<u8>& taken) {
  std::vector<int> cells{start};
  taken[start] = 1;
  for (size_t next = 0; next < cells.size(); ++next)
    around(frame, cells[next], 1, [&](int index, int layer) {
      const int cell = index / frame.layers;
      if (layer == kPit && dark[cell] && !taken[cell] && survey::as_bright(dark[cell], dark[cells[next]]))
        taken[cell] = 1, cells.push_back(cell);
    });
  return cells;
}

// Each floor cell of this row that is in view takes the brightness of the dark blank that lies there, or zero.
inline void mark_dark(const Frame& frame, const Ray* rays, int row, u8* dark) {
  const int reach = (int)(frame.lasting_range / frame.cell), middle = (int)(frame.origin[1] / frame.cell);
  if (magnitude(row - frame.origin[0] / frame.cell) > reach) return;
  for (int column = greater(middle - reach, 0); column < lesser(middle + reach, frame.side); ++column)
    if (const Ray* ray = ray_at_floor(frame, rays, row * frame.side + column))
      dark[row * frame.side + column] = ray->dark ? greater<u8>(ray->grey, 1) : 0;
}

// Missing ground that this frame's matches show gives its evidence to the part of its blank that is out of view. A
// blank that runs on under the cameras bears the robot, and so is no hole.
inline void spread_pits(const Frame& frame, const Ray* rays, const u8* dark, u8* evidence, Voxel* voxels) {
  const int side = frame.side, layers = frame.layers;
  const int under = (int)(frame.origin[0] / frame.cell) * side + (int)(frame.origin[1] / frame.cell);
  const auto shown = [&](int cell) {
    const Voxel& voxel = voxels[cell * layers + kPit];
    return dark[cell] && evidence[cell * layers + kPit] && voxel.seen && voxel.hit == frame.now;
  };
  std::vector<u8> taken(side * side, 0);
  each_set(dark, side * side, [&](int start) {
    if (!shown(start) || taken[start]) return;
    const std::vector<int> cells = dark_blank(frame, dark, start, taken);
    if (std::count(cells.begin(), cells.end(), under)) return;
    int best = start * layers + kPit;
    for (const int cell : cells)
      if (shown(cell) && evidence[cell * layers + kPit] > evidence[best]) best = cell * layers + kPit;
    for (const int cell : cells) {
      const int index = cell * layers + kPit;
      if (ray_at_floor(frame, rays, cell) || (voxels[index].seen && evidence[index] >= evidence[best])) continue;
      Voxel& voxel = voxels[index];
      const float expires = evidence[index] ? greater(voxel.expires, voxels[best].expires) : voxels[best].expires;
      voxel = voxels[best], evidence[index] = evidence[best];
      voxel.x = (cell / side + 0.5f) * frame.cell, voxel.y = (cell % side + 0.5f) * frame.cell, voxel.z = 0;
      const float x = frame.origin[0] - voxel.x, y = frame.origin[1] - voxel.y, away = hypotf(x, y);
      voxel.toward[0] = x / away, voxel.toward[1] = y / away, voxel.margin = frame.cell;
      voxel.expires = expires, voxel.in_view = 0;
    }
  });
}

}  // namespace grid
