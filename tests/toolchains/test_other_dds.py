"""Peers that are not our own copy of cyclonedds."""

import subprocess
import time
from pathlib import Path

from onboard.drivers.robots import go2
from onboard.drivers.robots.base import Base, DdsSettings
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Odometry
from tools.bench.rehearsal import wait_for
from tools.processes import isolated_environment, unused_domain

ROOT = Path(__file__).parents[2]
OLD_PEER = """
import importlib.metadata, time
from onboard.drivers.robots import go2
from onboard.drivers.ros import dds
assert importlib.metadata.version("cyclonedds").startswith("0.10")
node = dds.Node()
requests, echo = node.reader(go2.REQUEST_TOPIC, go2.Request), node.writer("/echo", go2.Request)
for _ in range(6000):
    time.sleep(0.01)
    for request in requests.take():
        echo.write(request)
"""


def test_twist_and_odometry_cross_to_fast_dds_and_back(tmp_path):
    source, domain = Path(__file__).with_name("fast_dds_peer.cpp"), unused_domain()
    subprocess.run(
        ["g++", "-std=c++14", source, "-o", tmp_path / "peer", "-lfastrtps", "-lfastcdr", "-pthread"], check=True
    )
    node, poses, desired = Node(domain), [], []
    base, ours = Base(node, DdsSettings()), node.writer("/bridge_odom", Odometry)

    def answered():
        base.send((0.5, -0.25))
        ours.write(Odometry.of(1.0, (3.5, 0, 0)))
        time.sleep(0.02)
        poses.extend(base.odometry())
        desired.extend(filter(None, [base.desired()]))
        return desired and poses and poses[-1].pose.pose.position.z == 3.5

    with subprocess.Popen([tmp_path / "peer", str(domain)], stdin=subprocess.PIPE):
        wait_for(answered, "Fast DDS's answers")
    assert desired[-1] == (1.0, -0.5)
    assert (poses[-1].planar(), poses[-1].header.time_s) == (((0.5, -0.25, 0), (0, 0)), 7.5)


def test_a_cyclone_0_10_peer_survives_our_byte_sequences():
    """It is the Python 3.10 environment of `make test-py310`, which has the Jetson's and Unitree's series."""
    node = Node(domain := unused_domain())
    base, echo = Base(node, DdsSettings(command_type="go2")), node.reader("/echo", go2.Request)
    peer = subprocess.Popen(
        [ROOT / ".venv-py310/bin/python", "-c", OLD_PEER], env=isolated_environment(domain), cwd=ROOT
    )
    try:
        wait_for(lambda: base.send((0.1, 0.0)) or echo.newest() or peer.poll() is not None, "an echo")
        assert peer.poll() is None
    finally:
        peer.kill()
        peer.wait()
