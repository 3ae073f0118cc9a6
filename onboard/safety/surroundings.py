"""Builds, frame by frame, the picture that guarded mode decides on."""

from dataclasses import dataclass

import numpy as np

from onboard.safety.evidence import Evidence
from onboard.safety.frames import to_body
from onboard.safety.free_space import FreeSpace
from onboard.safety.memory import remember
from onboard.safety.motion import MotionEstimator
from onboard.safety.odometer import Fix
from onboard.safety.points import Points, sighted
from onboard.safety.settings import SafetySettings

FILLS_VIEW_M = 0.95
"""A blank wall this near hides the floor, and with it everything that stereo could match."""
AHEAD_RAD = 0.3


@dataclass(frozen=True)
class Surroundings:
    """In the odometer's frame. It never changes, so the control thread can hold it without a lock."""

    fix: Fix
    points: Points
    frontier_m: np.ndarray
    seen_frontier_m: np.ndarray
    """The frontier when nothing is assumed about the place where the robot started."""
    sees_ahead: bool
    """False when the view ahead shows nothing, and no remembered blank wall accounts for that."""


class Mapper:
    def __init__(self, settings: SafetySettings, half_view_rad: float) -> None:
        self._settings, self._half_view_rad = settings, half_view_rad
        self.points, self._free, self._motion = Points.none(), FreeSpace.unknown(), MotionEstimator()

    def update(self, evidence: Evidence | None, fix: Fix) -> Surroundings:
        """`evidence` is None for a frame that cannot be used: then nothing is learned, and nothing is forgotten."""
        sees_ahead = False
        if evidence is not None:
            closing_m_s = self._motion.closing_m_s(evidence, fix)
            self.points = remember(self.points, sighted(evidence, closing_m_s, fix), evidence, closing_m_s, fix)
            sees_ahead = _sees_ahead(evidence)
        self._free = self._free.after(evidence, fix, self._settings)
        frontiers = self._free.frontier(fix, self._settings, self._half_view_rad)
        return Surroundings(fix, self.points, *frontiers, sees_ahead or self._facing_blank_wall(fix))

    def _facing_blank_wall(self, fix: Fix) -> bool:
        x, y = to_body(self.points.worst_m[:, ~self.points.seen], fix.pose)
        bearing = np.arctan2(y, x)[(x > 0) & (x < FILLS_VIEW_M)]
        return bool(np.histogram(bearing, bins=3, range=(-AHEAD_RAD, AHEAD_RAD))[0].all())


def _sees_ahead(evidence: Evidence) -> bool:
    """Most columns straight ahead show free space, or an obstacle that accounts for there being none."""
    rows, columns = evidence.obstacle.shape
    forward, left, _ = evidence.directions(np.arange(columns), np.full(columns, rows // 2))
    ahead = np.abs(np.arctan2(left, forward)) <= AHEAD_RAD
    informed = (evidence.free_depth_m > 0) | evidence.obstacle.any(axis=0)
    return bool(np.count_nonzero(informed[ahead]) >= 0.8 * np.count_nonzero(ahead))
