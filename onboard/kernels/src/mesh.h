// ELAS, stage 3: the Delaunay mesh of the support points.
//
// Insertion is sequential, so this stage runs on the host for both backends. Coordinates are small
// integers and every predicate is exact, which matters on a grid: most quadruples share a circle.
#pragma once
#include <algorithm>
#include <vector>

#include "prior.h"

namespace mesh {

struct Point {
  int x, y, disparity;
};
struct Triangle {
  int corner[3], across[3];
};  // across[i] is the neighbour opposite corner[i], or -1.

constexpr int kMinSupport = 8;   // With fewer points there is no prior, and so no match.
constexpr int kBorderStep = 30;  // Border points carry the nearest support out to the image's edge.
constexpr int kLatticeStep = 3;  // Flat parts keep only every third point of every third row.

inline i64 turn(const Point& a, const Point& b, const Point& c) {
  return (i64)(b.x - a.x) * (c.y - a.y) - (i64)(b.y - a.y) * (c.x - a.x);
}

inline bool in_circle(const Point& a, const Point& b, const Point& c, const Point& p) {
  const i64 ax = a.x - p.x, ay = a.y - p.y, bx = b.x - p.x, by = b.y - p.y, cx = c.x - p.x, cy = c.y - p.y;
  return (ax * ax + ay * ay) * (bx * cy - by * cx) + (bx * bx + by * by) * (cx * ay - cy * ax) +
             (cx * cx + cy * cy) * (ax * by - ay * bx) >
         0;
}

// Lawson's incremental algorithm, inside the rectangle of the first four points.
class Delaunay {
 public:
  std::vector<Point> points;
  std::vector<Triangle> triangles;

  void triangulate() {
    triangles.assign({{{0, 1, 2}, {-1, 1, -1}}, {{0, 2, 3}, {-1, -1, 0}}});
    int near = 0;
    for (int p = 4; p < (int)points.size(); ++p) insert(p, near = locate(points[p], near));
  }

 private:
  std::vector<int> doubtful;  // Triangles with the new point as corner 0, whose far edge may need a flip.

  int locate(const Point& p, int at) const {
    for (int side = 0; side < 3;) {
      const Triangle& t = triangles[at];
      if (turn(points[t.corner[(side + 1) % 3]], points[t.corner[(side + 2) % 3]], p) < 0)
        at = t.across[side], side = 0;
      else
        ++side;
    }
    return at;
  }

  void relink(int triangle, int from, int to) {
    if (triangle < 0) return;
    for (int& neighbour : triangles[triangle].across) neighbour = neighbour == from ? to : neighbour;
  }

  // A point on an edge makes one flat triangle, which the first flip removes.
  void insert(int p, int at) {
    const Triangle old = triangles[at];
    const int parts[3] = {at, (int)triangles.size(), (int)triangles.size() + 1};
    triangles.resize(triangles.size() + 2);
    for (int i = 0; i < 3; ++i) {
      const int j = (i + 1) % 3, k = (i + 2) % 3;
      triangles[parts[i]] = {{p, old.corner[j], old.corner[k]}, {old.across[i], parts[j], parts[k]}};
      relink(old.across[i], at, parts[i]);
      doubtful.push_back(parts[i]);
    }
    while (!doubtful.empty()) {
      const int own = doubtful.back();
      doubtful.pop_back();
      flip_if_needed(own);
    }
  }

