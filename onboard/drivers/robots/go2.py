"""Unitree's sport API, as the Go2 and B2 speak it over DDS."""

import json
import time
from dataclasses import dataclass
from typing import Any

from cyclonedds.idl import IdlStruct, types

from onboard.drivers.ros.messages import Octet, Octets, Odometry
from onboard.safety.reasons import Command, spread

REQUEST_TOPIC, STATE_TOPIC = "/api/sport/request", "/sportmodestate"
GLOBAL_REQUEST_TOPIC, GLOBAL_STATE_TOPIC = f"/{REQUEST_TOPIC}", f"/{STATE_TOPIC}"
"""The robot knows no namespace."""
HEARTBEAT_TOPIC = "/trisight/go2_command"
"""Each command is repeated here for the watchdog, which could not tell our requests from other programs'."""
WATCHDOG_NODE = "trisight_go2_bridge"
MOVE, STOP_MOVE = 1008, 1003
Three: Any = types.array[types.float32, 3]
Four: Any = types.array[types.float32, 4]
Twelve: Any = types.array[types.float32, 12]
Forces: Any = types.array[types.int16, 4]


@dataclass
class RequestIdentity(IdlStruct, typename="unitree_api::msg::dds_::RequestIdentity_"):
    id: types.int64
    api_id: types.int64


@dataclass
class RequestLease(IdlStruct, typename="unitree_api::msg::dds_::RequestLease_"):
    id: types.int64


@dataclass
class RequestPolicy(IdlStruct, typename="unitree_api::msg::dds_::RequestPolicy_"):
    priority: types.int32
    noreply: bool


@dataclass
class RequestHeader(IdlStruct, typename="unitree_api::msg::dds_::RequestHeader_"):
    identity: RequestIdentity
    lease: RequestLease
    policy: RequestPolicy


@dataclass
class Request(IdlStruct, typename="unitree_api::msg::dds_::Request_"):
    header: RequestHeader
    parameter: str
    binary: Octets


@dataclass
class TimeSpec(IdlStruct, typename="unitree_go::msg::dds_::TimeSpec_"):
    sec: types.int32
    nanosec: types.uint32


@dataclass
class ImuState(IdlStruct, typename="unitree_go::msg::dds_::IMUState_"):
    quaternion: Four
    gyroscope: Three
    accelerometer: Three
    rpy: Three
    temperature: Octet


@dataclass
class PathPoint(IdlStruct, typename="unitree_go::msg::dds_::PathPoint_"):
    t_from_start: types.float32
    x: types.float32
    y: types.float32
    yaw: types.float32
    vx: types.float32
    vy: types.float32
    vyaw: types.float32


Path: Any = types.array[PathPoint, 10]


@dataclass
class SportModeState(IdlStruct, typename="unitree_go::msg::dds_::SportModeState_"):
    stamp: TimeSpec
    error_code: types.uint32
    imu_state: ImuState
    mode: Octet
    progress: types.float32
    gait_type: Octet
    foot_raise_height: types.float32
    position: Three
    body_height: types.float32
    velocity: Three
    yaw_speed: types.float32
    range_obstacle: Four
    foot_force: Forces
    foot_position_body: Twelve
    foot_speed_body: Twelve
    path_point: Path

    def odometry(self) -> Odometry:
        roll, pitch, yaw = (angle if abs(angle) < 1e6 else float("nan") for angle in self.imu_state.rpy)
        time_s, pose = self.stamp.sec + self.stamp.nanosec / 1e9, (self.position[0], self.position[1], yaw)
        return Odometry.of(time_s, pose, (roll, pitch), (self.velocity[0], self.yaw_speed))


def request(command: Command, previous: Command | None = None) -> Request:
    """Always a Move, whatever came before: StopMove would also reset the robot's gait, height and speed level."""
    header = RequestHeader(RequestIdentity(time.monotonic_ns(), MOVE), RequestLease(0), RequestPolicy(0, True))
    return Request(header, json.dumps(dict(zip("xyz", spread(command), strict=True))), [])
