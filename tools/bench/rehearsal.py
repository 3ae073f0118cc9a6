"""The onboard process and its bridge or watchdog as real processes, with everything round them simulated in this one.

Each input can be cut, so that what reaches the robot's wire can be timed. It all stays on loopback.
"""

import contextlib
import os
import select
import subprocess
import time
import tty
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from onboard.drivers.cameras.image_topic import to_message
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Bool, Image, Twist
from onboard.errors import BackendError
from onboard.files import write_atomically
from onboard.rig import Rig
from onboard.rig_file import save_rig
from onboard.running.workers import Workers
from onboard.safety.reasons import STOP, Command
from tools.console.status import StatusReader
from tools.processes import trisight, unused_domain
from tools.simulator.a1 import SimulatedA1
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.go2 import SimulatedGo2
from tools.simulator.scenes import paper_scene

WALK: Command = (0.3, 0.0)
FRAME_HZ = 12
PATIENCE_S = 60.0


def wait_for(condition: Callable[[], object], what: str, timeout_s: float = PATIENCE_S) -> None:
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > deadline_s:
            raise BackendError(f"waited {timeout_s:g} s in vain for {what}")
        time.sleep(0.005)


class Rehearsal:
    """The robot is on a stand before open floor: its legs move, but it stays where it is.

    It is an A1, or a Go2 if the settings' `command_type` says so.
    """

    def __init__(self, folder: Path, stack: contextlib.ExitStack, settings: dict[str, Any], protocol: str) -> None:
        self.folder, self.domain, self._stack = folder, unused_domain(), stack
        self.cut: set[str] = set()
        """Any of "cameras", "odometry", "operator" and "button"."""
        self.desired, self.node = STOP, Node(self.domain)
        self.a1 = stack.enter_context(contextlib.closing(SimulatedA1(protocol)))
        is_go2 = settings.get("dds", {}).get("command_type") == "go2"
        self.robot = SimulatedGo2(self.node) if is_go2 else self.a1
        self._loop, port = os.openpty()
        tty.setraw(port)
        for handle in (self._loop, port):
            stack.callback(os.close, handle)
        save_rig(Rig.ideal(), folder / "rig.toml")
        a1 = {"robot": f"127.0.0.1:{self.a1.port}", "protocol": protocol, "local_port": 0}
        self.config = folder / "robot.toml"
        write_atomically(
            self.config,
            tomli_w.dumps({"rig": "rig.toml", "stop_button": os.ttyname(port), "a1": a1} | settings).encode(),
        )

        cameras, world = Cameras(Rig.ideal(), Sensor(), np.random.default_rng(0)), paper_scene("open floor", 0).world
        self._frames, self._count = [cameras.capture(world, Body()) for _ in range(5)], 0
        self._images, self._desired = (
            self.node.writer("/trisight/image", Image),
            self.node.writer("/cmd_vel_desired", Twist),
        )
        self._resets, self._status, self._report = (
            self.node.writer("/trisight/reset", Bool),
            StatusReader(self.node),
            dict[str, str](),
        )
        workers = Workers()
        stack.callback(workers.stop)
        workers.start("cameras", self._show, 1 / FRAME_HZ)
        workers.start("operator", self._operate, 0.03)
        workers.start("robot", self._answer, 0.005 if is_go2 else 0.002)
        workers.start("button", self._echo)
        if not is_go2:
            self.bridge = self.start("a1-bridge")
        self.onboard = self.start("run")

    def start(self, command: str, **variables: str) -> subprocess.Popen[bytes]:
        log = self.folder / f"{command}.log"
        return self._stack.enter_context(
            trisight(command, "--config", self.config, domain=self.domain, log=log, **variables)
        )

    @property
    def report(self) -> dict[str, str]:
        """The onboard process's newest diagnostics."""
        self._report = [self._report, *self._status.take()][-1]
        return self._report

    def count(self, key: str) -> int:
        return int(self.report.get(key, 0))

    @property
    def wire(self) -> Command:
        return self.robot.wire[-1][2] if self.robot.wire else STOP

    def walk(self) -> None:
        """Mends every input, resets the button, lets go and asks again, as an operator would, until the robot walks."""
        self.cut.clear()
        deadline_s = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline_s:
            self.desired = STOP
            self._resets.write(Bool(True))
            time.sleep(0.15)
            self.desired = WALK
            time.sleep(0.15)
            if self.wire[0] > 0:
                return
        raise BackendError(f"the robot does not walk: {self.report.get('message', 'trisight run is silent')}")

    def _show(self) -> None:
        self._count += 1
        if "cameras" not in self.cut:
            self._images.write(to_message(self._frames[self._count % len(self._frames)], time.time()))

    def _operate(self) -> None:
        if "operator" not in self.cut:
            self._desired.write(Twist.of(self.desired))

    def _answer(self) -> None:
        self.robot.mute = "odometry" in self.cut
        self.robot.exchange((0.0, 0.0, 0.0), (0.0, 0.0), STOP)

    def _echo(self) -> None:
        if select.select([self._loop], [], [], 0.05)[0]:
            token = os.read(self._loop, 256)
            if "button" not in self.cut:
                os.write(self._loop, token)


@contextlib.contextmanager
def rehearsal(folder: Path, settings: dict[str, Any] | None = None, protocol: str = "3.3.1") -> Iterator[Rehearsal]:
    with contextlib.ExitStack() as stack:
        yield Rehearsal(folder, stack, settings or {}, protocol)
