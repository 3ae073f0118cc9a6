// The primitives on a CPU: AVX2, SSE2 or NEON. The AVX-512 build uses the AVX2 forms, with more registers and masks.
//
// A gradient pixel is two bytes, so four pixels are eight bytes. Lane i of
//   sad_along(a, b)            is the sum of absolute byte differences of a[i..i+3] and b[i..i+3];
//   sad_against(p, r, offsets) is that of p[o..o+3] and r[o+i..o+i+3], summed over the offsets o.
#pragma once
#include <string.h>

#include "host_threads.h"

#define INLINE static inline __attribute__((always_inline))

#ifdef __AVX2__
constexpr int kLanes = 16;
#else
constexpr int kLanes = 8;
#endif
typedef i16 Lanes __attribute__((vector_size(2 * kLanes)));
typedef Lanes Mask;
typedef i64 Quads __attribute__((vector_size(2 * kLanes)));

INLINE Lanes splat(int value) { return Lanes{} + (i16)value; }
INLINE Lanes load(const i16* from) {
  Lanes value;
  memcpy(&value, from, sizeof value);
  return value;
}
INLINE void store(i16* to, Lanes value) { memcpy(to, &value, sizeof value); }
INLINE void store_first(i16* to, Lanes value, int count) {
  if (count >= kLanes)
    store(to, value);
  else
    memcpy(to, &value, count * sizeof(i16));
}
INLINE Lanes lane_index() {
  static const i16 index[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return load(index);
}
INLINE int lowest_bit(u32 bits) { return __builtin_ctz(bits); }

// Lane i is the top half of start + i * step.
INLINE Lanes ramp(u32 start, u32 step) {
  typedef u32 Wide __attribute__((vector_size(4 * kLanes)));
  return __builtin_convertvector((start + __builtin_convertvector(lane_index(), Wide) * step) >> 16, Lanes);
}

INLINE int fetch_min(int* at, int value) {
  int old = __atomic_load_n(at, __ATOMIC_RELAXED);
  while (value < old && !__atomic_compare_exchange_n(at, &old, value, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
  }
  return old;
}
INLINE void add_to(int* at, int value) { __atomic_fetch_add(at, value, __ATOMIC_RELAXED); }

INLINE Lanes repeat_four_pixels(const i16* from) {
  i64 pixels;
  memcpy(&pixels, from, sizeof pixels);
  return (Lanes)(Quads{} + pixels);
}

#if defined(__AVX2__)
#include <immintrin.h>
INLINE Quads sad_by_eight(Lanes a, Lanes b) { return (Quads)_mm256_sad_epu8((__m256i)a, (__m256i)b); }
INLINE u32 bits_of(Mask mask) {
  const __m256i all = (__m256i)mask;
  return _mm_movemask_epi8(_mm_packs_epi16(_mm256_castsi256_si128(all), _mm256_extracti128_si256(all, 1)));
}
INLINE int least_lane(Lanes value) {  // Lanes must not be negative.
  const __m256i all = (__m256i)value;
  const __m128i half = _mm_min_epu16(_mm256_castsi256_si128(all), _mm256_extracti128_si256(all, 1));
  return _mm_extract_epi16(_mm_minpos_epu16(half), 0);
}
#elif defined(__SSE2__)
#include <emmintrin.h>
INLINE Quads sad_by_eight(Lanes a, Lanes b) { return (Quads)_mm_sad_epu8((__m128i)a, (__m128i)b); }
INLINE u32 bits_of(Mask mask) { return _mm_movemask_epi8(_mm_packs_epi16((__m128i)mask, _mm_setzero_si128())); }
INLINE int least_lane(Lanes value) {
  __m128i least = (__m128i)value;
  least = _mm_min_epi16(least, _mm_srli_si128(least, 8));
  least = _mm_min_epi16(least, _mm_srli_si128(least, 4));
  return _mm_extract_epi16(_mm_min_epi16(least, _mm_srli_si128(least, 2)), 0);
}
#elif defined(__aarch64__)
#include <arm_neon.h>
INLINE Quads sad_by_eight(Lanes a, Lanes b) {
  return (Quads)vpaddlq_u32(vpaddlq_u16(vpaddlq_u8(vabdq_u8((uint8x16_t)a, (uint8x16_t)b))));
}
INLINE u32 bits_of(Mask mask) { return vaddvq_s16((int16x8_t)(mask & splat(1) << lane_index())); }
INLINE int least_lane(Lanes value) { return vminvq_s16((int16x8_t)value); }
#else
#error "trisight's kernels need an x86-64 or aarch64 processor"
#endif

// A load that starts k pixels on yields the sums for lanes k, k + 4, k + 8 and so on.
INLINE Lanes interleave(const Quads (&sums)[4]) {
  return (Lanes)(sums[0] | sums[1] << 16 | sums[2] << 32 | sums[3] << 48);
}

INLINE Lanes sad_along(const i16* a, const i16* b) {
  Quads sums[4];
  for (int k = 0; k < 4; ++k) sums[k] = sad_by_eight(load(a + k), load(b + k));
  return interleave(sums);
}

template <int kCount>
INLINE Lanes sad_against(const i16* patch, const i16* run, const int (&offsets)[kCount]) {
  Quads sums[4] = {};
  for (int i = 0; i < kCount; ++i) {
    const Lanes fixed = repeat_four_pixels(patch + offsets[i]);
    for (int k = 0; k < 4; ++k) sums[k] += sad_by_eight(fixed, load(run + offsets[i] + k));
  }
  return interleave(sums);
}
