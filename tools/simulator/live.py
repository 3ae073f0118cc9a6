"""The simulator as a process of its own, in real time. It speaks to `trisight run` as cameras and a base would."""

import json
import math
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from onboard.drivers.cameras.camera_settings import CameraSettings
from onboard.drivers.cameras.image_topic import to_message
from onboard.drivers.robots.base import DdsSettings
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Image, Odometry, Twist
from onboard.drivers.ros.twists import TwistReader
from onboard.files import write_atomically
from onboard.rig import Rig
from onboard.running.workers import Workers
from onboard.safety.reasons import STOP, Command
from tools.simulator.a1 import SimulatedA1
from tools.simulator.cameras import Cameras, Sensor
from tools.simulator.go2 import SimulatedGo2
from tools.simulator.robot import Gait, Robot
from tools.simulator.scenes import Scene

STEP_S = 0.01


@dataclass(frozen=True)
class Stage:
    scene: Scene
    rig: Rig
    seed: int = 0
    frame_hz: float = 15.0
    operator: bool = True
    """Whether to publish the scene's desired command too."""
    wait_s: float = 1.5
    """How long the operator holds still once the filter appears. It lets nothing move until they have."""


class LiveSimulator:
    """With `a1`, commands and odometry go through an A1's UDP packets, or a Go2's sport API."""

    def __init__(self, stage: Stage, node: Node, a1: SimulatedA1 | SimulatedGo2 | None = None) -> None:
        camera_rng, robot_rng = np.random.default_rng(stage.seed).spawn(2)
        self._stage, self._a1, topics = stage, a1, DdsSettings()
        self._cameras, self._robot = Cameras(stage.rig, Sensor(), camera_rng), Robot(Gait(), robot_rng)
        self._cameras.capture(stage.scene.world, self._robot.body)  # Makes the textures, which is slow.
        self._images = node.writer(CameraSettings().topic, Image)
        self._desired = node.writer(topics.desired_topic, Twist) if stage.operator else None
        self._odometry = None if a1 else node.writer(topics.odometry_topic, Odometry)
        self._commands = None if a1 else TwistReader(node, topics.command_topic, topics.command_type)
        self._moment = time.time(), 0.0, self._robot.body
        self._started_s: float | None = None
        self._command, self._frame_due_s = STOP, 0.0
        self.truth: list[tuple[float, float, float]] = []
        """Time since the operator started, true clearance, and commanded speed."""

    def run(self, seconds: float, stop: threading.Event) -> None:
        """`seconds` counts from when the operator starts."""
        workers, begun_s = Workers(), time.monotonic()
        workers.start("cameras", self._publish_frame)
        try:
            while not (stop.wait(STEP_S) or workers.died or self._scene_s() >= seconds):
                self._robot.advance(time.monotonic() - begun_s - self._robot.time_s)
                self._step()
        finally:
            workers.stop()

    def save_truth(self, path: Path) -> None:
        write_atomically(path, json.dumps(self.truth).encode())

    def _scene_s(self) -> float:
        return -math.inf if self._started_s is None else self._robot.time_s - self._started_s

    def _step(self) -> None:
        robot, scene, scene_s = self._robot, self._stage.scene, self._scene_s()
        self._moment = now_s, _, body = time.time(), max(scene_s, 0.0), robot.body
        if (command := self._exchange(now_s)) is not None:
            self._command = command
            robot.command(command)
        if self._started_s is None and command is not None and self._images.readers:
            self._started_s = robot.time_s + self._stage.wait_s
        if self._desired:
            self._desired.write(Twist.of(scene.desired(scene_s) if scene_s >= 0 else STOP))
        if math.isfinite(scene_s) and (not self.truth or scene_s - self.truth[-1][0] >= 0.05):
            self.truth.append((scene_s, scene.world.at(scene_s).clearance_m(*body.pose[:2]), self._command[0]))

    def _exchange(self, now_s: float) -> Command | None:
        (pose, attitude), velocity = self._robot.sense(), (self._robot.speed_m_s, self._robot.turn_rad_s)
        if self._a1:
            return self._a1.exchange(pose, attitude, velocity)
        if self._odometry:
            self._odometry.write(Odometry.of(now_s, pose, attitude, velocity))
        message = self._commands.newest() if self._commands else None
        return message.command if message and np.isfinite(message.command).all() else None

    def _publish_frame(self) -> None:
        self._frame_due_s = max(self._frame_due_s + 1 / self._stage.frame_hz, time.monotonic())
        time.sleep(max(self._frame_due_s - time.monotonic(), 0))
        now_s, scene_s, body = self._moment
        self._images.write(to_message(self._cameras.capture(self._stage.scene.world.at(scene_s), body), now_s))
