"""Where the robot is on its map: where odometry puts it, unless the cameras show that to be wrong."""

import math
from dataclasses import replace

import numpy as np

from onboard.kernels.host import HostLauncher
from onboard.kernels.travel import CAMERA, RESULT
from onboard.safety.evidence import Evidence
from onboard.safety.frames import Pose, compose, relative
from onboard.safety.odometer import Fix
from onboard.safety.odometry_check import OdometryCheck, Sighting
from onboard.safety.settings import SafetySettings

MIN_AGREEMENT = 0.6
"""Of the landmarks. With a wrong motion, about a third agree by chance."""
MAX_SPREAD_M = 0.004
ON_FLOOR_AGREEMENT = 0.25
"""With this share of the landmarks on the floor and agreeing, the motion cannot be some other thing's."""
APART_M = 0.02
"""Guesses that are nearer each other lead to the same answer."""
LONGEST_S = 0.5
"""Frames that are farther apart are not compared."""


def seen_step(host: HostLauncher, before: Evidence, after: Evidence, guesses: list[Pose]) -> Sighting | None:
    """None if the views do not tell."""
    cameras = np.array([(each.origin_m, each.rays, each.to_cells) for each in (before, after)], CAMERA)
    result, (rows, columns) = np.zeros(1, RESULT), before.grey.shape
    planes = before.ends, before.grey, after.grey, np.array(guesses, np.float32)
    host.prepare("measure_travel", len(guesses), cameras, *planes, result, columns, rows)()
    step, spread_m, agreement, floor_agreement = result.item()
    sound = agreement >= MIN_AGREEMENT and spread_m <= MAX_SPREAD_M and np.isfinite(step).all()
    return Sighting(np.asarray(step, float), floor_agreement >= ON_FLOOR_AGREEMENT) if sound else None


class Reckoner:
    def __init__(self, settings: SafetySettings, host: HostLauncher) -> None:
        self.check, self._host = OdometryCheck(settings), host
        self._last: tuple[Evidence | None, Fix, np.ndarray] | None = None
        self._pose: Pose | None = None
        """None until the odometry has needed mending."""

    def update(self, evidence: Evidence | None, fix: Fix, commanded: np.ndarray) -> Fix:
        last, self._last = self._last, (evidence, fix, commanded)
        if last is None:
            return fix
        before, earlier, commanded_before = last
        reported, elapsed_s, mend = relative(fix.pose, earlier.pose), fix.stamp_s - earlier.stamp_s, np.zeros(3)
        if 0 < elapsed_s <= LONGEST_S:
            expected = commanded - commanded_before
            guesses = [reported, (expected[0], expected[1], expected[2]), (0.0, 0.0, reported[2])]
            guesses = [a for i, a in enumerate(guesses) if all(math.dist(a, b) > APART_M for b in guesses[:i])]
            seen = seen_step(self._host, before, evidence, guesses) if before and evidence else None
            mend = self.check.update(np.array(reported), expected, seen, fix.stamp_s, elapsed_s)
        if self._pose or mend.any():
            forward_m, left_m, turn_rad = (reported + mend).tolist()
            self._pose = compose(self._pose or earlier.pose, (forward_m, left_m, turn_rad))
        return replace(fix, pose=self._pose) if self._pose else fix

    def leave_out(self, moving: np.ndarray) -> None:
        """Takes no landmark from these columns of the last frame. What walks up would pass for travel."""
        if moving.any() and self._last and (evidence := self._last[0]):
            ends = evidence.ends.copy()
            ends["seen"] &= ~moving
            self._last = replace(evidence, ends=ends), *self._last[1:]
