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

KERNEL(copy_pages, const u8* from, u8* to, i64 page, i64 size) {
  FOR_EACH(item) memcpy(to + item * page, from + item * page, lesser(page, size - item * page));
}

#pragma GCC visibility push(default)
extern "C" void start_aside(i64* call, int threads) { host::start_aside(call, threads); }
extern "C" void finish_aside() { host::finish_aside(); }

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
