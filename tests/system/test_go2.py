"""`trisight run` and its watchdogs as real processes, before a simulated Go2. `trisight bench-stops` times them."""

import os
import re
import signal
import socket

import pytest
import tomli_w

from onboard.drivers.robots import go2
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Odometry, TFMessage
from onboard.rig_file import load_rig
from onboard.safety.reasons import STOP
from tools.bench.rehearsal import rehearsal, wait_for
from tools.console.status import StatusReader
from tools.processes import trisight, unused_domain

LIMITS = ("frame_timeout_s", "odometry_timeout_s", "desired_timeout_s", "button_timeout_s", "overrun_s")
GO2 = {"dds": {"command_type": "go2"}, "supervisor": dict.fromkeys(LIMITS, 1.0)}


def watchdog_id(stage):
    return int(re.findall(r"watchdog is process (\d+)", (stage.folder / "run.log").read_text())[-1])


def stopped_by_zero_moves(stage):
    """Had nothing been sent, the last Move would have run out, which has another number."""
    wait_for(lambda: [packet[2] for packet in list(stage.robot.wire)[-5:]] == [STOP] * 5, "zeros")
    wire = list(stage.robot.wire)
    last_move = max(index for index, packet in enumerate(wire) if packet[2] != STOP)
    return wire[last_move + 1][1] == go2.MOVE and go2.STOP_MOVE not in {packet[1] for packet in wire}


def test_a_go2_is_stopped_when_run_hangs_or_its_whole_service_is_ended(tmp_path):
    with rehearsal(tmp_path, GO2) as stage:
        odometry, transforms = stage.node.reader("/odom", Odometry), stage.node.reader("/tf", TFMessage)
        stage.walk()
        wait_for(lambda: odometry.newest() and transforms.newest(), "odometry and its transform")
        assert os.getsid(watchdog_id(stage)) != os.getsid(stage.onboard.pid) and "bypass" not in stage.report["warning"]
        stage.onboard.send_signal(signal.SIGSTOP)
        try:
            assert stopped_by_zero_moves(stage)
        finally:
            stage.onboard.send_signal(signal.SIGCONT)
        stage.walk()
        stage.onboard.kill()
        os.kill(watchdog_id(stage), signal.SIGTERM)  # As systemd does to what is left of a service.
        assert stopped_by_zero_moves(stage)


@pytest.mark.slow
def test_run_ends_without_its_watchdog_and_a_separate_one_outlives_both(tmp_path):
    with rehearsal(tmp_path, GO2) as stage, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")
        systemd.settimeout(60)
        bridge = stage.start("go2-bridge", NOTIFY_SOCKET="@" + systemd.getsockname()[1:].decode())
        assert [systemd.recv(100) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        stage.walk()
        assert "bypass" not in stage.report["warning"]
        os.kill(watchdog_id(stage), signal.SIGKILL)
        assert stage.onboard.wait(30) == 1 and "watchdog process has ended" in (tmp_path / "run.log").read_text()
        wait_for(lambda: stage.wire == STOP, "a stop")

        stage.onboard = stage.start("run")
        stage.walk()
        stage.onboard.send_signal(signal.SIGSTOP)  # So that it cannot react to its watchdog's death.
        os.kill(watchdog_id(stage), signal.SIGKILL)
        stage.onboard.kill()
        assert stopped_by_zero_moves(stage)
        bridge.terminate()
        assert bridge.wait(30) == 0


@pytest.mark.slow
def test_the_simulator_is_a_go2_with_two_cameras_in_a_namespace(tmp_path):
    domain, rig, config, log = unused_domain(), tmp_path / "rig.toml", tmp_path / "robot.toml", tmp_path / "log"
    config.write_text(tomli_w.dumps(GO2 | {"rig": "rig.toml", "dds": GO2["dds"] | {"namespace": "dog"}}))
    node = Node(domain, namespace="dog")
    odometry, status = node.reader("/odom", Odometry), StatusReader(node)
    robot = "--go2", "--cameras", 2, "--baseline", 0.05, "--namespace", "dog", "--write-rig", rig
    with trisight("simulate", *robot, "--scene", "open floor", "--frame-hz", 8, domain=domain, log=log):
        wait_for(rig.exists, "the simulator's rig")
        with trisight("run", "--config", config, domain=domain, log=log):
            wait_for(lambda: (message := odometry.newest()) and message.planar()[0][0] > 0.1, "a walk")
            assert status.wait(30)
    assert (load_rig(rig).cameras, load_rig(rig).baseline_m) == (2, 0.05)
