"""One suite for a real robot and for simulated devices. Either way the onboard process and bridge are real."""

import contextlib
import os
import select
import socket
import subprocess
import sys
import time
import tty
from pathlib import Path

import pytest
import tomli_w

from onboard.config import Config, load_config
from onboard.drivers.robots.base import twist_sender
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Bool, Odometry
from onboard.drivers.trainer.link_keys import pair
from onboard.rig import Rig
from onboard.rig_file import save_rig
from onboard.running.workers import Workers
from tools.bench.rehearsal import wait_for
from tools.console.status import StatusReader
from tools.processes import free_port, isolated_environment, unused_domain


def pytest_addoption(parser):
    parser.addoption(
        "--robot-config", type=Path, help="The real robot's configuration. Without it, devices are simulated."
    )
    parser.addoption("--allow-motion", action="store_true", help="Also run the tests in which a real robot walks.")


def pytest_terminal_summary(terminalreporter, config):
    real = config.getoption("--robot-config")
    terminalreporter.write_line(
        f"Target: the REAL robot of {real}" if real else "Target: SIMULATED devices, and no hardware"
    )


class Target:
    def __init__(self, folder, stack, config_path, allow_motion):
        self.real, self._folder, self._stack = config_path is not None, folder, stack
        self.may_move, self.desired, self.button_pressed = allow_motion or not self.real, (0.0, 0.0), False
        self._workers = Workers()
        stack.callback(self._workers.stop)
        domain = None if self.real else unused_domain()
        self._environment, self.node = None if self.real else isolated_environment(domain), Node(domain)
        self.config = self._for_testing(load_config(config_path) if self.real else self._simulate())
        topics = self.config.dds
        self._status, self._report, self._odometry = StatusReader(self.node, topics.diagnostics_topic), {}, None
        if self.real and self._status.wait(2):
            pytest.exit("trisight is running: sudo systemctl stop 'trisight*'", 1)
        self._poses, self._resets = (
            self.node.reader(topics.odometry_topic, Odometry),
            self.node.writer(topics.reset_topic, Bool),
        )
        send = twist_sender(self.node, topics.desired_topic, topics.desired_type, topics.base_frame)
        self._workers.start("operator", lambda: send(self.desired), 0.03)
        self.onboard = None
        if self.has_bridge:
            self._start("a1-bridge", "--config", folder / "hil.toml")

    def _simulate(self):
        save_rig(Rig.ideal(), self._folder / "rig.toml")
        port, (loop, button) = free_port(socket.SOCK_DGRAM), os.openpty()
        tty.setraw(button)

        def echo():
            if select.select([loop], [], [], 0.05)[0] and (token := os.read(loop, 99)) and not self.button_pressed:
                os.write(loop, token)

        self._workers.start("button", echo)
        self._start(
            "simulate", "--scene", "blank wall", "--no-operator", "--frame-hz", 12, "--a1", "3.3.1", "--a1-port", port
        )
        patient = {f"{name}_timeout_s": 0.6 for name in ("frame", "odometry", "desired", "button")} | {"overrun_s": 0.6}
        a1 = {"robot": f"127.0.0.1:{port}", "local_port": 0}
        return Config(rig=self._folder / "rig.toml", stop_button=os.ttyname(button), a1=a1, supervisor=patient)

    def _for_testing(self, config):
        """With its own trainer and state. Unless it may move, no base is commanded and the bridge allows no speed."""
        self.has_bridge = "robot" in config.a1.model_fields_set
        self.trainer_keys, robot_keys = pair(self._folder / "keys", "robot")
        values = config.model_dump(mode="json", exclude_none=True)
        values |= {
            "state_folder": str(self._folder),
            "trainer": {"keys": str(robot_keys), "address": f"127.0.0.1:{free_port()}"},
        }
        values["a1"]["sticks"] = False
        if not self.may_move:
            if config.dds.command_type == "go2":
                pytest.exit("a Go2 is always sent its commands, so testing one needs --allow-motion", 1)
            values["dds"]["command_topic"] = "/trisight/hil_cmd_vel"
            values["a1"] |= {"max_forward_m_s": 0, "max_reverse_m_s": 0, "max_turn_rad_s": 0}
        (self._folder / "hil.toml").write_text(tomli_w.dumps(values))
        return load_config(self._folder / "hil.toml")

    def _start(self, *arguments):
        process = subprocess.Popen(
            [sys.executable, "-m", "tools.cli.main", *map(str, arguments)], env=self._environment
        )
        self._stack.callback(process.wait)
        self._stack.callback(process.terminate)
        return process

    @property
    def report(self):
        self._report = [self._report, *self._status.take()][-1]
        return self._report

    def count(self, key):
        return int(self.report.get(key, 0))

    @property
    def speed_m_s(self):
        """As the robot itself reports it."""
        self._odometry = self._poses.newest() or self._odometry
        return self._odometry.twist.twist.linear.x if self._odometry else 0.0

    def ready(self):
        self.desired = (0.0, 0.0)
        if self.onboard is None or self.onboard.poll() is not None:
            self._status.take()
            self.onboard, self._report = self._start("run", "--config", self._folder / "hil.toml"), {}
        wait_for(
            lambda: self._resets.write(Bool(True)) or time.sleep(0.1) or self.report.get("reason") == "CLEAR",
            "trisight run",
            300,
        )

    def stop_onboard(self):
        if self.onboard:
            self.onboard.terminate()
            self.onboard.wait()

    def ask(self, request):
        if self.real:
            input(f"\n{request} Then press Enter. ")


@pytest.fixture(scope="session")
def session(request, tmp_path_factory):
    with contextlib.ExitStack() as stack:
        options = request.config.getoption("--robot-config"), request.config.getoption("--allow-motion")
        yield Target(tmp_path_factory.mktemp("hil"), stack, *options)


@pytest.fixture
def target(session):
    yield session
    session.desired = (0.0, 0.0)


@pytest.fixture
def walker(target):
    if not target.may_move:
        pytest.skip("this makes the real robot walk: give MOTION=yes")
    target.ready()
    return target
