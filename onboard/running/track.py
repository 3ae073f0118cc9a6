"""The last few seconds of odometry, so that a frame can be given the pose that it was taken from."""

import math
from collections import deque
from dataclasses import dataclass, replace

from onboard.safety.frames import compose, relative
from onboard.safety.odometer import Fix

MAX_GAP_S = 0.3


@dataclass(frozen=True)
class Reading:
    fix: Fix
    attitude: tuple[float, float]


class Track:
    """One thread adds while another reads."""

    def __init__(self) -> None:
        self._readings: deque[Reading] = deque(maxlen=1024)

    def add(self, reading: Reading) -> None:
        self._readings.append(reading)

    def newest(self) -> Reading | None:
        return self._readings[-1] if self._readings else None

    def at(self, stamp_s: float) -> Reading | None:
        """Interpolated, or the nearest reading. None if there is none within MAX_GAP_S."""
        later = None
        for earlier in reversed(self._readings.copy()):
            if earlier.fix.stamp_s <= stamp_s:
                break
            later = earlier
        else:
            return later if later and later.fix.stamp_s - stamp_s <= MAX_GAP_S else None
        if stamp_s - earlier.fix.stamp_s > MAX_GAP_S:
            return None
        if later is None:
            return Reading(replace(earlier.fix, stamp_s=stamp_s), earlier.attitude)
        share = (stamp_s - earlier.fix.stamp_s) / (later.fix.stamp_s - earlier.fix.stamp_s)
        x, y, yaw = (share * part for part in relative(later.fix.pose, earlier.fix.pose))
        roll, pitch = (
            a + share * math.remainder(b - a, math.tau) for a, b in zip(earlier.attitude, later.attitude, strict=True)
        )
        return Reading(
            replace(earlier.fix, stamp_s=stamp_s, pose=compose(earlier.fix.pose, (x, y, yaw))), (roll, pitch)
        )
