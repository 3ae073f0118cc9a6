// The bound model's layers, and its choice of level. It runs on the host, for both backends.
#pragma once
#include <math.h>
#include <string.h>

#include "layout.h"

namespace bound {

// These mirror onboard/perception/bound_model.py.
constexpr int kCues = 26, kHidden = 32, kBases = 8, kOwn = 7, kNearer = 22, kOutputs = 24;
// Each nearer output's base, and the pixels that it adds. Bases 0 to 6 are the greatest disparity in the block, within
// 1, 2, 4, 8 and 16 blocks, and from any pair. Base 7 is each pixel's own. The last two outputs are of being farther.
constexpr int kBase[kNearer] = {7, 7, 7, 7, 7, 7, 7, 0, 0, 1, 1, 1, 2, 2, 3, 3, 4, 5, 5, 5, 5, 6};
constexpr float kAdded[kNearer] = {0, 0.5, 1, 2, 3, 5, 9, 0, 1, 0, 1, 3, 1, 3, 1, 4, 1, 1, 6, 16, 36, 1};
constexpr float kFarther = 3, kWidest = 24;
constexpr int kItemBlocks = 240;

#if defined(__AVX512F__)
constexpr int kWidth = 16;
#elif defined(__AVX2__)
constexpr int kWidth = 8;
#else
constexpr int kWidth = 4;
#endif
typedef float Floats __attribute__((vector_size(4 * kWidth)));
typedef int Ints __attribute__((vector_size(4 * kWidth)));
typedef i16 Shorts __attribute__((vector_size(2 * kWidth)));
constexpr int kParts = 3;  // With four outputs at a time, their sums just fit AVX2's registers.
using Tile = Floats[kParts];

// Its weights are a row for each output, with the bias last. Returns the next layer's.
template <int kIn, int kOut>
const float* layer(const float* weights, const Tile (&in)[kIn], Tile (&out)[kOut], float least) {
  for (int first = 0; first < kOut; first += 4, weights += 4 * (kIn + 1)) {
    constexpr int kSums = 4 * kParts;
    Floats sums[kSums];
    for (int n = 0; n < kSums; ++n) sums[n] = weights[n / kParts * (kIn + 1) + kIn] - Floats{};
    for (int i = 0; i < kIn; ++i)
      for (int n = 0; n < kSums; ++n) sums[n] += weights[n / kParts * (kIn + 1) + i] * in[i][n % kParts];
    for (int n = 0; n < kSums; ++n) out[first + n / kParts][n % kParts] = sums[n] > least ? sums[n] : least;
  }
  return weights;
}

// Small chances equal their odds. A float's bits are nearly its logarithm, which gives those to 3%.
inline Floats chance(Floats logit) {
  return (Floats)(__builtin_convertvector((logit < 0 ? logit : 0) * 12102203.f, Ints) + 1064986823);
}

inline void choose(const Tile (&logits)[kOutputs], const Tile (&bases)[kBases], int part, const float* rates,
                   Floats (&levels)[3]) {
  const float price = rates[0], miss = rates[1], either_miss = rates[2];
  Floats cost = INFINITY - Floats{};
  levels[0] = levels[1] = levels[2] = kWidest - Floats{};
  for (int k = kNearer - 1; k >= 0; --k) {
    const Floats missed = chance(logits[k][part]), level = bases[kBase[k]][part] + kAdded[k],
                 own = level + price * missed;
    levels[0] = own < cost ? k < kOwn ? -16 * kAdded[k] - Floats{} : level : levels[0], cost = own < cost ? own : cost;
    if (k >= kOwn) continue;
    const float margin = ceilf(kAdded[k]) + 1;
    levels[1] = missed < miss ? margin : levels[1];
    levels[2] = missed + chance(logits[kNearer + (margin >= kFarther)][part]) < either_miss ? margin : levels[2];
  }
}

}  // namespace bound

// One item is kItemBlocks blocks. `rates` holds a miss's price, and the chances of one that are allowed on the nearer
// side and on either. Writes three planes. The first is the level whose excess and priced chance of a miss are least,
// or else minus the sixteenths to add to each pixel's own. The others are the least margins for those two chances.
KERNEL(bound_levels, const float* cues, const float* bases, const float* weights, const float* rates, i16* out,
       int count) {
  using namespace bound;
  FOR_EACH(item)
  for (int start = item * kItemBlocks; start < lesser((item + 1) * kItemBlocks, count); start += kParts * kWidth) {
    const int n = lesser(kParts * kWidth, count - start);
    Tile in[kCues], from[kBases], first[kHidden], second[kHidden], logits[kOutputs];
    const auto take = [&](Tile& to, const float* values) {
      __builtin_prefetch(values + 2 * kParts * kWidth);  // There are more planes than the processor follows by itself.
      n == kParts* kWidth ? memcpy(to, values, sizeof to) : memcpy(memset(to, 0, sizeof to), values, sizeof(float) * n);
    };
    for (int cue = 0; cue < kCues; ++cue) take(in[cue], cues + cue * count + start);
    for (int base = 0; base < kBases; ++base) take(from[base], bases + base * count + start);
    layer(layer(layer(weights, in, first, 0), first, second, 0), second, logits, -40);
    Shorts chosen[3][kParts];
    for (int part = 0; part < kParts; ++part) {
      Floats levels[3];
      choose(logits, from, part, rates, levels);
      for (int which = 0; which < 3; ++which)
        chosen[which][part] = __builtin_convertvector(__builtin_convertvector(levels[which], Ints), Shorts);
    }
    for (int which = 0; which < 3; ++which) memcpy(out + which * count + start, chosen[which], sizeof(i16) * n);
  }
}

// One item is a row of pixels. From those three planes, and each pixel's own sixteenths, to three of the full size.
KERNEL(bound_pixels, const i16* blocks, const i16* own, i16* out, int width) {
  FOR_EACH(y) {
    for (int which = 0; which < 3; ++which) {
      const i16* from = blocks + (which * items / 2 + y / 2) * (width / 2);
      i16* __restrict__ to = out + (which * items + y) * width;
      for (int x = 0; x < width / 2; ++x) to[2 * x] = to[2 * x + 1] = from[x];
    }
    i16* __restrict__ worst = out + y * width;
    for (int x = 0; x < width; ++x)
      worst[x] = worst[x] > 0 ? worst[x] : (i16)((own[y * width + x] + 12 - worst[x]) >> 4);
  }
}
