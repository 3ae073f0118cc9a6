"""Turns odometry, which may jump, into a continuous track on which memory can be kept."""

import math
from dataclasses import dataclass

from onboard.safety.frames import Pose, compose, relative
from onboard.safety.reasons import Reason
from onboard.safety.settings import SafetySettings

JUMP_SLACK_M, JUMP_SLACK_RAD = 0.10, 0.25
JUMP_DOUBT_M = 1.0
"""A jump hides one step of real motion. Memory ages as if this much had been walked."""
SMOOTHING_S = 0.1
STRIDE_M = 0.05
"""Distance is counted in strides, so that swaying on the spot adds none."""


@dataclass(frozen=True)
class Fix:
    stamp_s: float
    pose: Pose
    """In the odometer's own frame, which starts at zero and never jumps."""
    walked_m: float = 0.0
    """The measure of drift: distance walked, with each radian turned counted as a third of a metre."""
    speed_m_s: float = 0.0
    fault: Reason = Reason.CLEAR


class Odometer:
    def __init__(self, settings: SafetySettings) -> None:
        self._settings = settings
        self._raw: Pose | None = None
        self._fix, self._last_stride = Fix(0.0, (0.0, 0.0, 0.0)), (0.0, 0.0, 0.0)

    def update(self, stamp_s: float, pose: Pose) -> Fix:
        """`pose` must be finite."""
        last, previous, self._raw = self._fix, self._raw, pose
        if previous is None:
            self._fix = Fix(stamp_s, last.pose)
            return self._fix
        elapsed_s, step, settings = max(stamp_s - last.stamp_s, 0.0), relative(pose, previous), self._settings
        fastest_m_s = 1.5 * max(settings.max_forward_m_s, settings.max_reverse_m_s, settings.max_sideways_m_s)
        jumped = math.hypot(*step[:2]) > fastest_m_s * elapsed_s + JUMP_SLACK_M
        jumped |= abs(step[2]) > 1.5 * settings.max_turn_rad_s * elapsed_s + JUMP_SLACK_RAD
        if jumped:
            step = last.speed_m_s * min(elapsed_s, 0.2), 0.0, 0.0
        speed_m_s = last.speed_m_s + (step[0] - last.speed_m_s * elapsed_s) / (elapsed_s + SMOOTHING_S)
        track, walked_m = compose(last.pose, step), last.walked_m + jumped * JUMP_DOUBT_M
        x, y, yaw = relative(track, self._last_stride)
        if (stride_m := math.hypot(x, y) + abs(yaw) / 3) >= STRIDE_M:
            walked_m, self._last_stride = walked_m + stride_m, track
        fault = Reason.CLOCK if stamp_s < last.stamp_s else Reason.ODOMETRY_JUMP if jumped else Reason.CLEAR
        self._fix = Fix(stamp_s, track, walked_m, speed_m_s, fault)
        return self._fix
