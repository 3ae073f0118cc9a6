"""The Go2's second watchdog, a process apart from `trisight run`: the robot keeps its last Move for a second.

It only ever sends zero, and only after trisight has been driving. So any number may run, and the remote still works.
`trisight run` starts one of its own. `trisight go2-bridge` is another, which outlives a SIGKILL of the whole service.
"""

import contextlib
import logging
import math
import os
import select
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable

from onboard.drivers.machine import notify_systemd
from onboard.drivers.robots import go2
from onboard.drivers.robots.base import DdsSettings
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Twist
from onboard.errors import BackendError
from onboard.safety.reasons import STOP

PERIOD_S, ZERO_PERIOD_S, BEAT_S = 0.005, 0.02, 0.1
ZEROS_S = 1.2
"""Longer than the robot keeps a Move."""
FAREWELL_S = 0.3
START_S, SILENCE_S = 60.0, 2.0
ENDING_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT, signal.SIGABRT)
"""systemd sends the first, or the last when its watchdog bites, to every process of a service."""
log = logging.getLogger("onboard.drivers.robots.go2_bridge")


class Watchdog:
    def __init__(self, node: Node, settings: DdsSettings) -> None:
        self._node, self._limit_s = node, settings.go2_watchdog_s - PERIOD_S
        self.commands = node.reader(go2.HEARTBEAT_TOPIC, Twist)
        self._requests = node.writer(go2.GLOBAL_REQUEST_TOPIC, go2.Request)
        self._heard_s = self._sent_s = -math.inf
        self._ticked_s, self._zeros_until_s, self._armed = time.monotonic(), -math.inf, False

    def run(self, ending: Callable[[], bool], alive: Callable[[], None]) -> None:
        beat_s = -math.inf
        try:
            while not ending():
                self.tick(now_s := time.monotonic())
                if now_s - beat_s > BEAT_S:
                    beat_s = now_s
                    alive()
                time.sleep(PERIOD_S)
        finally:
            if self._armed or self.commands.newest() or time.monotonic() < self._zeros_until_s:
                for _ in range(round(FAREWELL_S / ZERO_PERIOD_S)):
                    self._requests.write(go2.request(STOP))
                    time.sleep(ZERO_PERIOD_S)
                self._requests.flush(0.2)

    def tick(self, now_s: float) -> None:
        if self.commands.newest():
            # It came at some time since the last tick. After a stall, that may be long ago.
            self._heard_s, self._armed, self._zeros_until_s = self._ticked_s, True, -math.inf
        self._ticked_s = now_s
        if bites := self._armed and now_s - self._heard_s >= self._limit_s:
            self._armed, self._zeros_until_s = False, now_s + ZEROS_S
        if now_s < self._zeros_until_s and now_s - self._sent_s >= ZERO_PERIOD_S:
            self._sent_s = now_s
            self._requests.write(go2.request(STOP))
        if bites:
            log.warning("trisight run fell silent, so the Go2 is sent zero")


def serve(settings: DdsSettings, terminate: threading.Event) -> None:
    watchdog = Watchdog(settings.node(go2.WATCHDOG_NODE), settings)
    notify_systemd("READY=1")
    watchdog.run(terminate.is_set, lambda: notify_systemd("WATCHDOG=1"))


class OwnWatchdog:
    """`trisight run`'s side of its own one. That has its own session, so a kill of the process group spares it."""

    def __init__(self, settings: DdsSettings) -> None:
        environment = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__, settings.model_dump_json()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
        )
        self.pid = self._process.pid

    def check(self, patience_s: float = SILENCE_S) -> None:
        """Waits for its next sign of life. It gives none until it hears `trisight run`."""
        pipe = self._process.stdout
        if not (pipe and select.select([pipe], [], [], patience_s)[0] and os.read(pipe.fileno(), 65536)):
            raise BackendError("the Go2's watchdog process has ended, or does not hear us: check CYCLONEDDS_URI")

    def close(self) -> None:
        try:
            self._process.communicate(timeout=SILENCE_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.communicate()


def _guard_parent(settings: DdsSettings) -> None:
    """Ends, with zeros, when the parent's end of the pipe closes."""
    signalled: list[int] = []
    for number in ENDING_SIGNALS:
        signal.signal(number, lambda number, _: signalled.append(number))
    logging.basicConfig(format="trisight: %(message)s")
    watchdog = Watchdog(settings.node(""), settings)
    os.set_blocking(1, False)

    def alive() -> None:
        with contextlib.suppress(OSError):  # A parent that has died or hung reads nothing.
            os.write(1, b"." * bool(watchdog.commands.writers))

    watchdog.run(lambda: bool(signalled or select.select([0], [], [], 0)[0]), alive)


if __name__ == "__main__":
    _guard_parent(DdsSettings.model_validate_json(sys.argv[1]))
