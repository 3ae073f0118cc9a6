"""What the operator's arc would touch, and how far the robot must turn to see it."""

import math
from dataclasses import dataclass

import numpy as np

from onboard.safety.frames import Pose, lengths, to_body
from onboard.safety.reasons import Command
from onboard.safety.settings import SafetySettings
from onboard.safety.surroundings import CELL_M

WAY_M, STEPS = 0.7, 10
"""So much of the arc counts: farther on, an operator will have steered again."""
_STEPS_M = np.linspace(0, WAY_M, STEPS + 1)
MOST_RAD = 1.6
"""Of the arc's bend, and of a glance."""
IN_VIEW_SHARE = 0.8
"""Of the half view. Stereo is blind in a strip at the border, and a look needs a frame or two."""
OFF_MIDDLE_M = 0.05
"""How far to the side of the robot's middle a camera may be."""


@dataclass(frozen=True)
class View:
    half_rad: float
    eye_m: float
    """How far the cameras are ahead of the origin."""

    def turns_rad(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """How far the robot must turn on the spot to have each point well in view. Zero if it is."""
        y, in_view_rad = y + np.copysign(OFF_MIDDLE_M, y), IN_VIEW_SHARE * self.half_rad
        parallax_rad = np.arcsin((self.eye_m * math.sin(in_view_rad) / lengths(x, y)).clip(-1, 1))
        return np.copysign(np.maximum(np.abs(np.arctan2(y, x)) + parallax_rad - in_view_rad, 0), y)


class Way:
    def __init__(self, settings: SafetySettings, view: View) -> None:
        self._view, self._discs = view, (discs := settings.discs)
        self._nose_m, self.radius_m = max(disc.forward_m for disc in discs), max(disc.radius_m for disc in discs)
        self.sweep_m = max(abs(disc.forward_m) + disc.radius_m for disc in discs)
        """How far from the origin a turn on the spot reaches."""
        self.long = self.sweep_m > self.radius_m

    def touched(self, points_m: np.ndarray, pose: Pose, wish: Command, reach_m: float) -> np.ndarray:
        """The points ahead or abeam that the front disc's middle would come so near, in turn, in the body's frame."""
        x, y, touched = self._touching(points_m, pose, wish, reach_m)
        if not (found := np.flatnonzero(touched.any(axis=0))).size:
            return np.zeros((2, 0))
        first = touched[:, found].argmax(axis=0).astype(np.uint8)
        return np.array([x, y])[:, found[np.argsort(first, kind="stable")]]

    def touches(self, points_m: np.ndarray, pose: Pose, wish: Command, reach_m: float) -> bool:
        """Whether `touched` has any."""
        return bool(self._touching(points_m, pose, wish, reach_m)[2].any())

    def _touching(self, points_m: np.ndarray, pose: Pose, wish: Command, reach_m: float) -> tuple[np.ndarray, ...]:
        """x and y of the points near the arc, and for each step of it which of them are within reach."""
        x, y = to_body(points_m, pose)
        near = (x > -CELL_M) & (x * x + y * y < (WAY_M + self._nose_m + reach_m) ** 2)
        x, y = x[near], y[near]
        if not x.size:
            return x, y, np.zeros((0, 0), bool)
        heading = (_STEPS_M * wish[1] / wish[0]).clip(-MOST_RAD, MOST_RAD)
        directions = np.array([np.cos(heading), np.sin(heading)])
        way = (directions.cumsum(axis=1) - directions) * _STEPS_M[1] + self._nose_m * directions
        return x, y, np.square(x - way[0, :, None]) + np.square(y - way[1, :, None]) < reach_m**2

    def barred(self, points_m: np.ndarray, pose: Pose, wish: Command, way_m: float = WAY_M) -> bool:
        """Whether a forward wish runs the footprint itself into a point so soon, and not only the margins round it."""
        steps = round(way_m / WAY_M * STEPS) + 1
        return wish[0] > 0 and bool(self._touching(points_m, pose, (wish[0], wish[-1]), self.radius_m)[2][:steps].any())

    def turns_rad(self, points_m: np.ndarray, pose: Pose, wish: Command, reach_m: float) -> np.ndarray:
        """The turn that shows each touched point. A long body has no room to face those within its sweep."""
        x, y = self.touched(points_m, pose, wish, reach_m)
        turns = self._view.turns_rad(x, y)
        return turns[lengths(x, y) > self.sweep_m] if self.long else turns

    def room_rad(self, points_m: np.ndarray, pose: Pose, side: float) -> float:
        """How far the robot can turn on the spot to this side, before its nose or tail meets a point."""
        if not self.long:
            return math.inf
        x, y = to_body(points_m, pose)
        distance_m, rooms_rad = np.maximum(lengths(x, y), 1e-6), [math.inf]
        for arm_m, radius_m in ((disc.forward_m, disc.radius_m + CELL_M / 2) for disc in self._discs if disc.forward_m):
            cosine = (distance_m**2 + arm_m**2 - radius_m**2) / (2 * distance_m * abs(arm_m))
            bearing_rad = side * np.arctan2(y * arm_m, x * arm_m)
            met = (cosine < 1) & (bearing_rad > 0)
            rooms_rad += (bearing_rad[met] - np.arccos(cosine[met].clip(-1, 1))).tolist()
        return min(rooms_rad)

    def hemmed_in(self, points_m: np.ndarray, pose: Pose) -> bool:
        """Whether the point that is nearest the front disc is out of view."""
        x, y = to_body(points_m, pose)
        nearest = np.argsort(np.hypot(x - self._nose_m, y))[:1]
        return bool(self._view.turns_rad(x[nearest], y[nearest]).any())
