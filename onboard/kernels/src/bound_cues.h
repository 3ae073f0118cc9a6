// What the bound model reads, for each block of 2 x 2 pixels. It runs on the host, for both backends.
#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include "layout.h"

namespace cue {

inline float squash(float value, float usual) { return std::fabs(value) / (std::fabs(value) + usual); }

const auto most = [](float a, float b) { return a > b ? a : b; };
const auto least = [](float a, float b) { return a < b ? a : b; };
const auto sum = [](float a, float b) { return a + b; };

// Joins each value with those `step` to its sides, and then above and below. The borders repeat.
template <typename Join>
void widen(const float* in, float* out, float* __restrict spare, int rows, int columns, int step, Join join) {
  for (int y = 0; y < rows; ++y) {
    const float* row = in + y * columns;
    float* to = spare + y * columns;
    for (int x = step; x < columns - step; ++x) to[x] = join(join(row[x - step], row[x]), row[x + step]);
    for (int i = 0; i < std::min(step, columns); ++i)
      for (const int x : {i, columns - 1 - i})
        to[x] = join(join(row[std::max(x - step, 0)], row[x]), row[std::min(x + step, columns - 1)]);
  }
  for (int y = 0; y < rows; ++y) {
    const float *up = spare + std::max(y - step, 0) * columns, *down = spare + std::min(y + step, rows - 1) * columns;
    for (int x = 0; x < columns; ++x) out[y * columns + x] = join(join(up[x], spare[y * columns + x]), down[x]);
  }
}

// The planes that the cues are made from, and then two of working room for each group of cues.
enum Plane { OWN_PX, MEAN_PX, ANY_PX, SEEN, OUTER, SECOND, APART, GREY, TEXTURE, MISFIT, ROOM };
// No group reads what another writes: a block's own cues, those of its rings, and those of its windows.
constexpr int kGroups = 3, kFirstCue[kGroups] = {0, 11, 18}, kFirstBase[kGroups] = {0, 1, 6};

// One item is a row of blocks.
inline void gather_rows(const u8* left, const u8* right, const i16* outer, const i16* second, const i16* seen,
                        const i16* filled, const i16* sixteenths, int width, int count, float* planes,
                        i16* __restrict__ own_sixteenths) {
  const int columns = width / 2;
  const auto plane = [=](int index) { return planes + index * count; };
  std::vector<float> pairs(width);
  FOR_EACH(y) {
    const auto gather = [&](int index, auto join, auto value) {
      float* __restrict pair = pairs.data(), * __restrict out = plane(index) + y * columns;
      for (int x = 0, at = 2 * y * width; x < width; ++x, ++at) pair[x] = join(value(at), value(at + width));
      for (int x = 0; x < columns; ++x) out[x] = join(pair[2 * x], pair[2 * x + 1]);
    };
    for (int i = 2 * y * width; i < 2 * (y + 1) * width; ++i) {
      const i16 whole = filled[i] * kSixteenths, part = sixteenths[i];
      own_sixteenths[i] = greater<i16>(filled[i] == outer[i] ? part : whole, 0);
    }
    const auto fine = [=](int i) { return own_sixteenths[i] / 16.f; };
    gather(OWN_PX, most, fine), gather(MEAN_PX, sum, [=](int i) { return fine(i) / 4; });
    gather(ANY_PX, most, [=](int i) { return most(outer[i], second[i]); });
    gather(SEEN, sum, [=](int i) { return seen[i] < 0 ? 0 : 0.25f; });
    gather(OUTER, sum, [=](int i) { return outer[i] < 0 ? 0 : 0.25f; });
    gather(SECOND, sum, [=](int i) { return second[i] < 0 ? 0 : 0.25f; });
    gather(APART, sum, [=](int i) { return (outer[i] | second[i]) < 0 ? 0 : std::abs(outer[i] - second[i]) / 4.f; });
    gather(GREY, sum, [=](int i) { return left[i] / 4.f; });
    // The step across each block's upper row, and how much of it the right view lacks.
    for (int x = 0, at = 2 * y * width; x < columns; ++x, at += 2) {
      const int step = left[at + 1] - left[at], other = at - std::clamp<int>(filled[at], 0, 2 * x);
      plane(TEXTURE)[y * columns + x] = std::abs(step);
      plane(MISFIT)[y * columns + x] = std::abs(step - right[other + 1] + right[other]);
    }
  }
}

inline void write_group(int group, float* planes, int rows, int columns, int cameras, float* cues, float* bases) {
  const int count = rows * columns;
  const auto plane = [=](int index) { return planes + index * count; };
  const float *own = plane(OWN_PX), *grey = plane(GREY);
  float *wide = plane(ROOM + 2 * group), *spare = wide + count;
  cues += kFirstCue[group] * count, bases += kFirstBase[group] * count;
  const auto write = [&](float*& to, auto value) {
    float* __restrict out = to;
    for (int i = 0; i < count; ++i) out[i] = value(i);
    to += count;
  };
  const auto share = [&](const float* values, float whole) {
    write(cues, [=](int i) { return 2 / whole * values[i] - 1; });
  };
  const auto size = [&](float usual, auto value) {
    write(cues, [=](int i) { return 2 * squash(value(i), usual) - 1; });
  };
  const auto whole = [=](float px) { return float(int(px + 0.75f)); };
  const auto base = [&](auto px) { write(bases, [=](int i) { return whole(most(px(i), own[i])); }); };
  const auto of = [](const float* values) { return [=](int i) { return values[i]; }; };
  const auto over_own = [=](auto px) { return [=](int i) { return most(px(i) - own[i], 0); }; };

  if (group == 0) {
    base(of(own));
    for (const int index : {SEEN, OUTER, SECOND}) share(plane(index), 1);
    size(1, of(plane(APART))), size(2, over_own(of(plane(ANY_PX)))), size(32, of(own));
    size(1, [=, mean = plane(MEAN_PX)](int i) { return own[i] - mean[i]; });
    write(cues, [=](int i) { return 2 * (whole(own[i]) - own[i]) - 0.5f; });
    write(cues, [=](int) { return cameras > 2 ? 1 : -1; });
    for (int y = 0, i = 0; y < rows; ++y, i += columns) {
      float* __restrict border = wide + i, * __restrict shadow = spare + i;
      for (int x = 0; x < columns; ++x) border[x] = 2 * x - own[i + x], shadow[x] = own[i + x];
      for (int step = 1; step <= 4; ++step)
        for (int x = 0; x < columns - step; ++x) shadow[x] = most(shadow[x], own[i + x + step]);
    }
    write(cues, [=](int i) { return wide[i] / (std::fabs(wide[i]) + 16); });  // Of the right view's border.
    size(3, over_own(of(spare)));
  } else if (group == 1) {
    // Quarter pixels and the brightness share one number, so the nearest surface brings its own brightness along.
    for (int i = 0; i < count; ++i) wide[i] = int(4 * own[i] + 0.5f) * 256 + int(grey[i]);
    const auto nearest = [=](int i) { return (int(wide[i]) >> 8) / 4.f; };
    for (int ring = 0; ring < 5; ++ring) {
      widen(wide, wide, spare, rows, columns, std::max((1 << ring) / 2, 1), most);
      base(nearest), size(3, over_own(nearest));
      if (ring == 0 || ring == 2) size(12, [=](int i) { return (int(wide[i]) & 255) - grey[i]; });
    }
  } else {
    base(of(plane(ANY_PX)));
    write(bases, [mean = plane(MEAN_PX)](int i) { return mean[i] + 0.25f; });  // What rounding adds.
    for (const int step : {1, 3}) {
      widen(step > 1 ? wide : own, wide, spare, rows, columns, step, least);
      size(3, [=](int i) { return own[i] - wide[i]; });
    }
    for (const int step : {1, 3, 9}) {
      widen(step > 1 ? wide : plane(SEEN), wide, spare, rows, columns, step, sum);
      share(wide, 9 * step * step);
    }
    for (const int step : {1, 3}) {
      widen(plane(TEXTURE), plane(TEXTURE), spare, rows, columns, step, sum);
      size(4 * 9 * step * step, of(plane(TEXTURE)));
    }
    widen(plane(MISFIT), wide, spare, rows, columns, 1, sum);
    size(4 * 9, of(wide));
  }
}

}  // namespace cue

// Writes the 26 cues, each from -1 to 1, the 8 bases, and each pixel's own disparity. The images have even sides.
KERNEL(bound_cues, const u8* left, const u8* right, const i16* outer, const i16* second, const i16* seen,
       const i16* filled, const i16* sixteenths, int height, int width, int cameras, float* cues, float* bases,
       i16* own_sixteenths, int threads) {
  using namespace cue;
  const int rows = height / 2, columns = width / 2, count = rows * columns;
  static thread_local std::vector<float> kept;
  kept.resize((ROOM + 2 * kGroups) * count);
  float* planes = kept.data();
  host::spread(rows, threads, [&] {
    gather_rows(left, right, outer, second, seen, filled, sixteenths, width, count, planes, own_sixteenths);
  });
  host::spread(kGroups, threads, [&] {
    FOR_EACH_IN(group, 1) write_group(group, planes, rows, columns, cameras, cues, bases);
  });
}
