"""Checks of what trisight talks to: the robot, DDS peers, the stop button and the trainer."""

import contextlib
import time

import numpy as np

from onboard.drivers.robots import a1_bridge, neighbours
from onboard.drivers.robots.base import COMMAND_KINDS
from onboard.drivers.robots.stop_button import StopButton
from onboard.drivers.ros.dds import domain_id
from onboard.drivers.ros.dds_setup import SOCKET_BUFFER_BYTES
from onboard.drivers.ros.twists import KINDS
from onboard.drivers.trainer.link import RobotLink
from onboard.drivers.trainer.link_keys import RobotKeys, load_keys
from tools.doctor.setup import LISTEN_S, Check, Finding, Setup

DISCOVERY_S = 0.5
BUFFERED_BYTES_A_PIXEL = 6
"""Two frames in colour."""


def robot(setup: Setup) -> Finding:
    base, count, deadline_s = setup.base, 0, time.monotonic() + LISTEN_S
    while time.monotonic() < deadline_s:
        count += len(base.odometry())
        time.sleep(0.01)
    if count == 0:
        step = "Start trisight a1-bridge and read what it says, or start your base's driver in the same ROS_DOMAIN_ID."
        return Finding("FAIL", f"no odometry in DDS domain {domain_id()}", step)
    slow = count / LISTEN_S < 1.5 / setup.config.supervisor.odometry_timeout_s
    return Finding("FAIL" if slow else "ok", f"odometry at {count / LISTEN_S:.0f} Hz", "Publish it at 50 Hz." * slow)


def peers(setup: Setup) -> Finding:
    topics, node = setup.config.dds, setup.node
    _ = setup.base  # Its readers' types are compared with their writers'.
    time.sleep(DISCOVERY_S)
    operators = [each for each in node.graph.on(node.dds_name(topics.desired_topic), writes=True) if each.kind in KINDS]
    readers = node.graph.on(node.dds_name(topics.output_topic), writes=False)
    # The A1 bridge takes either type.
    ours = COMMAND_KINDS[topics.command_type].__idl_typename__
    listeners = [each for each in readers if each.kind == ours or (each.trisight or "").endswith(a1_bridge.NODE)]
    text = (
        f"{len(operators)} publishing {node.full_name(topics.desired_topic)}, {len(listeners)} listening for commands"
    )
    if bypass := neighbours.bypass(node, topics):
        return Finding("FAIL", bypass, f"Stop it, or remap its output to {node.full_name(topics.desired_topic)}.")
    if readers and not listeners:
        theirs = neighbours.type_name(readers[0].kind)
        text = f"{node.full_name(topics.output_topic)} is read as {theirs}, not {neighbours.type_name(ours)}"
        return Finding("FAIL", text, "Set dds.command_type to the base's type.")
    if mismatches := neighbours.mismatches(node, topics):
        return Finding("FAIL", "; ".join(mismatches), "Check the topics' names in the configuration.")
    if not listeners:
        return Finding("FAIL", text, "Start the bridge or base, in the same ROS_DOMAIN_ID and dds.namespace.")
    return (
        Finding("ok", text) if operators else Finding("warn", text, "Start trisight teleop, Nav2 or a joystick node.")
    )


def socket_buffer(setup: Setup) -> Finding:
    """An image comes as one burst of datagrams, and is lost whole if the socket cannot hold it."""
    if "topic" not in setup.config.camera.source:
        return Finding("ok", "no images come by DDS")
    try:
        limit = int((setup.root / "proc/sys/net/core/rmem_max").read_text())
    except (OSError, ValueError):
        return Finding("warn", "net.core.rmem_max cannot be read", "Check it on the host, if images are lost.")
    rig = setup.config.load_rig()
    needed = min(BUFFERED_BYTES_A_PIXEL * rig.cameras * rig.raw_shape[0] * rig.raw_shape[1], SOCKET_BUFFER_BYTES)
    if limit >= needed:
        return Finding("ok", f"net.core.rmem_max is {limit}")
    setting = f"net.core.rmem_max={SOCKET_BUFFER_BYTES}"
    step = f"Run: echo {setting} | sudo tee /etc/sysctl.d/60-trisight.conf && sudo sysctl --system"
    return Finding("warn", f"net.core.rmem_max is {limit}, and images may be lost under {needed}", step)


def button(setup: Setup) -> Finding:
    if setup.config.stop_button is None:
        return Finding("warn", "none is configured", "Wire one as docs/hardware.md shows, before the first walk.")
    if setup.running:
        closed = setup.running["reason"] != "STOP_BUTTON"
    else:
        with contextlib.closing(StopButton(setup.config.stop_button)) as button:
            for _ in range(5):
                button.poll()
            closed = np.isfinite(button.closed_at_s)
    step = "Release it, check its wires and that this user is in the dialout group, then run trisight reset."
    return Finding("ok", "released") if closed else Finding("FAIL", "pressed, cut or unplugged", step)


def trainer(setup: Setup) -> Finding:
    settings = setup.config.trainer
    if settings.keys is None:
        return Finding("ok", "none is configured: the robot keeps the weights that it has")
    with contextlib.closing(RobotLink(settings.address, load_keys(settings.keys, RobotKeys))) as link:
        if link.connected(LISTEN_S):
            return Finding("ok", f"{settings.address} accepts this robot's key")
    step = "Start trisight train --listen 0.0.0.0:5741 there, with the keys from the same trisight pair."
    return Finding("warn", f"{settings.address} does not answer, or refuses this robot's key", step)


CHECKS = (
    Check("robot", robot, "Check CYCLONEDDS_URI."),
    Check("DDS peers", peers, "Check CYCLONEDDS_URI."),
    Check("DDS buffer", socket_buffer),
    Check("stop button", button),
    Check("trainer", trainer, "Copy this robot's file from trisight pair again."),
)
