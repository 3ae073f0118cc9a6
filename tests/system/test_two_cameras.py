"""`trisight run` and `doctor` on a pair of ROS 2 cameras, with no rig file."""

import contextlib
import time

import cv2
import numpy as np
import tomli_w

from onboard.config import load_config
from onboard.drivers.cameras.camera_messages import CameraInfo, CompressedImage
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Header, Odometry, Twist
from onboard.drivers.trainer.link import Kind, unpack
from onboard.drivers.trainer.link_keys import TrainerKeys, load_keys, pair
from onboard.perception.sample import Sample
from onboard.rig import Rig
from onboard.running.workers import Workers
from onboard.safety.reasons import STOP
from tests.support.ros_cameras import camera_infos
from tools.bench.rehearsal import WALK, wait_for
from tools.console.status import StatusReader
from tools.doctor import Doctor
from tools.offboard_trainer.link import TrainerLink
from tools.processes import free_port, trisight, unused_domain
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.scenes import paper_scene

RIG = Rig.ideal(480, 300, 324.0, baseline_m=0.05, cameras=2)
TOPICS = [f"/stereo/{side}/image_rect/compressed" for side in RIG.view_names]
LIMITS = ("frame_timeout_s", "odometry_timeout_s", "desired_timeout_s", "overrun_s")


class Robot:
    """On a stand, before open floor."""

    def __init__(self, node, stack):
        cameras, world = Cameras(RIG, Sensor(), np.random.default_rng(0)), paper_scene("open floor", 0).world
        self._frames = [[cv2.imencode(".png", v)[1].tobytes() for v in cameras.capture(world, Body())] for _ in "ab"]
        self._images = [node.writer(topic, CompressedImage) for topic in TOPICS]
        self._infos = [node.writer(f"/stereo/{side}/camera_info", CameraInfo) for side in RIG.view_names]
        self._odometry, self._desired = node.writer("/odom", Odometry), node.writer("/cmd_vel_desired", Twist)
        self.desired, self.right_late_s, workers = STOP, 0.0, Workers()
        stack.callback(workers.stop)
        workers.start("cameras", self._show, 0.1)
        workers.start("base", self._stand, 0.02)

    def _show(self):
        self._frames.reverse()
        now_s = time.time()
        for index, info in enumerate(camera_infos(RIG)):
            header = Header.at(now_s - index * self.right_late_s)
            self._images[index].write(CompressedImage(header, "png", self._frames[0][index]))
            self._infos[index].write(info)

    def _stand(self):
        self._odometry.write(Odometry.of(time.time(), (0.0, 0.0, 0.0)))
        self._desired.write(Twist.of(self.desired))


def test_a_pair_walks_and_sends_samples_and_stops_when_out_of_step(tmp_path, monkeypatch):
    (trainer_keys, robot_keys), address = pair(tmp_path, "one"), f"127.0.0.1:{free_port()}"
    settings = {
        "camera": {"source": "topics", "topics": TOPICS},
        "mount": {"height_m": RIG.height_m},
        "trainer": {"keys": str(robot_keys), "address": address},
        "supervisor": dict.fromkeys(LIMITS, 1.0),  # A busy test machine must not be mistaken for a fault.
    }
    (config := tmp_path / "robot.toml").write_text(tomli_w.dumps(settings))
    monkeypatch.setenv("ROS_DOMAIN_ID", str(domain := unused_domain()))
    with contextlib.ExitStack() as stack:
        robot = Robot(node := Node(domain), stack)
        link = stack.enter_context(contextlib.closing(TrainerLink(address, load_keys(trainer_keys, TrainerKeys))))
        stack.enter_context(trisight("run", "--config", config, domain=domain, log=tmp_path / "run.log"))
        commands, status = node.reader("/cmd_vel", Twist), StatusReader(node)

        def walks():
            for robot.desired in (STOP, WALK):
                time.sleep(0.2)
            return (message := commands.newest()) and message.command[0] > 0

        wait_for(walks, "the robot to walk")
        sample = Sample.from_bytes(unpack(link.receive(60)[0].message, Kind.SAMPLE)[1])
        assert sample.left.shape == (200, 320) and sample.labelled.mean() > 0.2

        doctor = Doctor(load_config(config))
        findings = doctor.rig(), doctor.cameras(), doctor.alignment()
        assert [finding.level for finding in findings] == ["ok"] * 3, findings
        assert "2 cameras, 320x200, baseline 50.0 mm" in findings[0].text and "the two views" in findings[2].text

        robot.right_late_s = 0.03
        wait_for(lambda: any("out of step" in report["warning"] for report in status.take()), "the cause to be named")
        assert commands.newest().command == STOP
