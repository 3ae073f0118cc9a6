// What differs between NVRTC and a host compiler. Every kernel is written once over these names.
//
// `Lanes` holds one 16-bit value for each of kLanes neighbouring pixels or disparities: a vector
// register on a CPU, a plain integer in a CUDA thread. No result may depend on kLanes.
#pragma once

// Bare NVRTC has no <stdint.h>.
typedef unsigned char u8;
typedef short i16;
typedef unsigned int u32;
typedef long long i64;

#ifdef __CUDACC__

#define INLINE static __device__ __forceinline__
#define KERNEL(name, ...) extern "C" __global__ void name(int items, __VA_ARGS__)
#define FOR_EACH(item) \
  for (int item = blockIdx.x * blockDim.x + threadIdx.x; item < items; item += gridDim.x * blockDim.x)
#define FOR_EACH_IN(item, size) FOR_EACH(item)

constexpr int kLanes = 1;
typedef int Lanes;
typedef int Mask;  // A comparison of Lanes. Combine with & and |, and negate with == 0.

INLINE Lanes splat(int value) { return value; }
INLINE Lanes lane_index() { return 0; }
INLINE Lanes load(const i16* from) { return *from; }
INLINE void store(i16* to, Lanes value) { *to = (i16)value; }
INLINE void store_first(i16* to, Lanes value, int) { store(to, value); }
INLINE int least_lane(Lanes value) { return value; }
INLINE int lowest_bit(u32 bits) { return __ffs(bits) - 1; }
INLINE u32 bits_of(Mask mask) { return mask; }
INLINE Lanes ramp(u32 start, u32) { return (int)start >> 16; }
INLINE int fetch_min(int* at, int value) { return atomicMin(at, value); }
INLINE void add_to(int* at, int value) { atomicAdd(at, value); }

INLINE u32 two_pixels(const i16* at) { return (unsigned short)at[0] | (u32)(unsigned short)at[1] << 16; }
INLINE Lanes sad_along(const i16* a, const i16* b) {
  return __vsadu4(two_pixels(a), two_pixels(b)) + __vsadu4(two_pixels(a + 2), two_pixels(b + 2));
}
template <int kCount>
INLINE Lanes sad_against(const i16* patch, const i16* run, const int (&offsets)[kCount]) {
  Lanes sum = 0;
  for (int i = 0; i < kCount; ++i) sum += sad_along(patch + offsets[i], run + offsets[i]);
  return sum;
}

#else
#include "primitives_host.h"
#endif

template <typename T>
INLINE T lesser(T a, T b) {
  return a < b ? a : b;
}
template <typename T>
INLINE T greater(T a, T b) {
  return a > b ? a : b;
}
template <typename T>
INLINE T clamp(T value, T low, T high) {
  return lesser(greater(value, low), high);
}
template <typename T>
INLINE T magnitude(T value) {
  return value < 0 ? -value : value;
}

constexpr int kUnmatched = -1;
constexpr int kHuge = 0x7fff;
