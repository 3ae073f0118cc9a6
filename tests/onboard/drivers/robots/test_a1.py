import contextlib
import json
import math
import socket

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from onboard.drivers.robots.a1 import A1Settings, Mode, command_packet, read_state
from onboard.drivers.robots.a1_bridge import Bridge, connect
from onboard.drivers.robots.a1_packets import PROTOCOLS, crc, decode, encode
from onboard.drivers.robots.base import DdsSettings
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Odometry, TFMessage, Twist
from onboard.errors import BackendError, InputError
from tests.support.images import DATA, needs_data
from tools.bench.rehearsal import wait_for
from tools.processes import unused_domain
from tools.simulator.a1 import SimulatedA1


def vectors():
    versions = json.loads((DATA / "a1_vectors.json").read_text())["versions"]
    return [(PROTOCOLS[name.lstrip("v")], content) for name, content in versions.items()]


@needs_data
def test_the_encoder_matches_all_36_captures():
    captures = [(protocol, capture) for protocol, content in vectors() for capture in content["commands"]]
    assert len(captures) == 36
    for protocol, capture in captures:
        assert encode(protocol.command, capture["fields"]).hex() == capture["hex"], capture["name"]


@needs_data
def test_the_decoder_accepts_and_rejects_the_vendors_state_packets():
    for protocol, content in vectors():
        accepted, flipped = content["states"]
        record = decode(protocol.state, bytes.fromhex(accepted["hex"]))
        for name in accepted["fields"].keys() & set(protocol.state.names):
            np.testing.assert_array_equal(record[name], accepted["fields"][name], name)
        assert read_state(bytes.fromhex(accepted["hex"]), A1Settings(protocol=protocol.name)).sticks[
            0
        ] == pytest.approx(accepted["remote"]["ly"] * (1.0 if accepted["remote"]["ly"] > 0 else 0.3))
        with pytest.raises(InputError, match="CRC"):
            decode(protocol.state, bytes.fromhex(flipped["hex"]))


def test_sizes_and_the_crc_of_an_empty_command():
    assert [(p.command.itemsize, p.state.itemsize) for p in PROTOCOLS.values()] == [(143, 256), (113, 265), (113, 1025)]
    assert (crc(bytes(143)), crc(bytes(113))) == (0x98333311, 0x3040C10F)


@given(st.sampled_from(list(PROTOCOLS)), st.binary(max_size=1100), st.integers(0, 10**6))
def test_random_bytes_never_crash_the_parser_even_with_a_good_crc(name, noise, seed):
    body = np.random.default_rng(seed).bytes(PROTOCOLS[name].state.itemsize)
    with pytest.raises(InputError):
        read_state(noise, A1Settings(protocol=name))
    with contextlib.suppress(InputError):
        state = read_state(body[:-4] + crc(body).to_bytes(4, "little"), A1Settings(protocol=name))
        assert all(map(math.isfinite, (*state.position_m, *state.angles_rad, *state.velocity, *state.sticks)))


@given(st.sampled_from(Mode), st.floats(), st.floats())
def test_any_command_gives_an_allowed_mode_within_the_limits(mode, speed, turn):
    record = decode(PROTOCOLS["3.3.1"].command, command_packet(mode, (speed, turn), A1Settings()))
    assert record["mode"] in (0, 1, 2) and -0.3001 <= record["velocity"][0] <= 1 and abs(record["yawSpeed"]) <= 1.5


def test_a_backflip_cannot_be_sent():
    with pytest.raises(ValueError, match="not a valid Mode"):
        command_packet(9, (0.0, 0.0), A1Settings())


@contextlib.contextmanager
def bridged(robot_speaks, bridge_speaks):
    node = Node(unused_domain())
    with contextlib.closing(SimulatedA1(robot_speaks)) as a1, connect("127.0.0.1", a1.port, 0) as channel:
        yield a1, Bridge(channel, node, A1Settings(protocol=bridge_speaks), DdsSettings()), node


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_commands_go_out_state_comes_back_and_the_watchdog_bites_at_200_ms(protocol):
    with bridged(protocol, protocol) as (a1, bridge, node):
        commands, odometry, desired = (
            node.writer("/cmd_vel", Twist),
            node.reader("/odom", Odometry),
            node.reader("/cmd_vel_desired", Twist),
        )
        transforms = node.reader("/tf", TFMessage)
        wait_for(lambda: commands.readers, "discovery")

        def tick(now_s):
            bridge.tick(now_s)
            return a1.exchange((1.0, 2.0, 0.5), (0.02, -0.03), (0.2, 0.1))

        assert tick(1e9) == (0, 0) and a1.wire[-1][1] == Mode.IDLE
        commands.write(Twist.of((-0.2, 9.0)))
        a1.sticks = 0.5, -1.0
        assert tick(1e9 + 0.02) == pytest.approx((-0.2, 1.5))
        assert tick(1e9 + 0.19) == pytest.approx((-0.2, 1.5))
        assert tick(1e9 + 0.2) == (0, 0) and a1.wire[-1][1] == Mode.WALK
        assert tick(1e9 + 1) == (0, 0) and a1.wire[-1][1] == Mode.IDLE
        pose, attitude = odometry.newest().planar()
        assert (*pose, *attitude) == pytest.approx((1.0, 2.0, 0.5, 0.02, -0.03))
        assert transforms.newest().transforms[0].transform.translation.y == 2.0
        assert desired.newest().command == (0.5, 1.5)
        commands.write(Twist.of((0.1, -0.9, 0.2)))
        assert tick(1e9 + 1.02) == pytest.approx((0.1, -0.3, 0.2))


@pytest.mark.parametrize(("robot", "hint"), [("3.2", "--protocol 3.2 or 3.3.4"), ("3.3.4", "size of protocol 3.3.4")])
def test_a_robot_that_speaks_another_format_is_reported_with_the_other_protocols(robot, hint, caplog):
    with bridged(robot, "3.3.1") as (a1, bridge, _):
        for now_s in (1e9, 1e9 + 11):
            bridge.tick(now_s)
            a1.exchange((0, 0, 0), (0, 0), (0, 0))
    assert "does not answer in protocol 3.3.1" in caplog.text and hint in caplog.text


def test_a_local_port_that_is_taken_is_named():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        with pytest.raises(BackendError, match=f"local UDP port {taken.getsockname()[1]} cannot be used"):
            connect("127.0.0.1", 9, taken.getsockname()[1])
