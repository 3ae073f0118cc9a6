"""The wire side of a simulated Go2: its sport API over DDS. As the real one is said to, it keeps a Move for 1 s."""

import json
import math
import time
from collections import deque

from onboard.drivers.robots import go2
from onboard.drivers.ros.dds import Node
from onboard.safety.frames import Pose
from onboard.safety.reasons import STOP, Command, compact

KEEPS_S = 1.0


class SimulatedGo2:
    def __init__(self, node: Node) -> None:
        self._requests = node.reader(go2.GLOBAL_REQUEST_TOPIC, go2.Request, 64)
        self._states = node.writer(go2.GLOBAL_STATE_TOPIC, go2.SportModeState)
        self._until_s = math.inf
        self.mute = False
        self.wire: deque[tuple[float, int, Command]] = deque(maxlen=100_000)
        """Monotonic time, request number and velocity of each request. A Move that runs out has the number 0."""

    def exchange(self, pose: Pose, attitude: tuple[float, float], velocity: Command) -> Command | None:
        """Reads every waiting request and publishes the state. Returns the command, or None if it is as before."""
        requests, now_s = self._requests.take(), time.monotonic()
        heard = [(request.header.identity.api_id, _velocity(request)) for request in requests]
        if heard:
            self._until_s = now_s + KEEPS_S
        elif now_s >= self._until_s:
            heard, self._until_s = [(0, STOP)], math.inf
        self.wire.extend((now_s, *each) for each in heard)
        if not self.mute:
            self._states.write(state(time.time(), pose, attitude, velocity))
        return heard[-1][1] if heard else None

    def close(self) -> None:
        del self._requests, self._states


def _velocity(request: go2.Request) -> Command:
    if request.header.identity.api_id != go2.MOVE:
        return STOP
    parameter = json.loads(request.parameter)
    return compact(tuple(float(parameter[axis]) for axis in "xyz"))


def state(time_s: float, pose: Pose, attitude: tuple[float, float], velocity: Command) -> go2.SportModeState:
    """Only what trisight reads is filled in."""
    return go2.SportModeState(
        stamp=go2.TimeSpec(*divmod(round(time_s * 1e9), 10**9)),
        error_code=0,
        imu_state=go2.ImuState([1.0, 0.0, 0.0, 0.0], [0.0] * 3, [0.0] * 3, [*attitude, pose[2]], 0),
        mode=0,
        progress=0.0,
        gait_type=0,
        foot_raise_height=0.0,
        position=[*pose[:2], 0.3],
        body_height=0.3,
        velocity=[velocity[0], 0.0, 0.0],
        yaw_speed=velocity[1],
        range_obstacle=[0.0] * 4,
        foot_force=[0] * 4,
        foot_position_body=[0.0] * 12,
        foot_speed_body=[0.0] * 12,
        path_point=[go2.PathPoint(*[0.0] * 7)] * 10,
    )
