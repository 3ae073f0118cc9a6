"""Heights above the floor, when the attitude is a little off and the floor is not level."""

import functools
from dataclasses import dataclass

import numpy as np

from onboard.kernels.host import HostLauncher
from onboard.safety.evidence import RANGE_M

MAX_SLOPE = 0.14
"""8 degrees. Anything that rises faster is an obstacle."""
FIT_RANGE_M, STEP_HEIGHT_M = 1.6, 0.25
MIN_CELLS, MAX_CELLS = 60, 400
STIFFNESS = np.array([0.005, 0.005, 1.0])
WIDTHS_M = np.array([0.12, 0.06, 0.03, 0.02])
"""The fit's tolerance, round by round."""
STEP_M = 0.1
SECTOR_COLUMNS = 8
FARTHEST_PX = 0.25
"""Stands in for a disparity of zero."""


@dataclass(frozen=True)
class Ground:
    """The floor as one frame has it. All grids are in cells."""

    eye_m: float
    """The camera's height above the floor's plane."""
    rise: np.ndarray
    """Of each cell's ray above that plane, for each metre of depth."""
    ramp_m: np.ndarray
    plane_px: np.ndarray
    """The plane's own disparity, which is negative above the horizon."""
    floor_px: np.ndarray
    """Anything at most this near, along a cell's ray, is low enough to be floor."""

    @classmethod
    def under(
        cls, origin_m: np.ndarray, directions: np.ndarray, disparity: np.ndarray, scale: float, lowest_m: float
    ) -> "Ground":
        """`scale` is the disparity at 1 m, and `disparity` is negative where nothing is seen."""
        seen, depth = disparity >= 0, scale / np.maximum(disparity, FARTHEST_PX)
        points_m = origin_m[:, None] + (directions * depth).reshape(3, -1).compress(seen.ravel(), axis=1)
        slope_x, slope_y, offset = fit_plane(points_m).tolist()
        eye_m = float(origin_m[2] - slope_x * origin_m[0] - slope_y * origin_m[1] - offset)
        rise = directions[2] - slope_x * directions[0] - slope_y * directions[1]
        ramp = ramp_m(directions[0] * depth, eye_m + rise * depth, seen, RANGE_M)
        # A pixel of disparity is always in doubt, and must not lift a distant floor into the band.
        floor_px = (eye_m - rise * scale) / np.maximum(eye_m - ramp - lowest_m, 0.02)
        plane_px = -rise * scale / max(eye_m, 0.02)
        return cls(eye_m, rise, ramp, plane_px, np.where(rise * scale < -eye_m / 2, floor_px, -1))

    def height_m(self, depth_m: np.ndarray) -> np.ndarray:
        return self.eye_m + self.rise * depth_m - self.ramp_m


def fit_plane(points_m: np.ndarray) -> np.ndarray:
    """(a, b, c) of the floor z = a x + b y + c nearby, from 3 x N seen points; level if too few lie on one.

    The robot stands on this plane, so c is held near zero. That keeps the top of a step from passing for it.
    """
    x, y, z = points_m
    near = np.flatnonzero((x < FIT_RANGE_M) & (np.abs(z) < 0.03 + MAX_SLOPE * x))
    if near.size < MIN_CELLS:
        return np.zeros(3)
    x, y, z = chosen = points_m.take(near[:: 1 + near.size // MAX_CELLS], axis=1).astype(np.float64, order="C")
    plane = np.zeros(3)
    _host().prepare("fit_floor", WIDTHS_M.size, chosen, WIDTHS_M, STIFFNESS, plane, x.size)()
    on_plane = np.abs(z - plane[0] * x - plane[1] * y - plane[2]) < 0.02
    spread = np.count_nonzero(on_plane) >= MIN_CELLS and np.ptp(x[on_plane]) > 0.15
    sound = spread and np.hypot(*plane[:2]) <= MAX_SLOPE and not _is_step(points_m, plane)
    return plane if sound else np.zeros(3)


def _is_step(points_m: np.ndarray, plane: np.ndarray) -> bool:
    """Once a step fills the view, a slope from the feet cuts through its top. A raised, level plane fits better."""
    x, y, z = points_m.compress((points_m[0] < FIT_RANGE_M) & (points_m[2] < STEP_HEIGHT_M), axis=1)
    top_m = np.partition(z, z.size // 2)[z.size // 2] if z.size else 0.0
    on_slope = np.count_nonzero(np.abs(z - plane[0] * x - plane[1] * y - plane[2]) < 0.02)
    return bool(top_m > 0.05 and np.count_nonzero(np.abs(z - top_m) < 0.02) > on_slope)


def ramp_m(distance_m: np.ndarray, height_m: np.ndarray, seen: np.ndarray, range_m: float) -> np.ndarray:
    """For each cell, how far the ground has risen above the plane at its distance.

    Ground is the lowest thing seen in each step of each sector of columns. It climbs only while each step is seen and
    no steeper than MAX_SLOPE, so it follows a ramp but never the face or top of a kerb.
    """
    steps, sectors = int(range_m / STEP_M) + 2, -(-seen.shape[1] // SECTOR_COLUMNS)
    step = (distance_m / STEP_M).clip(0, steps - 1).astype(int)
    cell = step + steps * (np.arange(seen.shape[1]) // SECTOR_COLUMNS)
    lowest, ground = np.full(sectors * steps, np.inf, np.float32), np.empty(sectors * steps, np.float32)
    np.minimum.at(lowest, cell[seen], height_m[seen].astype(np.float32))
    # Far steps are skipped by whole pixels of disparity. Near ones that are skipped are hidden, and earn nothing.
    reaches = np.maximum(1, 0.5 * (np.arange(steps) * STEP_M) ** 2).astype(np.float32)
    rise = np.array([MAX_SLOPE * STEP_M, 0.015], np.float32)
    _host().prepare("climb_ground", sectors, lowest, reaches, rise, ground, steps)()
    return ground.take(cell)


@functools.cache
def _host() -> HostLauncher:
    return HostLauncher(threads=1)
