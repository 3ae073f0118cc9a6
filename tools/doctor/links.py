"""Checks of what trisight talks to: the robot, DDS peers, the stop button and the trainer."""

import contextlib
import time

import numpy as np

from onboard.drivers.dds import domain_id
from onboard.drivers.link import RobotLink
from onboard.drivers.link_keys import RobotKeys, load_keys
from onboard.drivers.stop_button import StopButton
from tools.doctor.setup import LISTEN_S, Check, Finding, Setup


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
    topics, (operators, listeners) = setup.config.dds, setup.base.peers()
    text = f"{operators} publishing {topics.desired_topic}, {listeners} listening for commands"
    if not listeners:
        return Finding(
            "FAIL", text, "Start the bridge or base, and check dds.command_type: Twist and TwistStamped do not mix."
        )
    return (
        Finding("ok", text) if operators else Finding("warn", text, "Start trisight teleop, Nav2 or a joystick node.")
    )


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
    Check("stop button", button),
    Check("trainer", trainer, "Copy this robot's file from trisight pair again."),
)
