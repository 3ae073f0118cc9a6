"""`trisight a1-bridge`: DDS commands to the A1's UDP, and its state back. It has its own watchdog.

Nothing says that an A1 stops when its commands do, so this is a process apart, and it sends zeros before it ends.
"""

import contextlib
import ipaddress
import logging
import math
import socket
import threading
import time

from onboard.drivers.machine import notify_systemd
from onboard.drivers.robots.a1 import A1Settings, Mode, State, command_packet, read_state
from onboard.drivers.robots.a1_packets import PROTOCOLS
from onboard.drivers.robots.base import DdsSettings, twist_sender
from onboard.drivers.robots.odometry_writer import OdometryWriter
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Odometry
from onboard.drivers.ros.twists import TwistReader
from onboard.errors import BackendError, InputError
from onboard.safety.reasons import STOP, Command

NODE = "trisight_a1_bridge"
PERIOD_S = 0.004
ODOMETRY_S = 0.01
SETTLE_S = 0.5
"""The robot goes on stepping at zero velocity this long, so that it brakes before it stands."""
SILENCE_S, REMIND_S = 1.0, 10.0
FAREWELL_PACKETS = 40
log = logging.getLogger(__name__)


def connect(host: str, port: int, local_port: int) -> socket.socket:
    try:
        address = socket.gethostbyname(host)
    except (OSError, UnicodeError):
        raise InputError(f"the robot's host {host!r} is not known") from None
    channel = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    doing = f"local UDP port {local_port} cannot be used"
    try:
        channel.bind(("127.0.0.1" if ipaddress.ip_address(address).is_loopback else "", local_port))
        doing = f"{host}:{port} cannot be reached"
        channel.connect((address, port))
    except OSError as error:
        channel.close()
        raise BackendError(f"{doing}: {error.strerror}. Is another bridge running, and is the cable in?") from None
    channel.setblocking(False)
    return channel


class Bridge:
    def __init__(self, channel: socket.socket, node: Node, settings: A1Settings, topics: DdsSettings) -> None:
        self._channel, self._settings = channel, settings
        self._commands = TwistReader(node, topics.command_topic, topics.command_type)
        self._odometry = OdometryWriter(node, topics)
        self._desired = (
            twist_sender(node, topics.desired_topic, topics.desired_type, topics.base_frame)
            if settings.sticks
            else None
        )
        self._command, self._sticks, self._position_m = STOP, STOP, (0.0, 0.0)
        self._commanded_s = self._moved_s = self._published_s = -math.inf
        self._ticked_s = self._notified_s = time.monotonic()
        self._warn_at_s, self._problem, self._answering = self._ticked_s + SILENCE_S, "", False

    def run(self, terminate: threading.Event) -> None:
        notify_systemd("READY=1")
        try:
            while not terminate.wait(PERIOD_S):
                self.tick(time.monotonic())
        finally:
            for remaining in range(FAREWELL_PACKETS, 0, -1):
                self._send(STOP, resting=remaining <= FAREWELL_PACKETS // 4)
                time.sleep(PERIOD_S)

    def tick(self, now_s: float) -> None:
        if (order := self._commands.newest()) is not None:
            # It came at some time since the last tick. After a stall, that may be long ago.
            self._command, self._commanded_s = order.command, min(self._ticked_s, now_s - order.age_s)
        self._ticked_s = now_s
        command = self._command if now_s - self._commanded_s < self._settings.watchdog_s - PERIOD_S else STOP
        if command != STOP and all(map(math.isfinite, command)):
            self._moved_s = now_s
        self._send(command, resting=now_s - self._moved_s > SETTLE_S)
        self._listen(now_s)
        if now_s - self._notified_s > 0.1:
            self._notified_s = now_s
            notify_systemd("WATCHDOG=1")

    def _send(self, command: Command, resting: bool) -> None:
        mode = Mode[self._settings.rest_mode.upper()] if resting else Mode.WALK
        with contextlib.suppress(OSError):  # A robot that is off or unplugged is reported by its silence.
            self._channel.send(command_packet(mode, command, self._settings))

    def _listen(self, now_s: float) -> None:
        state = None
        for _ in range(64):
            try:
                packet = self._channel.recv(2048)
            except OSError:
                break
            try:
                state = read_state(packet, self._settings)
            except InputError as error:
                fits = [
                    p.name
                    for p in PROTOCOLS.values()
                    if p.state.itemsize == len(packet) and p.name != self._settings.protocol
                ]
                self._problem = (
                    f" Its packets have the size of protocol {fits[0]}." if fits else f" {error}.".capitalize()
                )
        if state:
            if not self._answering:
                log.info("the robot answers in protocol %s", self._settings.protocol)
            self._warn_at_s, self._problem, self._answering = now_s + SILENCE_S, "", True
            if now_s - self._published_s >= ODOMETRY_S:
                self._publish(state, now_s)
        elif now_s >= self._warn_at_s:
            others = " or ".join(name for name in PROTOCOLS if name != self._settings.protocol)
            advice = f"Check the address and cable, or try --protocol {others}."
            log.error("the robot does not answer in protocol %s.%s %s", self._settings.protocol, self._problem, advice)
            self._warn_at_s, self._answering = now_s + REMIND_S, False

    def _publish(self, state: State, now_s: float) -> None:
        (roll, pitch, yaw), (ahead, aside, turn), (x, y) = state.angles_rad, state.velocity, self._position_m
        elapsed_s, self._published_s = min(now_s - self._published_s, 0.1), now_s
        cos, sin = math.cos(yaw) * elapsed_s, math.sin(yaw) * elapsed_s
        summed = x + cos * ahead - sin * aside, y + sin * ahead + cos * aside
        self._position_m = state.position_m if self._settings.odometry == "position" else summed
        self._odometry.write(Odometry.of(0.0, (*self._position_m, yaw), (roll, pitch), (ahead, turn)), time.time())
        # Centred sticks say nothing after their first zero, so that Nav2 or teleop can use the same topic.
        if self._desired and (state.sticks != STOP or self._sticks != STOP):
            self._desired(state.sticks)
        self._sticks = state.sticks
