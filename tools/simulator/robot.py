"""A legged robot, reduced to a unicycle that lags its command, sways as it trots, and has drifting odometry."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from onboard.safety.frames import Pose, compose
from onboard.safety.reasons import STOP, Command
from tools.simulator.cameras import Body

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
        self.time_s, self.speed_m_s, self.turn_rad_s = 0.0, 0.0, 0.0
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
        self.speed_m_s += min(max(follow * (self._command[0] - self.speed_m_s), -most), most)
        self.turn_rad_s += follow * (self._command[1] - self.turn_rad_s)
        self._trot += follow * (min(1.0, 0.3 + 4 * abs(self.speed_m_s) + 2 * abs(self.turn_rad_s)) - self._trot)
        ahead, turn = self.speed_m_s * dt, self.turn_rad_s * dt
        self._path = compose(self._path, (ahead, 0.0, turn))
        self._odometry = compose(
            self._odometry, (ahead * self._scale, 0.0, turn * self._turn_scale + ahead * self._veer)
        )
        self.time_s += dt

    @property
    def body(self) -> Body:
        phase, sway = self._phase + math.tau * self._gait.stride_hz * self.time_s, self._gait.sway_rad * self._trot
        pose = compose(self._path, (0.0, sway / 4 * math.cos(phase), 0.0))
        return Body(pose, (sway * math.sin(phase), sway * math.sin(2 * phase + 1)), sway / 4 * math.cos(2 * phase))

    def sense(self) -> tuple[Pose, tuple[float, float]]:
        """Odometry and attitude, as the robot reports them. Neither knows of the bob or the sideways swing."""
        roll, pitch = self.body.attitude + self._tilt_bias + self._rng.normal(0, self._gait.tilt_error_rad / 2, 2)
        return self._odometry, (float(roll), float(pitch))
