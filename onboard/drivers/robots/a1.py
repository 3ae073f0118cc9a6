"""What the A1's packets mean, in SI units and ROS frames."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np
from pydantic import Field, PositiveFloat

from onboard.drivers.address import Address
from onboard.drivers.robots.a1_packets import PROTOCOLS, REMOTE, ProtocolName, decode, encode
from onboard.errors import InputError
from onboard.model import Model
from onboard.safety.reasons import STOP, Command, compact, spread

STICK_DEAD_ZONE = 0.08
TROT = 1
FULL_SIDEWAYS_M_S = 0.4
"""Unconfirmed: what a sideways command of 1 gives in protocol 3.2."""


class Mode(IntEnum):
    """The only modes that are ever sent. Others include lying down, and a backflip."""

    IDLE = 0
    STAND = 1
    WALK = 2


class A1Settings(Model):
    """Settings marked "unconfirmed" rest on no document of Unitree's: check them on the robot."""

    robot: Address = "127.0.0.1:8082"
    """HOST:PORT of the robot's sport controller. docs/first-walk.md has the A1's own."""
    protocol: ProtocolName = "3.3.1"
    """The SDK packet format, which the robot's sport firmware decides."""
    local_port: int | None = Field(default=None, ge=0, le=65535)
    """8080 for 3.2 and 8090 for the others, unless given. Unconfirmed: whether the robot cares."""
    max_forward_m_s: float = Field(default=1.0, ge=0, le=3)
    """The bridge's own limit, whatever it is sent."""
    max_reverse_m_s: float = Field(default=0.3, ge=0, le=3)
    """Likewise, backward."""
    max_sideways_m_s: float = Field(default=0.3, ge=0, le=3)
    """Likewise, sideways."""
    max_turn_rad_s: float = Field(default=1.5, ge=0, le=6)
    """Likewise, turning."""
    watchdog_s: float = Field(default=0.2, ge=0.02, le=1)
    """The velocity is zero from this long after the last command."""
    rest_mode: Literal["idle", "stand"] = "idle"
    """The mode sent once the robot has stopped."""
    full_scale: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (1.0, 0.7, 2.094)
    """Unconfirmed, 3.2 only: the forward and backward m/s, and the rad/s, that a command of 1 gives."""
    turn_sign: Literal[1, -1] = 1
    """Unconfirmed: 1 if a positive turn is anticlockwise and a positive sidestep leftward, in commands and odometry."""
    attitude_signs: tuple[Literal[1, -1], Literal[1, -1]] = (1, 1)
    """Unconfirmed: 1 if positive roll is right side down, and 1 if positive pitch is nose down."""
    body_height: float = Field(default=0.0, ge=-0.2, le=0.1)
    """Unconfirmed: taken to be an offset from the normal height."""
    odometry: Literal["position", "velocity"] = "position"
    """Unconfirmed: use the reported position, or sum the reported velocity if that is not in the IMU's frame."""
    sticks: bool = True
    """Publish the remote's left stick (speed) and right stick (turn) as the desired command, while they are pushed."""


@dataclass(frozen=True)
class State:
    position_m: tuple[float, float]
    angles_rad: tuple[float, float, float]
    velocity: tuple[float, float, float]
    """Forward and sideways in m/s, and the turn rate."""
    sticks: Command


def limited(command: Command, settings: A1Settings) -> Command:
    if not all(map(math.isfinite, command)):
        return STOP
    speed, side, turn = spread(command)
    speed = min(max(speed, -settings.max_reverse_m_s), settings.max_forward_m_s)
    side = min(max(side, -settings.max_sideways_m_s), settings.max_sideways_m_s)
    return compact((speed, side, min(max(turn, -settings.max_turn_rad_s), settings.max_turn_rad_s)))


def command_packet(mode: Mode, command: Command, settings: A1Settings) -> bytes:
    speed, side, turn = spread(limited(command, settings) if mode is Mode.WALK else STOP)
    side, turn = side * settings.turn_sign + 0.0, turn * settings.turn_sign + 0.0
    fields: dict[str, object] = {"mode": Mode(mode), "bodyHeight": settings.body_height}
    if settings.protocol == "3.2":
        forward, backward, turning = settings.full_scale
        shares = np.clip(
            [speed / (forward if speed > 0 else backward), side / FULL_SIDEWAYS_M_S, turn / turning], -1, 1
        )
        fields |= {"forwardSpeed": shares[0], "sideSpeed": shares[1], "rotateSpeed": shares[2]}
    else:
        fields |= {"gaitType": TROT * (mode is Mode.WALK), "velocity": (speed, side), "yawSpeed": turn}
    return encode(PROTOCOLS[settings.protocol].command, fields)


def read_state(packet: bytes, settings: A1Settings) -> State:
    record = decode(PROTOCOLS[settings.protocol].state, packet)
    if settings.protocol == "3.2":
        names = "forwardPosition", "sidePosition", "forwardSpeed", "sideSpeed", "rotateSpeed"
        motion = [record[name].item() for name in names]
    else:
        motion = [*record["position"][:2].tolist(), *record["velocity"][:2].tolist(), record["yawSpeed"].item()]
    angles = record["imu.rpy"].tolist()
    if not all(map(math.isfinite, motion + angles)):
        raise InputError("a state packet holds a number that is not finite")
    (x, y, ahead, aside, turn), (roll, pitch, yaw), sign = motion, angles, settings.turn_sign
    roll, pitch = roll * settings.attitude_signs[0], pitch * settings.attitude_signs[1]
    return State(
        (x, y * sign), (roll, pitch, yaw * sign), (ahead, aside * sign, turn * sign), _sticks(record, settings)
    )


def _sticks(record: np.void, settings: A1Settings) -> Command:
    remote = np.frombuffer(record["wirelessRemote"].tobytes(), REMOTE, 1)[0]
    ahead, right = (
        value if STICK_DEAD_ZONE < abs(value) <= 1.01 else 0.0 for value in (remote["ly"].item(), remote["rx"].item())
    )
    full_m_s = settings.max_forward_m_s if ahead > 0 else settings.max_reverse_m_s
    return ahead * full_m_s, -right * settings.max_turn_rad_s
