// The host library: every kernel, the host-only stages, and what the launcher asks before it chooses a build.
#pragma once
#include "kernels.cu"
#include "bound_cues.h"
#include "bound_levels.h"
#include "cleanup_rows.h"
#include "fill.h"
#include "grid_update.h"
#include "mesh.h"
#include "survey_steps.h"
#include "travel.h"

#pragma GCC visibility push(default)
extern "C" int lane_count() { return kLanes; }

// 0 for the baseline, 1 with AVX2, 2 with AVX-512 too.
extern "C" int processor_level() {
#ifdef __x86_64__
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
  return __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") ? 2 : 1;
#else
  return 0;
#endif
}
#pragma GCC visibility pop
