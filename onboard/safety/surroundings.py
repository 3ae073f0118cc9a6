"""What guarded mode decides on: the map's obstacles, and the edge of known space."""

import importlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from onboard.safety.frames import from_body, to_body
from onboard.safety.odometer import Fix
from onboard.safety.points import Points
from onboard.safety.qp import Box

CELL_M = 0.04
"""The side of a cell of the map. An obstacle's place is held more finely than this, but unknown space's is not."""


@dataclass(frozen=True)
class Surroundings:
    """In the odometer's frame. It never changes, so the control thread can hold it without a lock."""

    fix: Fix
    points: Points
    frontier_m: np.ndarray
    """2 x N: the middles of the unknown cells that touch free ones."""
    seen_frontier_m: np.ndarray
    """The frontier when nothing is assumed about the place where the robot started."""
    sees_ahead: bool
    """False when the view ahead shows nothing, and no remembered blank wall accounts for that."""
    odometry_allows: Box | None = None
    """While the odometry is known to be wrong, the commands with which it may be tried again."""

    def seen_from(self, fix: Fix) -> "Surroundings":
        """The same, in a frame in which the robot had that pose in place of this one."""
        if fix.pose == self.fix.pose:
            return self

        def moved(points_m: np.ndarray) -> np.ndarray:
            return from_body(to_body(points_m, self.fix.pose), fix.pose)

        points = replace(self.points, position_m=moved(self.points.position_m), worst_m=moved(self.points.worst_m))
        frontiers = moved(self.frontier_m), moved(self.seen_frontier_m)
        return Surroundings(fix, points, *frontiers, self.sees_ahead, self.odometry_allows)


def __getattr__(name: str) -> Any:
    """The mapper runs kernels, so it lives in onboard.perception. Its names import from here too."""
    if name not in ("AHEAD_RAD", "FILLS_VIEW_M", "Mapper"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("onboard.perception.mapper"), name)
