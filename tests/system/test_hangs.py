"""A solver that hangs and a thread that dies, in the real process loop."""

import threading
import time

import pytest

from onboard.config import Config
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Odometry, Twist
from onboard.pipeline import Pipeline
from onboard.rig import Rig
from onboard.rig_file import save_rig
from onboard.running import process
from onboard.running.workers import Workers
from onboard.safety.reasons import STOP, Decision, Reason
from tests.support.images import rendered, save_folders
from tools.bench.rehearsal import wait_for
from tools.processes import unused_domain


@pytest.mark.parametrize("broken", ["decide", "observe"])
def test_the_robot_is_stopped_all_the_same(tmp_path, monkeypatch, broken):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(domain := unused_domain()))
    save_rig(Rig.ideal(), tmp_path / "rig.toml")
    camera = {
        "source": "folders",
        "folder": save_folders(tmp_path, [rendered("open floor")]),
        "loop": True,
        "rate_hz": 5,
    }
    limits = {"frame_timeout_s": 2, "odometry_timeout_s": 1, "desired_timeout_s": 1}
    config = Config(rig=tmp_path / "rig.toml", state_folder=tmp_path, camera=camera, supervisor=limits)
    node, world, terminate, outcome = Node(domain), Workers(), threading.Event(), []
    odometry, desired, commands = (
        node.writer("/odom", Odometry),
        node.writer("/cmd_vel_desired", Twist),
        node.reader("/cmd_vel", Twist),
    )
    world.start("odometry", lambda: odometry.write(Odometry.of(time.time(), (0, 0, 0))), 0.02)
    world.start("operator", lambda: desired.write(Twist.of((0.2 * (time.time() % 1 > 0.3), 0.0))), 0.02)
    runner = threading.Thread(target=lambda: outcome.append(process.run(config, terminate)))
    runner.start()
    try:
        wait_for(lambda: (message := commands.newest()) and message.command[0] > 0, "a walk")
        entered = threading.Event()

        def hang_or_die(*_):
            entered.set()
            if broken == "observe":
                raise RuntimeError("a bug")
            terminate.wait()
            return Decision.stop(Reason.SOLVER_FAILED)

        monkeypatch.setattr(Pipeline, broken, hang_or_die)
        assert entered.wait(30)
        commands.take()
        wait_for(lambda: (message := commands.newest()) and message.command == STOP, "a stop")
        if broken == "observe":
            runner.join(30)
            assert outcome == [False]
    finally:
        terminate.set()
        runner.join(30)
        world.stop()
