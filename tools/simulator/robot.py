"""A legged robot, reduced to a unicycle that lags its command, sways as it trots, and has drifting odometry."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from onboard.safety.frames import Pose, compose
from onboard.safety.reasons import STOP, Command, spread
from tools.simulator.cameras import MOMENT_S, Body

SUBSTEP_S = 0.005


@dataclass(frozen=True)
class Gait:
    lag_s: float = 0.2
    delay_s: float = 0.05
    acceleration_m_s2: float = 2.5
    stride_hz: float = 2.2
    sway_rad: float = 0.02
    """Amplitude of roll and of pitch. The body also bobs, and swings sideways, by a quarter of this in metres."""
    tilt_error_rad: float = 0.005
    """Deviation of the attitude's bias. Its noise is half that."""
    drift: float = 0.015
    """Deviation of the odometry's scale, and of its heading error in radians a metre."""
    lie: float = 1.0
    """The share of each step that the odometry counts, between the times in `lies_s`."""
    lies_s: tuple[float, float] = (0.0, math.inf)

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Gait":
        return cls(
            lag_s=rng.uniform(0.1, 0.3),
            delay_s=rng.uniform(0.02, 0.1),
            stride_hz=rng.uniform(1.8, 3.0),
            sway_rad=rng.uniform(0.005, 0.035),
        )


class Robot:
    def __init__(self, gait: Gait, rng: np.random.Generator, start: Pose = (0.0, 0.0, 0.0)) -> None:
        self._gait, self._rng = gait, rng
        self.time_s, self.speed_m_s, self.sideways_m_s, self.turn_rad_s = 0.0, 0.0, 0.0, 0.0
        self._path = start
        self._odometry: Pose = (0.0, 0.0, 0.0)
        self._command: Command = STOP
        self._pending: deque[tuple[float, Command]] = deque()
        self._trot, self._phase = 0.0, rng.uniform(0, math.tau)
        self._tilt_bias = rng.normal(0, gait.tilt_error_rad, 2)
        self._scale, self._veer, self._turn_scale = rng.normal((1, 0, 1), gait.drift).tolist()

    def command(self, command: Command) -> None:
        self._pending.append((self.time_s + self._gait.delay_s, command))

    def advance(self, duration_s: float) -> None:
        steps = max(1, round(duration_s / SUBSTEP_S))
        for _ in range(steps):
            self._substep(duration_s / steps)

    def _substep(self, dt: float) -> None:
        gait = self._gait
        while self._pending and self._pending[0][0] <= self.time_s + 1e-9:
            self._command = self._pending.popleft()[1]
        follow, most = 1 - math.exp(-dt / gait.lag_s), gait.acceleration_m_s2 * dt
        speed_m_s, sideways_m_s, turn_rad_s = spread(self._command)
        self.speed_m_s += min(max(follow * (speed_m_s - self.speed_m_s), -most), most)
        self.sideways_m_s += min(max(follow * (sideways_m_s - self.sideways_m_s), -most), most)
        self.turn_rad_s += follow * (turn_rad_s - self.turn_rad_s)
        effort = 0.3 + 4 * math.hypot(self.speed_m_s, self.sideways_m_s) + 2 * abs(self.turn_rad_s)
        self._trot += follow * (min(1.0, effort) - self._trot)
        step = self.speed_m_s * dt, self.sideways_m_s * dt, self.turn_rad_s * dt
        self._path = compose(self._path, step)
        self._count(step)
        self.time_s += dt

    def _count(self, step: Pose) -> None:
        """Adds a true step to the odometry."""
        (ahead, left, turn), (from_s, until_s) = step, self._gait.lies_s
        scale = self._scale * (self._gait.lie if from_s <= self.time_s < until_s else 1)
        counted = ahead * scale, left * scale, turn * self._turn_scale + ahead * self._veer
        self._odometry = compose(self._odometry, counted)

    @property
    def body(self) -> Body:
        return replace(self._body(0.0), time_s=self.time_s, before=self._body(-MOMENT_S))

    def _body(self, later_s: float) -> Body:
        phase = self._phase + math.tau * self._gait.stride_hz * (self.time_s + later_s)
        sway = self._gait.sway_rad * self._trot
        aside_m = self.sideways_m_s * later_s + sway / 4 * math.cos(phase)
        pose = compose(self._path, (self.speed_m_s * later_s, aside_m, self.turn_rad_s * later_s))
        return Body(pose, (sway * math.sin(phase), sway * math.sin(2 * phase + 1)), sway / 4 * math.cos(2 * phase))

    def sense(self) -> tuple[Pose, tuple[float, float]]:
        """Odometry and attitude, as the robot reports them. Neither knows of the bob or the sideways swing."""
        roll, pitch = self.body.attitude + self._tilt_bias + self._rng.normal(0, self._gait.tilt_error_rad / 2, 2)
        return self._odometry, (float(roll), float(pitch))
