import json
import math
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from onboard.drivers.cameras.image_topic import ImageTopic, to_grey
from onboard.drivers.robots import go2
from onboard.drivers.robots.base import Base, DdsSettings
from onboard.drivers.ros.dds import Node, domain_id
from onboard.drivers.ros.messages import Header, Image, Quaternion, Time, Twist, TwistStamped
from onboard.errors import InputError
from onboard.rig import rotation
from onboard.running.telemetry import laser_scan
from tests.support.images import texture
from tools.bench.rehearsal import wait_for
from tools.processes import unused_domain
from tools.simulator.go2 import state

TWIST = "000000000000e03f" + "00" * 32 + "000000000000d0bf"


def test_twists_have_ros_2s_bytes():
    twist = Twist.of((0.5, -0.25))
    assert twist.serialize().hex() == "00010000" + TWIST
    stamped = TwistStamped(Header(Time(1, 2), "base_link"), twist)
    assert stamped.serialize().hex() == "0001000001000000020000000a000000" + b"base_link".hex() + "00" * 3 + TWIST


@given(st.floats(-3, 3), st.floats(-1.5, 1.5), st.floats(-3, 3))
def test_quaternions_follow_rep_103(roll, pitch, yaw):
    q = Quaternion.of(roll, pitch, yaw)
    axis, x = np.array([q.x, q.y, q.z]), np.array([0.3, 0.5, 0.8])
    assert x + 2 * np.cross(axis, np.cross(axis, x) + q.w * x) == pytest.approx(rotation(roll, pitch, yaw) @ x)
    assert q.angles() == pytest.approx((roll, pitch, yaw), abs=1e-9)


def test_an_empty_quaternion_is_no_attitude():
    assert all(map(math.isnan, Quaternion(0, 0, 0, 0).angles()))


@pytest.mark.parametrize(
    ("encoding", "big", "convert"),
    [
        ("mono8", 0, lambda grey: grey),
        ("mono16", 1, lambda grey: (grey * np.uint16(257)).astype(">u2")),
        ("16UC1", 0, lambda grey: grey.astype("<u2") << 2),
        ("bgr8", 0, lambda grey: np.dstack([grey] * 3)),
        ("rgba8", 0, lambda grey: np.dstack([grey] * 4)),
    ],
)
def test_padded_tiles_cross_real_dds_in_each_encoding(encoding, big, convert):
    grey, node = texture(20, 128), Node(unused_domain())
    rows = np.pad(convert(grey).view(np.uint8).reshape(20, -1), ((0, 0), (0, 6)))
    camera, writer = ImageTopic(node, "/image", (3, 0, 1), 4), node.writer("/image", Image)
    assert camera.newest(0.01) is None
    wait_for(lambda: writer.readers, "discovery")
    writer.write(Image(Header(), 20, 128, encoding, big, rows.shape[1], rows.tobytes()))
    np.testing.assert_array_equal(camera.newest(5).images, [grey[:, 96:], grey[:, :32], grey[:, 32:64]])


@pytest.mark.parametrize(("encoding", "size", "message"), [("32FC1", 12, "mono8"), ("mono8", 11, "11 bytes")])
def test_an_image_that_cannot_be_read_is_refused(encoding, size, message):
    with pytest.raises(InputError, match=message):
        to_grey(Image(Header(), 2, 6, encoding, 0, 6, bytes(size)))


def test_stamped_twists_go_in_and_out():
    node = Node(unused_domain())
    base = Base(node, DdsSettings(desired_type="twist-stamped", command_type="twist-stamped"))
    operator, robot = node.writer("/cmd_vel_desired", TwistStamped), node.reader("/cmd_vel", TwistStamped)
    wait_for(lambda: base.peers() == (1, 1), "discovery")
    operator.write(TwistStamped(Header(), Twist.of((0.4, 0.1))))
    base.send(base.desired())
    message = robot.newest()
    assert (message.command, message.header.frame_id) == ((0.4, 0.1), "base_link") and base.desired() is None


def test_the_go2_is_driven_and_heard_through_its_sport_api():
    node = Node(unused_domain())
    base = Base(node, DdsSettings(command_type="go2"))
    requests, states = node.reader(go2.REQUEST_TOPIC, go2.Request, 8), node.writer(go2.STATE_TOPIC, go2.SportModeState)
    wait_for(lambda: states.readers and requests.writers, "discovery")
    for command in ((0.3, -0.2), (0.0, 0.0), (0.0, 0.0)):
        base.send(command)
    heard = [(r.header.identity.api_id, r.header.policy.noreply, json.loads(r.parameter)) for r in requests.take()]
    assert heard == [
        (1008, True, {"x": 0.3, "y": 0, "z": -0.2}),
        (1008, True, {"x": 0, "y": 0, "z": 0}),
        (1008, True, {"x": 0, "y": 0, "z": 0}),
    ]
    states.write(state(5.0, (1, 2, 0.3), (0.1, 0.2), (0, 0)))
    pose, attitude = base.odometry()[0].planar()
    assert (*pose, *attitude) == pytest.approx((1, 2, 0.3, 0.1, 0.2))


def test_a_scan_holds_the_nearest_point_of_each_degree():
    scan = laser_scan(np.array([[2.0, 1.0, 0.0], [0.0, 0.0, 0.5]]), Header())
    found = {
        round(math.degrees(scan.angle_min + i * scan.angle_increment)): r
        for i, r in enumerate(scan.ranges)
        if r < math.inf
    }
    assert found == {0: 1.0, 90: 0.5}


def test_the_manuals_nav2_layer_suits_the_scan():
    """Nav2 ends an infinite beam at range_max, and drops points outside either pair of heights."""
    (text,) = re.findall(r"```yaml\n(.*?)```", (Path(__file__).parents[4] / "docs/ros2.md").read_text(), re.S)
    layer, scan = yaml.safe_load(text)["trisight_layer"], laser_scan(np.zeros((2, 0)), Header())
    source, tilted_m = layer[layer["observation_sources"]], scan.range_max * math.sin(0.4)
    assert source["topic"] == DdsSettings().scan_topic and set(scan.ranges) == {math.inf} and source["inf_is_valid"]
    assert source["obstacle_max_range"] < source["raytrace_max_range"] < scan.range_max
    assert all(min(-each["min_obstacle_height"], each["max_obstacle_height"]) > tilted_m for each in (layer, source))


@pytest.mark.parametrize("text", ["-1", "233", "seven"])
def test_a_bad_domain_is_named(monkeypatch, text):
    monkeypatch.setenv("ROS_DOMAIN_ID", text)
    with pytest.raises(InputError, match="ROS_DOMAIN_ID"):
        domain_id()


AFTER_ANOTHER_NODE = """
import gc, sys, time
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Bool, Twist

def echo(node, topic, message):
    reader, writer = node.reader(topic, type(message)), node.writer(topic, type(message))
    return lambda: writer.write(message) or reader.newest().sample_info.instance_handle

first, second = echo(Node(int(sys.argv[1])), "a", Bool(True)), echo(Node(int(sys.argv[1])), "b", Twist())
first()
before = second()
del first
gc.collect()
time.sleep(0.3)
print(second() == before)
"""


def test_a_topic_does_not_read_the_freed_type_of_one_that_has_gone():
    spoil_what_is_freed = {"MALLOC_PERTURB_": "165", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}
    command = [sys.executable, "-c", AFTER_ANOTHER_NODE, str(unused_domain())]
    assert subprocess.check_output(command, env=os.environ | spoil_what_is_freed, text=True) == "True\n"
