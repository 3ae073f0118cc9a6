// The host library: every kernel, the mesh, and what the launcher asks before it chooses a build.
#pragma once
#include "kernels.cu"
#include "mesh.h"

#pragma GCC visibility push(default)
extern "C" int lane_count() { return kLanes; }

extern "C" int has_avx2() {
#ifdef __x86_64__
  return __builtin_cpu_supports("avx2");
#else
  return 0;
#endif
}
#pragma GCC visibility pop
