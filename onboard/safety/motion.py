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
NEWCOMER_COLUMNS = 8
"""A thing this wide cannot have been overlooked, so if it stands where nothing was, it has come there."""
TRAIL_M, TRAIL_S = 0.35, 0.5
STIRRING_M_S = 0.01
"""The speed of a thing that is known to move, but not how fast."""


@dataclass(frozen=True)
class _Scan:
    fix: Fix
    evidence: Evidence
    nearest_m: np.ndarray
    """The nearest obstacle of each column that has one, 2 x N, in the odometer's frame."""


class MotionEstimator:
    def __init__(self) -> None:
        self._scans: deque[_Scan] = deque(maxlen=64)
        self._trail_m, self._trail_s = np.zeros((2, 0)), -np.inf

    def closing_m_s(self, evidence: Evidence, fix: Fix) -> np.ndarray:
        """One speed for each column. A thing moves if it now stands where an earlier frame saw clean through.

        Its speed is its distance from the nearest thing in that frame, over the time between. So one that crosses
        counts as closing too, and one that has just come into view does not yet.
        """
        closing = np.zeros(evidence.obstacle.shape[1])
        columns, depth, points = _nearest(evidence, evidence.obstacle & (evidence.basis == Basis.SEEN), fix)
        while len(self._scans) > 1 and fix.stamp_s - self._scans[1].fix.stamp_s >= BASELINE_S:
            self._scans.popleft()
        self._scans.append(_Scan(fix, evidence, points[:2]))
        old = self._scans[0]
        if BASELINE_S / 2 <= (elapsed_s := fix.stamp_s - old.fix.stamp_s) <= 3 * BASELINE_S and columns.size:
            moved_m = _distance_m(points, old.nearest_m)
            noise_m = NOISE_M + NOISE_PX * depth**2 / evidence.disparity_at_1m_px
            arrived = (moved_m > noise_m) & _was_empty(old.evidence, to_body(points, old.fix.pose), noise_m)
            tracked = arrived & (moved_m < MAX_SPEED_M_S * elapsed_s)
            breaks = np.flatnonzero((np.diff(columns) > 4) | (np.abs(np.diff(depth)) > SAME_THING_M + noise_m[1:])) + 1
            for thing in np.split(np.arange(columns.size), breaks):
                movers, span = thing[tracked[thing]], slice(columns[thing[0]], columns[thing[-1]] + 1)
                if movers.size >= max(MIN_COLUMNS, thing.size / 6):
                    closing[span] = np.sort(moved_m[movers])[movers.size * 4 // 5] / elapsed_s
                elif arrived[thing].sum() >= max(NEWCOMER_COLUMNS, thing.size / 2):
                    closing[span] = STIRRING_M_S
        if closing.any():
            self._trail_m, self._trail_s = points[:2, closing[columns] > 0], fix.stamp_s
        if 0 <= fix.stamp_s - self._trail_s <= TRAIL_S:
            # What is close to something that has just moved is part of it, and must leave no lasting trace either.
            columns, _, points = _nearest(evidence, evidence.obstacle, fix)
            near = columns[_distance_m(points, self._trail_m) < TRAIL_M]
            closing[near] = np.maximum(closing[near], STIRRING_M_S)
        return closing


def _nearest(evidence: Evidence, cells: np.ndarray, fix: Fix) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The columns that have any of these cells, and the nearest one's depth and point in each."""
    columns = np.flatnonzero(cells.any(axis=0))
    rows = np.where(cells, evidence.depth_m, np.inf).argmin(axis=0)[columns]
    depth = evidence.depth_m[rows, columns]
    return columns, depth, from_body(evidence.origin_m[:, None] + evidence.directions(columns, rows) * depth, fix.pose)


def _distance_m(points_m: np.ndarray, others_m: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(points_m[:2, :, None] - others_m[:, None]).sum(axis=0).min(axis=1, initial=np.inf))


def _was_empty(evidence: Evidence, points_m: np.ndarray, noise_m: np.ndarray) -> np.ndarray:
    column, _, depth = evidence.locate(points_m)
    free = np.concatenate([[0, 0], evidence.free_depth_m, [0, 0]])
    least = np.minimum(np.minimum(free[:-2], free[1:-1]), free[2:])
    return depth + noise_m / 2 < least.take(column + 1, mode="clip")
