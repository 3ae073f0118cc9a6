"""An ordinary path follower: pure pursuit at a steady speed. It never turns to look, and never backs up."""

import math
from dataclasses import dataclass

import numpy as np

from onboard.safety.frames import Pose, relative
from onboard.safety.reasons import Command

SPACING_M = 0.05
LOOK_AHEAD_M = 0.5
MAX_TURN_RAD_S = 1.4
"""Under the filter's default limit, so that the limit costs no time."""
ARRIVED_M = 0.25


@dataclass(frozen=True)
class Route:
    points_m: tuple[tuple[float, float], ...]
    """SPACING_M apart."""
    speed_m_s: float = 0.5

    @property
    def length_m(self) -> float:
        return SPACING_M * (len(self.points_m) - 1)


class Follower:
    """It steers from the robot's pose, as a localised robot's follower would, and knows nothing of obstacles."""

    def __init__(self, route: Route) -> None:
        self._points, self._speed_m_s, self._passed = np.array(route.points_m), route.speed_m_s, 0

    def command(self, pose: Pose) -> Command:
        ahead = round(LOOK_AHEAD_M / SPACING_M)
        near = self._points[self._passed : self._passed + 2 * ahead]  # Never a later leg that happens to lie close.
        self._passed += int(np.hypot(*(near - pose[:2]).T).argmin())
        target_x, target_y = self._points[min(self._passed + ahead, len(self._points) - 1)].tolist()
        x, y, _ = relative((target_x, target_y, 0.0), pose)
        turn = 2 * self._speed_m_s * y / (x * x + y * y) if x > 0 else math.copysign(MAX_TURN_RAD_S, y)
        return self._speed_m_s, min(max(turn, -MAX_TURN_RAD_S), MAX_TURN_RAD_S)
