// Disparities to points: point = origin + (per_x * x + per_y * y + base) / disparity.
#pragma once
#include "primitives.h"

// One item is a pixel. `terms` holds per_x, per_y, base and origin for each of three axes, in 2^-32 m;
// `inverses` holds 2^20 / disparity. `points` is three planes in 2^-16 m. Unmatched pixels give zeros.
KERNEL(reproject, const i16* disparities, const i64* terms, const int* inverses, int* points, int width, int last) {
  FOR_EACH(item) {
    const int x = item % width, y = item / width, d = disparities[item];
    const i64 inverse = inverses[clamp(d, 0, last)];
    for (int axis = 0; axis < 3; ++axis) {
      const i64* term = terms + 4 * axis;
      const i64 along = (term[0] * x + term[1] * y + term[2]) >> 8;
      points[axis * items + item] = d < 0 ? 0 : (int)(((along * inverse >> 12) + term[3]) >> 16);
    }
  }
}