  void flip_if_needed(int own) {
    const Triangle t = triangles[own];
    const int other = t.across[0], p = t.corner[0];
    if (other < 0) return;
    const Triangle o = triangles[other];
    if (!in_circle(points[o.corner[0]], points[o.corner[1]], points[o.corner[2]], points[p])) return;
    const int i = (o.across[1] == own) + 2 * (o.across[2] == own), j = (i + 1) % 3, k = (i + 2) % 3;
    triangles[own] = {{p, t.corner[1], o.corner[i]}, {o.across[j], other, t.across[2]}};
    triangles[other] = {{p, o.corner[i], t.corner[2]}, {o.across[k], t.across[1], own}};
    relink(o.across[j], other, own);
    relink(t.across[1], own, other);
    doubtful.push_back(own);
    doubtful.push_back(other);
  }
};

inline bool is_flat(const i16* at, int column, int row, int columns, int rows) {
  if (column == 0 || row == 0 || column == columns - 1 || row == rows - 1) return false;
  bool flat = true;
  for (int step : {1, columns})
    flat &= ((at[-step] | at[step]) >= 0) & (magnitude(at[-step] + at[step] - 2 * at[0]) <= 1);
  return flat;
}

// Lists the corners, the lattice, the border and the other points: coarse before fine keeps flips few.
inline bool gather(const i16* support, int width, int height, std::vector<Point>& points) {
  const int columns = grid_count(width), rows = grid_count(height);
  points.assign({{-1, -1, 0}, {width, -1, 0}, {width, height, 0}, {-1, height, 0}});
  for (int x = 0; x < width; x += kBorderStep) points.push_back({x, 0, 0});
  for (int y = kBorderStep; y < height - 1; y += kBorderStep) points.push_back({width - 1, y, 0});
  for (int x = 0; x < width; x += kBorderStep) points.push_back({x, height - 1, 0});
  for (int y = kBorderStep; y < height - 1; y += kBorderStep) points.push_back({0, y, 0});
  const int border = (int)points.size();
  for (const bool lattice : {true, false})
    for (int row = 0; row < rows; ++row)
      for (int i = 0; i < columns; ++i) {
        const int column = row % 2 ? columns - 1 - i : i;  // To and fro, for short walks between points.
        const i16* at = support + row * columns + column;
        if (*at < 0 || lattice != (row % kLatticeStep == 0 && column % kLatticeStep == 0)) continue;
        if (lattice || !is_flat(at, column, row, columns, rows))
          points.push_back({kGridStart + column * kGridStep, kGridStart + row * kGridStep, *at});
      }
  if ((int)points.size() - border < kMinSupport) return false;
  for (int b = 0; b < border; ++b) {
    i64 nearest = 1LL << 62;  // Distance first; among equals the larger disparity.
    for (int p = border; p < (int)points.size(); ++p) {
      const int dx = points[p].x - points[b].x, dy = points[p].y - points[b].y;
      nearest = std::min(nearest, (i64)(dx * dx + dy * dy) << 16 | (kHuge - points[p].disparity));
    }
    points[b].disparity = kHuge - (int)(nearest & 0xffff);
  }
  return true;
}

// Writes a pair's triangles in draw_prior's form, and their number.
inline void build(const i16* support, int* out_mesh, int pair, int width, int height, int slots) {
  static thread_local Delaunay kept;  // Keeps its memory between frames.
  Delaunay& delaunay = kept;
  int count = 0;
  if (gather(support + pair * grid_count(width) * grid_count(height), width, height, delaunay.points)) {
    delaunay.triangulate();
    for (const Triangle& triangle : delaunay.triangles) {
      Point corners[3];
      for (int i = 0; i < 3; ++i) corners[i] = delaunay.points[triangle.corner[i]];
      for (int i : {0, 1, 0})
        if (corners[i].y > corners[i + 1].y) std::swap(corners[i], corners[i + 1]);
      i16* out = (i16*)(out_mesh + triangle_index(pair, count++, slots));
      for (const Point& corner : corners)
        *out++ = (i16)corner.x, *out++ = (i16)corner.y, *out++ = (i16)corner.disparity;
    }
  }
  out_mesh[pair] = count;
}

}  // namespace mesh

// One item is a pair.
KERNEL(build_mesh, const i16* support, int* out_mesh, int width, int height, int slots) {
  FOR_EACH_IN(pair, 1) mesh::build(support, out_mesh, pair, width, height, slots);
}

// build_mesh and draw_prior as three jobs a pair, in order, so that one core draws while another builds a mesh.
// `progress` counts the jobs ever taken, and then the meshes ever built for each pair.
KERNEL(build_and_draw_mesh, const i16* support, int* out_mesh, i16* prior, i64* progress, int width, int height,
       int slots) {
  FOR_EACH_IN(item, 1) {
    const i64 ticket = __atomic_fetch_add(progress, 1, __ATOMIC_RELAXED), round = ticket / items + 1;
    const int job = ticket % items, half = job - items / 3;
    if (half < 0) {
      mesh::build(support, out_mesh, job, width, height, slots);
      __atomic_store_n(progress + 1 + job, round, __ATOMIC_RELEASE);
      continue;
    }
    while (__atomic_load_n(progress + 1 + half / 2, __ATOMIC_ACQUIRE) < round) std::this_thread::yield();
    for (int slot = 0; slot < out_mesh[half / 2]; ++slot)
      draw_triangle(out_mesh, prior, half, slot, width, height, slots);
  }
}
