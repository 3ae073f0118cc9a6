"""`trisight doctor`: checks each part of a robot's set-up, and gives the next step for each failure."""

import contextlib
import platform
import re
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from onboard.config import Config
from onboard.drivers import machine
from onboard.drivers.base import Base
from onboard.drivers.camera import Frame
from onboard.drivers.dds import Node, domain_id
from onboard.drivers.link import RobotLink
from onboard.drivers.link_keys import RobotKeys, load_keys
from onboard.drivers.stop_button import StopButton
from onboard.drivers.v4l2_camera import REOPEN_AFTER_S, V4l2Camera
from onboard.errors import TrisightError
from onboard.files import check_writable
from onboard.pipeline import Pipeline
from onboard.process import build_pipeline, provider_warning
from onboard.watcher import open_camera
from tools.status import StatusReader

LISTEN_S = 1.5
Level = Literal["ok", "warn", "FAIL"]


@dataclass(frozen=True)
class Finding:
    level: Level
    text: str
    next_step: str = ""


class Doctor:
    """It only listens: it never sends a command. `root` is where /dev, /etc and /lib are."""

    def __init__(self, config: Config, root: Path = Path("/")) -> None:
        self._config, self._root, self._frames = config, root, list[Frame]()

    def examine(self) -> Iterator[tuple[str, Finding]]:
        checks: dict[str, tuple[Callable[[], Finding], str]] = {
            "rig file": (self.rig, "Make one with trisight calibrate."),
            "GPU": (
                self.compute,
                "Install CuPy and onnxruntime-gpu as docs/deploy.md says, or set perception.backend.",
            ),
            "power mode": (self.power, ""),
            "cameras": (self.cameras, "Check the cables, and [camera] in the configuration."),
            "calibration": (self.alignment, "Check that the rig file is this rig's."),
            "robot": (self.robot, "Check CYCLONEDDS_URI."),
            "DDS peers": (self.peers, "Check CYCLONEDDS_URI."),
            "stop button": (self.button, ""),
            "trainer": (self.trainer, "Copy this robot's file from trisight pair again."),
            "disk": (self.disk, "Give this user the folder, or name another."),
        }
        for name, (check, next_step) in checks.items():
            try:
                yield name, check()
            except TrisightError as error:
                yield name, Finding("FAIL", str(error), next_step)

    @cached_property
    def _node(self) -> Node:
        return Node()

    @cached_property
    def _pipeline(self) -> Pipeline:
        return build_pipeline(self._config)

    @cached_property
    def _running(self) -> dict[str, str] | None:
        """What `trisight run` reports, if it is running. It then holds the cameras and the button."""
        return StatusReader(self._node, self._config.dds.diagnostics_topic).wait(LISTEN_S)

    def rig(self) -> Finding:
        rig = self._config.load_rig()
        text = (
            f"{rig.width}x{rig.height}, baseline {1000 * rig.baseline_m:.1f} mm, {rig.height_m:.2f} m above the floor"
        )
        if rig.lenses is None and self._config.camera.source == "v4l2":
            return Finding(
                "FAIL", f"{text}, with no lenses: raw cameras would not be rectified", "Run trisight calibrate board."
            )
        return Finding("ok", text)

    def compute(self) -> Finding:
        if not self._config.rig.exists():
            return Finding("warn", "not checked, for want of a rig file")
        backend, provider = self._pipeline.stereo.backend, self._pipeline.estimator.model.provider
        text, step = (
            f"kernels on {backend}, error model on {provider}",
            "Install builds that match JetPack: see docs/deploy.md.",
        )
        if warning := provider_warning(self._config, self._pipeline):
            return Finding("FAIL", warning, f"{step} A cuDNN mismatch is the usual cause.")
        if (self._root / "etc/nv_tegra_release").exists() and (backend != "cuda" or provider == "cpu"):
            return Finding("warn", f"{text}, on a Jetson", step)
        return Finding("ok", text)

    def power(self) -> Finding:
        if (tool := shutil.which("nvpmodel")) is None:
            return Finding("ok", "there is no nvpmodel: this is not a Jetson")
        try:
            answer = subprocess.run([tool, "-q"], capture_output=True, text=True, timeout=5, check=False).stdout
            table = (self._root / "etc/nvpmodel.conf").read_text(errors="replace")
        except (OSError, subprocess.TimeoutExpired) as error:
            return Finding("warn", f"the power mode cannot be read: {error}", "Run sudo nvpmodel -q.")
        # Mode 0 is not always the fastest, so modes are ranked by name.
        modes = {name: number for number, name in re.findall(r"^<\s*POWER_MODEL\s+ID=(\d+)\s+NAME=(\S+)", table, re.M)}
        best = max(
            modes,
            key=lambda name: (name.count("MAXN"), "SUPER" in name, int(re.findall(r"(\d+)W", name + "_0W")[0])),
            default="",
        )
        current = "".join(re.findall(r"Power Mode:\s*(\S+)", answer))
        if best and current != best:
            return Finding(
                "warn", f"{current or 'unknown'}, and the fastest is {best}", f"Run sudo nvpmodel -m {modes[best]}."
            )
        return Finding("ok", current)

    def cameras(self) -> Finding:
        settings = self._config.camera
        if settings.source == "v4l2" and not any((self._root / "dev").glob("video*")):
            release = platform.release()
            return Finding(
                "FAIL",
                f"there is no video device: usually, the camera driver does not match this kernel, {release}",
                "Install the driver built for exactly this kernel, hold the kernel's packages, and reboot.",
            )
        if settings.source == "v4l2" and self._running:
            problem = self._running["reason"] in ("STALE_FRAME", "BAD_FRAME")
            text = f"in use by trisight run: {self._running['frames']} frames so far. {self._running['warning']}"
            return Finding("FAIL" if problem else "ok", text, "Stop it, and run doctor again." * problem)
        rig = self._config.load_rig() if self._config.rig.exists() else None
        with contextlib.closing(open_camera(settings, rig, lambda: self._node)) as camera:
            ages_s, start_s = list[float](), time.monotonic()
            while time.monotonic() - start_s < (LISTEN_S if ages_s else REOPEN_AFTER_S + 0.5) or len(ages_s) == 1:
                if (frame := camera.newest(0.1)) is None and time.monotonic() - start_s > 2 * REOPEN_AFTER_S:
                    break
                if frame:
                    self._frames = [*self._frames[:1], frame]
                    ages_s.append(time.monotonic() - frame.stamp_s)
            skew = f", {1000 * camera.skew_s:.1f} ms apart" if isinstance(camera, V4l2Camera) else ""
        if len(ages_s) < 2:
            return Finding(
                "FAIL", "no frames come", "Check the cables, the trigger, and [camera] in the configuration."
            )
        period_s = (self._frames[1].stamp_s - self._frames[0].stamp_s) / (len(ages_s) - 1)
        text = f"{1 / max(period_s, 1e-3):.1f} frames a second, {1000 * np.median(ages_s):.0f} ms old{skew}"
        if period_s + np.median(ages_s) > self._config.supervisor.frame_timeout_s:
            return Finding(
                "FAIL", f"{text}: too slow for frame_timeout_s", "Raise the frame rate, or shorten the exposure."
            )
        return Finding("ok", text)

    def alignment(self) -> Finding:
        if not self._frames or not self._config.rig.exists():
            fault = self._running["message"] if self._running and self._running["reason"].startswith("CAMERA") else ""
            return (
                Finding("FAIL", fault, "See docs/troubleshooting.md.")
                if fault
                else Finding("warn", "not checked, for want of frames")
            )
        observation = self._pipeline.step(self._frames[-1].images).observation
        if observation.fault:
            return Finding(
                "FAIL",
                str(observation.fault),
                "Face a textured scene a metre or two away. If this stays, calibrate again.",
            )
        return Finding("ok", f"the three views agree on {np.mean(observation.maps.seen >= 0):.0%} of the image")

    def robot(self) -> Finding:
        base, count, deadline_s = self._base, 0, time.monotonic() + LISTEN_S
        while time.monotonic() < deadline_s:
            count += len(base.odometry())
            time.sleep(0.01)
        if count == 0:
            step = (
                "Start trisight a1-bridge and read what it says, or start your base's driver in the same ROS_DOMAIN_ID."
            )
            return Finding("FAIL", f"no odometry in DDS domain {domain_id()}", step)
        slow = count / LISTEN_S < 1.5 / self._config.supervisor.odometry_timeout_s
        return Finding(
            "FAIL" if slow else "ok", f"odometry at {count / LISTEN_S:.0f} Hz", "Publish it at 50 Hz." * slow
        )

    @cached_property
    def _base(self) -> Base:
        return Base(self._node, self._config.dds)

    def peers(self) -> Finding:
        topics, (operators, listeners) = self._config.dds, self._base.peers()
        text = f"{operators} publishing {topics.desired_topic}, {listeners} listening for commands"
        if not listeners:
            return Finding(
                "FAIL", text, "Start the bridge or base, and check dds.command_type: Twist and TwistStamped do not mix."
            )
        return (
            Finding("ok", text)
            if operators
            else Finding("warn", text, "Start trisight teleop, Nav2 or a joystick node.")
        )

    def button(self) -> Finding:
        if self._config.stop_button is None:
            return Finding("warn", "none is configured", "Wire one as docs/hardware.md shows, before the first walk.")
        if self._running:
            closed = self._running["reason"] != "STOP_BUTTON"
        else:
            with contextlib.closing(StopButton(self._config.stop_button)) as button:
                for _ in range(5):
                    button.poll()
                closed = np.isfinite(button.closed_at_s)
        step = "Release it, check its wires and that this user is in the dialout group, then run trisight reset."
        return Finding("ok", "released") if closed else Finding("FAIL", "pressed, cut or unplugged", step)

    def trainer(self) -> Finding:
        settings = self._config.trainer
        if settings.keys is None:
            return Finding("ok", "none is configured: the robot keeps the weights that it has")
        with contextlib.closing(RobotLink(settings.address, load_keys(settings.keys, RobotKeys))) as link:
            if link.connected(LISTEN_S):
                return Finding("ok", f"{settings.address} accepts this robot's key")
        step = "Start trisight train --listen 0.0.0.0:5741 there, with the keys from the same trisight pair."
        return Finding("warn", f"{settings.address} does not answer, or refuses this robot's key", step)

    def disk(self) -> Finding:
        folders = [self._config.state_folder, *filter(None, [self._config.recorder.folder])]
        for folder in folders:
            check_writable(folder / "probe")
        free = min(map(machine.free_bytes, folders))
        full = free < machine.MIN_FREE_BYTES
        return Finding(
            "FAIL" if full else "ok", f"{free / 1e9:.1f} GB free", "Make room, or lower recorder.quota_mb." * full
        )
