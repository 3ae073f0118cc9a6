"""The turn that takes the robot round what is in its way, and then back to the operator's heading."""

import numpy as np

from onboard.safety.reasons import Command
from onboard.safety.settings import SafetySettings

HEADINGS_RAD = np.radians(np.arange(-80, 81, 4))
BERTH_M = 0.10
LOOK_AHEAD_M, LOOK_AHEAD_S = 0.7, 1.0
GAIN_PER_S = 2.0
STICKINESS = 0.5
"""How much the last choice counts against the operator's heading, so that the robot keeps to one side."""


class Steering:
    def __init__(self, settings: SafetySettings) -> None:
        self._radius_m = max(disc.radius_m for disc in settings.discs) + BERTH_M
        self._nose_m = max(disc.forward_m for disc in settings.discs)
        self._deflection_rad = self._choice_rad = 0.0

    def turn_rad_s(self, points_m: np.ndarray, desired: Command) -> float:
        """What to add to the desired turn: toward the open heading nearest the operator's. Zero if none is open."""
        if desired[0] <= 0:
            self._deflection_rad = self._choice_rad = 0.0
            return 0.0
        wanted_m = self._nose_m + LOOK_AHEAD_M + LOOK_AHEAD_S * desired[0]
        distance = np.hypot(*points_m)
        near = distance < wanted_m + self._radius_m
        bearing = np.arctan2(points_m[1, near], points_m[0, near])
        half_width = np.arcsin(np.minimum(self._radius_m / np.maximum(distance[near], 1e-6), 1))
        headings = np.append(HEADINGS_RAD, -self._deflection_rad)
        offset = np.abs(headings[:, None] - bearing)
        blocked = ((offset < half_width) & (distance[near] * np.cos(offset) < wanted_m)).any(axis=1)
        if blocked.all():
            return 0.0
        from_wish = headings + self._deflection_rad
        cost = np.abs(from_wish) + STICKINESS * np.abs(from_wish - self._choice_rad)
        best = np.argmin(np.where(blocked | (np.abs(from_wish) > HEADINGS_RAD[-1]), np.inf, cost))
        if blocked[best]:
            return 0.0
        self._choice_rad = float(from_wish[best])
        return GAIN_PER_S * float(headings[best]) if abs(headings[best]) > 0.01 else 0.0

    def turned(self, extra_rad: float) -> None:
        """Notes how much more the robot was told to turn than the operator asked."""
        self._deflection_rad += extra_rad
