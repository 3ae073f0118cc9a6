"""How fast each obstacle in view is closing, apart from the robot's own motion."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from onboard.safety.evidence import Evidence
from onboard.safety.frames import from_body, to_body
from onboard.safety.odometer import Fix

BASELINE_S = 0.35
"""Frames this far apart are compared: over less, a walking person moves less than the depth's own noise."""
MAX_SPEED_M_S = 2.0
"""A brisk walk. What seems faster has only just been matched."""
NOISE_PX, NOISE_M = 1.5, 0.04
"""What a still thing's place may change by, through its disparity and through the gait."""
SAME_THING_M = 0.25
"""Neighbouring columns are of one thing unless their depths differ by more than a body's thickness."""
MIN_COLUMNS = 3
"""Fewer are within the matching window's reach of a still thing's outline."""
ALIKE_GREY = 8
"""Shading changes a plain surface by less as the robot nears it."""


@dataclass(frozen=True)
class _Scan:
    fix: Fix
    evidence: Evidence
    nearest_m: np.ndarray
    """The nearest seen obstacle of each column that has one, 2 x N, in the odometer's frame."""

    def apart_m(self, points_m: np.ndarray) -> np.ndarray:
        """From each point to the nearest of those."""
        squares = np.square(points_m[:2, :, None] - self.nearest_m[:, None]).sum(axis=0)
        return np.sqrt(squares.min(axis=1, initial=np.inf))


class MotionEstimator:
    def __init__(self) -> None:
        self._scans: deque[_Scan] = deque(maxlen=64)
        self.suspects = np.zeros(0, bool)
        """The last frame's columns that seemed to move, if only for the first time."""

    def closing_m_s(self, evidence: Evidence, fix: Fix) -> np.ndarray:
        """One speed for each column. A thing must move in two frames running, as chance matches seldom do."""
        closing, moved = self._measure(evidence, fix), self.suspects.any()
        self.suspects = closing > 0
        return closing * moved

    def _measure(self, evidence: Evidence, fix: Fix) -> np.ndarray:
        """A thing moves if it now stands where two earlier frames saw clean through.

        Its speed is its distance from the nearest thing in the first of them, over the time between. So one that
        crosses counts as closing too, and one that has just come into view does not yet.
        """
        closing, fronts = np.zeros(evidence.columns.size), evidence.columns
        columns = np.flatnonzero(np.isfinite(fronts["seen_depth_m"]))
        rows, depth = fronts["seen_row"][columns], fronts["seen_depth_m"][columns]
        points = from_body(evidence.origin_m[:, None] + evidence.directions(columns, rows) * depth, fix.pose)
        while len(self._scans) > 2 and fix.stamp_s - self._scans[2].fix.stamp_s >= BASELINE_S:
            self._scans.popleft()
        earlier = list(self._scans)[:2]
        self._scans.append(_Scan(fix, evidence, points[:2]))
        elapsed_s = fix.stamp_s - earlier[-1].fix.stamp_s if earlier else 0.0
        if not (BASELINE_S / 2 <= elapsed_s <= 3 * BASELINE_S and columns.size):
            return closing
        noise_m = NOISE_M + NOISE_PX * depth**2 / evidence.disparity_at_1m_px
        arrived, own = np.ones(columns.size, bool), evidence.ends[rows, columns]
        for scan in earlier:
            arrived &= _was_empty(scan.evidence, to_body(points, scan.fix.pose), noise_m, own)
            if np.count_nonzero(arrived) < MIN_COLUMNS:
                return closing
        moved_m = earlier[-1].apart_m(points)
        tracked = arrived & (moved_m > noise_m) & (moved_m < MAX_SPEED_M_S * elapsed_s)
        breaks = (np.diff(columns) > MIN_COLUMNS + 1) | (np.abs(np.diff(depth)) > SAME_THING_M + noise_m[1:])
        for thing in np.split(np.arange(columns.size), np.flatnonzero(breaks) + 1):
            if (movers := thing[tracked[thing]]).size >= max(MIN_COLUMNS, thing.size / 6):
                closing[columns[thing[0]] : columns[thing[-1]] + 1] = np.quantile(moved_m[movers], 0.8) / elapsed_s
        return closing


def _was_empty(evidence: Evidence, points_m: np.ndarray, noise_m: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Doubted matches come and go on a plain, still thing. So a point's `own` ray or the earlier one must be sure."""
    column, row, depth = evidence.locate(points_m)
    rays = evidence.ends.take(np.ravel_multi_index(([row, row + 1], column), evidence.ends.shape, mode="clip"))
    sure = (own["sure_from_m"] == 0) | (rays["seen"][0] & (rays["sure_from_m"][0] == 0))
    # A faint surface matches only from near by. Until then it is a blank that looks as it does now, placed by a guess.
    sure &= rays["seen"][0] | (np.abs(own["grey"].astype(int) - rays["grey"][0]) > ALIKE_GREY)
    sure &= ~(own["repeats"] & rays["repeats"][0])  # A pattern may have matched a period too far.
    sure &= (row >= 0) & (row < len(evidence.ends))  # A nod brings into view what was under it all along.
    past_m = depth + noise_m / 2
    # A thing at the foot of the band is now in it and now under it, so its column may have passed for free.
    stood_there = (rays["seen"] & (rays["depth_m"] < past_m)).any(axis=0)
    free = np.concatenate([[0, 0], evidence.columns["free_m"], [0, 0]])
    least = np.minimum(np.minimum(free[:-2], free[1:-1]), free[2:])
    return sure & ~stood_there & (past_m < least.take(column + 1, mode="clip"))
