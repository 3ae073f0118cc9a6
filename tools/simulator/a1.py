"""The wire side of a simulated A1, on loopback. Like the worst case for a real one, it walks on when packets stop."""

import socket
import time
from collections import deque

import numpy as np

from onboard.drivers.robots.a1 import FULL_SIDEWAYS_M_S, A1Settings, Mode
from onboard.drivers.robots.a1_packets import PROTOCOLS, REMOTE, decode, encode
from onboard.errors import BackendError, InputError
from onboard.safety.frames import Pose
from onboard.safety.reasons import STOP, Command, compact


class SimulatedA1:
    def __init__(self, protocol: str, port: int = 0) -> None:
        self._protocol = PROTOCOLS[protocol]
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind(("127.0.0.1", port))
        except OSError as error:
            self.close()
            raise BackendError(f"UDP port {port} cannot be used: {error.strerror}") from None
        self._socket.setblocking(False)
        self.port: int = self._socket.getsockname()[1]
        self.mute = False
        self.sticks = 0.0, 0.0
        """The left stick's forward push, and the right stick's push to the right."""
        self.wire: deque[tuple[float, int, Command]] = deque(maxlen=100_000)
        """Monotonic time, mode and velocity of each good packet."""

    def exchange(self, pose: Pose, attitude: tuple[float, float], velocity: Command) -> Command | None:
        """Reads every waiting packet and answers the last. Returns its command, or None if none was good."""
        peer = None
        for _ in range(256):
            try:
                packet, sender = self._socket.recvfrom(2048)
                record = decode(self._protocol.command, packet)
            except InputError:
                continue
            except OSError:
                break
            self.wire.append((time.monotonic(), int(record["mode"]), self._velocity(record)))
            peer = sender
        if peer is None:
            return None
        if not self.mute:
            self._socket.sendto(self._state(pose, attitude, velocity), peer)
        _, mode, command = self.wire[-1]
        return command if mode == Mode.WALK else STOP

    def close(self) -> None:
        self._socket.close()

    def _velocity(self, record: np.void) -> Command:
        if self._protocol.name != "3.2":
            return compact((*record["velocity"].tolist(), float(record["yawSpeed"])))
        (forward, backward, turning), share = A1Settings().full_scale, float(record["forwardSpeed"])
        side, turn = float(record["sideSpeed"]) * FULL_SIDEWAYS_M_S, float(record["rotateSpeed"]) * turning
        return compact((share * (forward if share > 0 else backward), side, turn))

    def _state(self, pose: Pose, attitude: tuple[float, float], velocity: Command) -> bytes:
        remote = np.zeros((), REMOTE)
        remote["ly"], remote["rx"] = self.sticks
        fields = {"imu.rpy": (*attitude, pose[2]), "wirelessRemote": list(remote.tobytes().ljust(40, b"\0"))}
        if self._protocol.name == "3.2":
            motion = {
                "forwardPosition": pose[0],
                "sidePosition": pose[1],
                "forwardSpeed": velocity[0],
                "rotateSpeed": velocity[1],
            }
            return encode(self._protocol.state, {**fields, **motion})
        moving = {"position": (*pose[:2], 0.3), "velocity": (velocity[0], 0.0, 0.0), "yawSpeed": velocity[1]}
        return encode(self._protocol.state, {**fields, **moving})
