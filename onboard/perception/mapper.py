"""Builds, frame by frame, the picture that guarded mode decides on."""

import math

import numpy as np

from onboard.kernels.host import HostLauncher
from onboard.perception.grid import KEEP_M, SIDE, Grid
from onboard.perception.reckoner import Reckoner
from onboard.safety.evidence import Evidence
from onboard.safety.frames import to_body
from onboard.safety.motion import MotionEstimator
from onboard.safety.odometer import Fix
from onboard.safety.points import Points
from onboard.safety.settings import SafetySettings
from onboard.safety.surroundings import CELL_M, Surroundings

FILLS_VIEW_M = 0.95
"""A blank wall this near hides the floor, and with it everything that stereo could match."""
AHEAD_RAD = 0.3
"""To each side: what the footprint covers a metre off."""
SAME_VIEW_GREY, SWAYED_SHARE = 3.0, 0.15
"""How much a view of a plain room changes as the robot walks on, but for the share that its edges sway across."""


class Mapper:
    def __init__(self, settings: SafetySettings, half_view_rad: float, eye_m: float = 0.0, threads: int = 1) -> None:
        """`eye_m` is how far the cameras are ahead of the origin."""
        self._apex_m = max(eye_m, *(disc.forward_m for disc in settings.discs))
        self._settings, self._half_view_rad = settings, half_view_rad
        host = HostLauncher(threads=1)
        self.grid, self._reckoner = Grid(settings, host, threads), Reckoner(settings, host)
        self._motion = MotionEstimator()
        self._assumed: tuple[list[float], np.ndarray] | None = None
        self._last_sight: np.ndarray | None = None
        self.doubts_odometry = False

    def update(self, evidence: Evidence | None, reported: Fix, commanded: np.ndarray | None = None) -> Surroundings:
        """`evidence` is None for a frame that cannot be used: then nothing is learned, and nothing is forgotten.

        `commanded` is Guard.travel at the time of capture. Without it, the odometry is taken at its word.
        """
        grid, fix = self.grid, reported if commanded is None else self._reckoner.update(evidence, reported, commanded)
        grid.stand(fix)
        if evidence is not None:
            closing_m_s = self._motion.closing_m_s(evidence, fix)
            grid.update(evidence, closing_m_s, fix)
            self._reckoner.leave_out(self._motion.suspects)
        points, free = grid.obstacles(), grid.free(fix)
        seen_frontier_m = frontier_m = grid.frontier_m(free)
        if fix.walked_m < KEEP_M:
            frontier_m = grid.frontier_m(free | self._assumed_clear())
        sees_ahead = evidence is not None and (self._sees_ahead(evidence) or _facing_blank_wall(points, fix))
        allowed = self._reckoner.check.allows(fix.stamp_s)
        self.doubts_odometry = allowed is not None
        return Surroundings(fix, points, frontier_m, seen_frontier_m, sees_ahead, allowed).seen_from(reported)

    def _sees_ahead(self, evidence: Evidence) -> bool:
        """A plain room matches only now and then, so a view keeps its word until it changes. It frees no more space."""
        if _informed_ahead(evidence):
            self._last_sight = evidence.grey
            return True
        last = self._last_sight
        return last is not None and bool(np.mean(np.abs(evidence.grey - last) > SAME_VIEW_GREY) < SWAYED_SHARE)

    def _assumed_clear(self) -> np.ndarray:
        """A ring round the starting place, and its sides carried forward until they come into view."""
        discs, extra_m, corner_m = self._settings.discs, self._settings.start_clear_m, self.grid.corner_m.tolist()
        if self._assumed is None or self._assumed[0] != corner_m:
            x, y = np.meshgrid(
                *((np.arange(SIDE) + 0.5) * CELL_M + start for start in corner_m), indexing="ij", sparse=True
            )
            ring = np.any([np.hypot(x - disc.forward_m, y) <= disc.radius_m + extra_m for disc in discs], axis=0)
            # The outermost sixth of the view is a strip that not every camera shares.
            unseen = np.abs(y) > (x - self._apex_m) * math.tan(self._half_view_rad * 5 / 6)
            sides = (x > 0) & (np.abs(y) <= max(disc.radius_m for disc in discs) + extra_m) & unseen
            self._assumed = corner_m, ring | sides
        return self._assumed[1]


def _facing_blank_wall(points: Points, fix: Fix) -> bool:
    x, y = to_body(points.worst_m[:, ~(points.seen | points.drop)], fix.pose)
    bearing = np.arctan2(y, x)[(x > 0) & (x < FILLS_VIEW_M)]
    return bool(np.histogram(bearing, bins=3, range=(-AHEAD_RAD, AHEAD_RAD))[0].all())


def _informed_ahead(evidence: Evidence) -> bool:
    """Most columns straight ahead show free space, or an obstacle that accounts for there being none."""
    rows, columns = evidence.ends.shape
    forward, left, _ = evidence.directions(np.arange(columns), np.full(columns, rows // 2))
    ahead = np.abs(np.arctan2(left, forward)) <= AHEAD_RAD
    informed = (evidence.columns["free_m"] > 0) | (evidence.ends["layer"] >= 0).any(axis=0)
    return bool(np.count_nonzero(informed[ahead]) >= 0.8 * np.count_nonzero(ahead))
