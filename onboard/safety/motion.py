"""How fast each obstacle in view is closing, apart from the robot's own motion."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from onboard.safety.evidence import Basis, Evidence
from onboard.safety.frames import from_body, to_body
from onboard.safety.odometer import Fix

BASELINE_S = 0.35
"""Frames this far apart are compared: over less, a walking person moves less than the depth's own noise."""
MAX_SPEED_M_S = 2.0
NOISE_PX, NOISE_M = 1.5, 0.04
MIN_COLUMNS = 3
SAME_THING_M = 0.25


@dataclass(frozen=True)
class _Scan:
    fix: Fix
    evidence: Evidence
    nearest_m: np.ndarray
    """The nearest obstacle of each column that has one, 2 x N, in the odometer's frame."""


class MotionEstimator:
    def __init__(self) -> None:
        self._scans: deque[_Scan] = deque(maxlen=64)

    def closing_m_s(self, evidence: Evidence, fix: Fix) -> np.ndarray:
        """One speed for each column. A thing moves if it now stands where an earlier frame saw clean through.

        Its speed is its distance from the nearest thing in that frame, over the time between. So one that crosses
        counts as closing too, and one that has just come into view does not yet.
        """
        depths = np.where(evidence.obstacle & (evidence.basis == Basis.SEEN), evidence.depth_m, np.inf)
        columns = np.flatnonzero(np.isfinite(depths.min(axis=0)))
        rows = depths.argmin(axis=0)[columns]
        depth = depths[rows, columns]
        points = from_body(evidence.origin_m[:, None] + evidence.directions(columns, rows) * depth, fix.pose)
        while len(self._scans) > 1 and fix.stamp_s - self._scans[1].fix.stamp_s >= BASELINE_S:
            self._scans.popleft()
        self._scans.append(_Scan(fix, evidence, points[:2]))
        old, closing = self._scans[0], np.zeros(depths.shape[1])
        elapsed_s = fix.stamp_s - old.fix.stamp_s
        if not (BASELINE_S / 2 <= elapsed_s <= 3 * BASELINE_S and columns.size and old.nearest_m.size):
            return closing

        moved_m = np.hypot(*(points[:2, :, None] - old.nearest_m[:, None])).min(axis=1)
        noise_m = NOISE_M + NOISE_PX * depth**2 / evidence.disparity_at_1m_px
        moving = (moved_m > noise_m) & (moved_m < MAX_SPEED_M_S * elapsed_s)
        moving &= _was_empty(old.evidence, to_body(points, old.fix.pose), noise_m)
        breaks = np.flatnonzero((np.diff(columns) > 4) | (np.abs(np.diff(depth)) > SAME_THING_M + noise_m[1:])) + 1
        for thing in np.split(np.arange(columns.size), breaks):
            movers = thing[moving[thing]]
            if movers.size >= max(MIN_COLUMNS, thing.size / 6):
                closing[columns[thing[0]] : columns[thing[-1]] + 1] = np.quantile(moved_m[movers], 0.8) / elapsed_s
        return closing


def _was_empty(evidence: Evidence, points_m: np.ndarray, noise_m: np.ndarray) -> np.ndarray:
    column, _, depth = evidence.locate(points_m)
    free = np.pad(evidence.free_depth_m, 2)
    least = np.minimum(np.minimum(free[:-2], free[1:-1]), free[2:])
    return depth + noise_m / 2 < least[np.clip(column + 1, 0, least.size - 1)]
