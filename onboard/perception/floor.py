"""Heights above the floor, when the attitude is a little off and the floor is not level."""

import numpy as np

MAX_SLOPE = 0.14
"""8 degrees. Anything that rises faster is an obstacle."""
FIT_RANGE_M = 1.6
MIN_CELLS, MAX_CELLS = 60, 400
STEP_M = 0.1
SECTOR_COLUMNS = 8


def fit_plane(points_m: np.ndarray) -> np.ndarray:
    """(a, b, c) of the floor z = a x + b y + c nearby, from 3 x N seen points; level if too few lie on one.

    The robot stands on this plane, so c is held near zero. That keeps the top of a step from passing for it.
    """
    x, y, z = points_m
    near = (x < FIT_RANGE_M) & (np.abs(z) < 0.03 + MAX_SLOPE * x)
    if np.count_nonzero(near) < MIN_CELLS:
        return np.zeros(3)
    x, y, z = points_m[:, near][:, :: 1 + np.count_nonzero(near) // MAX_CELLS]
    design, plane = np.stack([x, y, np.ones_like(x)]), np.zeros(3)
    stiffness = np.diag([0.005, 0.005, 1.0]) * x.size
    for width_m in (0.12, 0.06, 0.03, 0.02):
        above = z - plane @ design
        # Things stand on a floor, so points above the plane lose their say sooner than points below it.
        weights = 1 / (1 + (above / np.where(above > 0, width_m / 2, width_m)) ** 2) ** 2 / (0.1 + x * x)
        weights *= x.size / weights.sum()
        plane = np.linalg.solve((design * weights) @ design.T + stiffness, design @ (weights * z))
    on_plane = np.abs(z - plane @ design) < 0.02
    spread = np.count_nonzero(on_plane) >= MIN_CELLS and np.ptp(x[on_plane]) > 0.15
    return plane if spread and np.hypot(*plane[:2]) <= MAX_SLOPE else np.zeros(3)


def ramp_m(distance_m: np.ndarray, height_m: np.ndarray, seen: np.ndarray, range_m: float) -> np.ndarray:
    """For each cell, how far the ground has risen above the plane at its distance.

    Ground is the lowest thing seen in each step of each sector of columns. It climbs only while each step is seen and
    no steeper than MAX_SLOPE, so it follows a ramp but never the face or top of a kerb.
    """
    steps, sectors = int(range_m / STEP_M) + 2, -(-seen.shape[1] // SECTOR_COLUMNS)
    step = (distance_m / STEP_M).clip(0, steps - 1).astype(int)
    cell = step + steps * (np.arange(seen.shape[1]) // SECTOR_COLUMNS)
    lowest, ground = np.full(sectors * steps, np.inf, height_m.dtype), [0.0] * (sectors * steps)
    np.minimum.at(lowest, cell[seen], height_m[seen])
    level_m, gap = 0.0, 1
    for index, low_m in enumerate(lowest.tolist()):
        if index % steps == 0:
            level_m, gap = 0.0, 1
            continue
        ground[index] = level_m
        # Far steps are skipped by whole pixels of disparity. Near ones that are skipped are hidden, and earn nothing.
        reach = 1 if gap == 1 else min(gap, max(1.0, 0.5 * (index % steps * STEP_M) ** 2))
        if low_m <= level_m + MAX_SLOPE * STEP_M * reach + 0.015:
            level_m, gap = max(low_m, 0.0), 1
        else:
            gap += 1
    return np.array(ground, np.float32).take(cell)
