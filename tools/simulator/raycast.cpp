// A small ray caster for textured boxes, cylinders and ellipsoids. render.py drives it.
#include <algorithm>
#include <cmath>
#include <vector>

#ifdef __x86_64__
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif
#define INLINE inline __attribute__((always_inline))

namespace {

constexpr float kMiss = 1e9f;
constexpr int kTextureSide = 512, kLevels = 8, kTextureStride = 2 * kTextureSide * kTextureSide;
enum Shape { kBox, kCylinder, kEllipsoid };

struct Vec {
  float x, y, z;
  Vec operator+(Vec o) const { return {x + o.x, y + o.y, z + o.z}; }
  Vec operator-(Vec o) const { return {x - o.x, y - o.y, z - o.z}; }
  Vec operator*(float s) const { return {x * s, y * s, z * s}; }
  Vec operator*(Vec o) const { return {x * o.x, y * o.y, z * o.z}; }
};
INLINE float dot(Vec a, Vec b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
INLINE float lesser(float a, float b) { return a < b ? a : b; }
INLINE float greater(float a, float b) { return a > b ? a : b; }

// One solid as one camera sees it, in the solid's own frame, scaled so that it spans -1 to 1.
// The ray of pixel (x, y) is origin + t * (corner + per_x * x + per_y * y), where t is depth.
struct Solid {
  Vec origin, corner, per_x, per_y, half_size, light;
  float shape, texture, texels_per_m, albedo, contrast, gloss, x0, x1, y0, y1;
  Vec ray(float x, float y) const { return corner + per_x * x + per_y * y; }
};

template <int kShape>
INLINE float hit(Vec o, Vec d) {
  float enter = -kMiss, leave = kMiss;
  const auto slab = [&](float from, float along) {
    const float inverse = 1 / along, a = (-1 - from) * inverse, b = (1 - from) * inverse;
    enter = greater(lesser(a, b), enter), leave = lesser(greater(a, b), leave);
  };
  if (kShape == kBox) {
    slab(o.x, d.x), slab(o.y, d.y);
  } else {
    const Vec keep = {1, 1, kShape == kEllipsoid}, p = o * keep, q = d * keep;
    const float inverse = 1 / dot(q, q), middle = -dot(p, q) * inverse;
    const Vec nearest = p + q * middle;
    const float inside = 1 - dot(nearest, nearest), half = std::sqrt(greater(inside, 0) * inverse);
    enter = middle - half, leave = inside > 0 ? middle + half : -kMiss;
  }
  if (kShape != kEllipsoid) slab(o.z, d.z);
  return (enter < leave) & (enter > 0) ? enter : kMiss;
}

template <int kShape>
INLINE void cast_row(const Solid s, int id, int y, const float* __restrict__ near, float* __restrict__ depth,
                     int* __restrict__ ids) {
  for (int x = (int)s.x0; x < (int)s.x1; ++x) {
    const float t = hit<kShape>(s.origin, s.ray(x, y));
    const bool nearer = (t < depth[x]) & (t > near[x]);
    depth[x] = nearer ? t : depth[x], ids[x] = nearer ? id : ids[x];
  }
}

struct Lighting {
  float ambient, sky, focal_px;
};

// Where a ray lands in the texture, how wide its pixel is there, and how brightly it is lit.
struct Landing {
  float u, v, footprint, lit, glint;
};

template <int kShape>
INLINE Landing land(const Solid& s, const Lighting& lighting, Vec d, float t) {
  const Vec p = s.origin + d * t, at = p * s.half_size, along = d * s.half_size;
  const float ax = std::fabs(p.x), ay = std::fabs(p.y), az = std::fabs(p.z);
  const bool cap = kShape == kBox ? (az >= ax) & (az >= ay) : kShape == kCylinder && az > 0.9999f;
  const bool end = kShape == kBox && ax >= ay;
  Vec normal = {cap ? 0 : kShape != kBox || end ? p.x : 0, cap | end ? 0 : p.y, cap | (kShape == kEllipsoid) ? p.z : 0};
  normal = normal * Vec{1 / s.half_size.x, 1 / s.half_size.y, 1 / s.half_size.z};
  normal = normal * (1 / std::sqrt(dot(normal, normal)));
  // Round a curved side, this measure of angle is close enough to arc length.
  const float quarter = p.y / (ax + ay + 1e-6f), turn = p.x < 0 ? quarter : std::copysign(2.0f, p.y) - quarter;
  const float round = turn * 0.785f * (s.half_size.x + s.half_size.y);
  const Vec view = along * (-1 / std::sqrt(dot(along, along)));
  const float facing = dot(normal, view), lit = dot(normal, s.light);
  float glint = greater(2 * lit * facing - dot(view, s.light), 0);
  for (int i = 0; i < 4; ++i) glint *= glint;
  return {(cap              ? at.y
           : kShape != kBox ? round
           : end            ? at.y
                            : at.x) *
              s.texels_per_m,
          (cap ? at.x : at.z) * s.texels_per_m,
          t / lighting.focal_px * s.texels_per_m / std::sqrt(greater(facing, 0.02f)),
          s.albedo * (lighting.ambient + (1 - lighting.ambient) * greater(lit, 0)), s.gloss * glint};
}

// Bilinear, in the reduced copy of the texture whose texels are about a pixel wide.
INLINE float colour(const Solid& s, const float* textures, const Landing& at) {
  const float wanted = lesser(greater(at.footprint * 1.4f, 1), 1 << (kLevels - 1));
  const int level = (__builtin_bit_cast(int, wanted) >> 23) - 127, side = kTextureSide >> level;
  const float scale = __builtin_bit_cast(float, (127 - level) << 23);
  const float u = at.u * scale + 8191.5f, v = at.v * scale + 8191.5f;
  const int iu = (int)u, iv = (int)v, u0 = iu & (side - 1), u1 = (iu + 1) & (side - 1);
  const int first = (int)s.texture * kTextureStride + kTextureStride - (kTextureStride >> level);
  const int v0 = first + (iv & (side - 1)) * side, v1 = first + ((iv + 1) & (side - 1)) * side;
  const float upper = textures[v0 + u0] + (u - iu) * (textures[v0 + u1] - textures[v0 + u0]);
  const float lower = textures[v1 + u0] + (u - iu) * (textures[v1 + u1] - textures[v1 + u0]);
  return at.lit * greater(1 + s.contrast * (upper + (v - iv) * (lower - upper)), 0) + at.glint;
}

template <int kShape>
INLINE void shade_run(const Solid s, const Lighting lighting, const float* __restrict__ textures, int begin, int end,
                      int y, const float* __restrict__ depth, float* __restrict__ image) {
  for (int x = begin; x < end; ++x) image[x] = colour(s, textures, land<kShape>(s, lighting, s.ray(x, y), depth[x]));
}

#define BY_SHAPE(solid, function, ...)                             \
  ((solid).shape == kBox        ? function<kBox>(__VA_ARGS__)      \
   : (solid).shape == kCylinder ? function<kCylinder>(__VA_ARGS__) \
                                : function<kEllipsoid>(__VA_ARGS__))

// On an outline a pixel is the mean of four rays, each taking the colour of whichever neighbour shows the same solid.
INLINE float smooth_outline(const Solid* solids, const int* ids, const float* image, int x, int y, int width) {
  const int near[5] = {0, -1, 1, -width, width};
  float sum = 0;
  for (const Vec offset : {Vec{-0.375f, -0.125f, 0}, {0.125f, -0.375f, 0}, {0.375f, 0.125f, 0}, {-0.125f, 0.375f, 0}}) {
    float nearest = kMiss, seen = image[0];
    for (const int n : near) {
      if (n != 0 && ids[n] == ids[0]) continue;
      float t = kMiss / 2;
      if (ids[n] >= 0)
        t = BY_SHAPE(solids[ids[n]], hit, solids[ids[n]].origin, solids[ids[n]].ray(x + offset.x, y + offset.y));
      if (t < nearest) nearest = t, seen = image[n];
    }
    sum += seen;
  }
  return sum / 4;
}

VECTORISED void draw(const Solid* solids, int count, const float* textures, const Lighting& lighting, const float* near,
                     float* depth, float* image, int width, int height) {
  std::vector<int> all_ids(width * height, -1);
  std::vector<float> sharp(width * height, lighting.sky);
  std::fill(depth, depth + width * height, kMiss);
  for (int y = 0; y < height; ++y) {
    const int row = y * width;
    int* ids = all_ids.data() + row;
    for (int id = 0; id < count; ++id)
      if (y >= solids[id].y0 && y < solids[id].y1)
        BY_SHAPE(solids[id], cast_row, solids[id], id, y, near + row, depth + row, ids);
    for (int begin = 0, end = 0; begin < width; begin = end) {
      while (end < width && ids[end] == ids[begin]) ++end;
      if (ids[begin] < 0) continue;
      const Solid& solid = solids[ids[begin]];
      BY_SHAPE(solid, shade_run, solid, lighting, textures, begin, end, y, depth + row, sharp.data() + row);
    }
  }
  std::copy(sharp.begin(), sharp.end(), image);
  for (int y = 1; y < height - 1; ++y)
    for (int x = 1; x < width - 1; ++x) {
      const int at = y * width + x, *id = all_ids.data() + at;
      if ((id[-1] ^ *id) | (id[1] ^ *id) | (id[-width] ^ *id) | (id[width] ^ *id))
        image[at] = smooth_outline(solids, id, sharp.data() + at, x, y, width);
    }
}

}  // namespace

// Draws what lies beyond the depths in `near`. `lighting` is ambient share, sky brightness and focal length.
extern "C" __attribute__((visibility("default"))) void render(const float* solids, int count, const float* textures,
                                                              const float* lighting, const float* near, float* depth,
                                                              float* image, int width, int height) {
  draw(reinterpret_cast<const Solid*>(solids), count, textures, {lighting[0], lighting[1], lighting[2]}, near, depth,
       image, width, height);
}
