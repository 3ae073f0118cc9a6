"""ROS 2 message types as cyclonedds writes them. Field order is the wire format."""

import math
from dataclasses import dataclass, field
from typing import Any

from cyclonedds.idl import IdlStruct, types

from onboard.safety.reasons import Command, compact, spread

# Cyclone 0.10 crashes on discovering version 11's uint8. Both accept `byte`, which 0.10 itself calls uint8.
Octet: Any = getattr(types, "byte", types.uint8)
Octets: Any = types.sequence[Octet]
Covariance: Any = types.array[types.float64, 36]
Floats: Any = types.sequence[types.float32]


@dataclass
class Time(IdlStruct, typename="builtin_interfaces::msg::dds_::Time_"):
    sec: types.int32 = 0
    nanosec: types.uint32 = 0


@dataclass
class Header(IdlStruct, typename="std_msgs::msg::dds_::Header_"):
    stamp: Time = field(default_factory=Time)
    frame_id: str = ""

    @classmethod
    def at(cls, time_s: float, frame_id: str = "base_link") -> "Header":
        return cls(Time(*divmod(round(time_s * 1e9), 10**9)), frame_id)

    @property
    def time_s(self) -> float:
        return self.stamp.sec + self.stamp.nanosec / 1e9


@dataclass
class Clock(IdlStruct, typename="rosgraph_msgs::msg::dds_::Clock_"):
    clock: Time


@dataclass
class Bool(IdlStruct, typename="std_msgs::msg::dds_::Bool_"):
    data: bool = False


@dataclass
class String(IdlStruct, typename="std_msgs::msg::dds_::String_"):
    data: str = ""


@dataclass
class Vector3(IdlStruct, typename="geometry_msgs::msg::dds_::Vector3_"):
    x: types.float64 = 0.0
    y: types.float64 = 0.0
    z: types.float64 = 0.0


@dataclass
class Point(IdlStruct, typename="geometry_msgs::msg::dds_::Point_"):
    x: types.float64 = 0.0
    y: types.float64 = 0.0
    z: types.float64 = 0.0


@dataclass
class Quaternion(IdlStruct, typename="geometry_msgs::msg::dds_::Quaternion_"):
    x: types.float64 = 0.0
    y: types.float64 = 0.0
    z: types.float64 = 0.0
    w: types.float64 = 1.0

    @classmethod
    def of(cls, roll: float, pitch: float, yaw: float) -> "Quaternion":
        (cr, sr), (cp, sp), (cy, sy) = ((math.cos(angle / 2), math.sin(angle / 2)) for angle in (roll, pitch, yaw))
        return cls(
            sr * cp * cy - cr * sp * sy,
            cr * sp * cy + sr * cp * sy,
            cr * cp * sy - sr * sp * cy,
            cr * cp * cy + sr * sp * sy,
        )

    def angles(self) -> tuple[float, float, float]:
        """Roll, pitch and yaw; NaN unless this is near enough a unit quaternion."""
        length = math.hypot(self.x, self.y, self.z, self.w)
        if not 0.9 < length < 1.1:
            return math.nan, math.nan, math.nan
        x, y, z, w = (part / length for part in (self.x, self.y, self.z, self.w))
        return (
            math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
            math.asin(min(max(2 * (w * y - z * x), -1), 1)),
            math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
        )


@dataclass
class Twist(IdlStruct, typename="geometry_msgs::msg::dds_::Twist_"):
    linear: Vector3 = field(default_factory=Vector3)
    angular: Vector3 = field(default_factory=Vector3)

    @classmethod
    def of(cls, command: Command) -> "Twist":
        forward, leftward, turn = spread(command)
        return cls(Vector3(x=forward, y=leftward), Vector3(z=turn))

    @property
    def motion(self) -> Command:
        """`command`, with the sideways speed if there is one."""
        return compact((self.linear.x, self.linear.y, self.angular.z))

    @property
    def command(self) -> tuple[float, float]:
        return self.linear.x, self.angular.z


@dataclass
class TwistStamped(IdlStruct, typename="geometry_msgs::msg::dds_::TwistStamped_"):
    header: Header
    twist: Twist

    @property
    def command(self) -> tuple[float, float]:
        return self.twist.command


@dataclass
class Pose(IdlStruct, typename="geometry_msgs::msg::dds_::Pose_"):
    position: Point
    orientation: Quaternion


@dataclass
class PoseWithCovariance(IdlStruct, typename="geometry_msgs::msg::dds_::PoseWithCovariance_"):
    pose: Pose
    covariance: Covariance = (0.0,) * 36


@dataclass
class TwistWithCovariance(IdlStruct, typename="geometry_msgs::msg::dds_::TwistWithCovariance_"):
    twist: Twist
    covariance: Covariance = (0.0,) * 36


@dataclass
class Odometry(IdlStruct, typename="nav_msgs::msg::dds_::Odometry_"):
    header: Header
    child_frame_id: str
    pose: PoseWithCovariance
    twist: TwistWithCovariance

    @classmethod
    def of(
        cls,
        time_s: float,
        pose: tuple[float, float, float],
        attitude: tuple[float, float] = (0.0, 0.0),
        velocity: Command = (0.0, 0.0),
    ) -> "Odometry":
        placed = PoseWithCovariance(Pose(Point(*pose[:2]), Quaternion.of(*attitude, pose[2])))
        return cls(Header.at(time_s, "odom"), "base_link", placed, TwistWithCovariance(Twist.of(velocity)))

    def planar(self) -> tuple[tuple[float, float, float], tuple[float, float]]:
        """(x, y, yaw) and (roll, pitch)."""
        position, (roll, pitch, yaw) = self.pose.pose.position, self.pose.pose.orientation.angles()
        return (position.x, position.y, yaw), (roll, pitch)


@dataclass
class Transform(IdlStruct, typename="geometry_msgs::msg::dds_::Transform_"):
    translation: Vector3
    rotation: Quaternion


@dataclass
class TransformStamped(IdlStruct, typename="geometry_msgs::msg::dds_::TransformStamped_"):
    header: Header
    child_frame_id: str
    transform: Transform


Transforms: Any = types.sequence[TransformStamped]


@dataclass
class TFMessage(IdlStruct, typename="tf2_msgs::msg::dds_::TFMessage_"):
    transforms: Transforms


@dataclass
class _ImageBytes(IdlStruct):
    header: Header
    height: types.uint32
    width: types.uint32
    encoding: str
    is_bigendian: Octet
    step: types.uint32
    data: bytes


@dataclass
class Image(IdlStruct, typename="sensor_msgs::msg::dds_::Image_"):
    """`data` is bytes. cyclonedds would make it a list, one Python int a pixel, so a twin type does the coding."""

    header: Header
    height: types.uint32
    width: types.uint32
    encoding: str
    is_bigendian: Octet
    step: types.uint32
    data: Octets

    def serialize(self, *arguments: Any, **options: Any) -> bytes:
        fields = self.header, self.height, self.width, self.encoding, self.is_bigendian, self.step, bytes(self.data)
        return _ImageBytes(*fields).serialize(*arguments, **options)

    @classmethod
    def deserialize(cls, *arguments: Any, **options: Any) -> "Image":
        twin = _ImageBytes.deserialize(*arguments, **options)
        return cls(twin.header, twin.height, twin.width, twin.encoding, twin.is_bigendian, twin.step, twin.data)


@dataclass
class LaserScan(IdlStruct, typename="sensor_msgs::msg::dds_::LaserScan_"):
    header: Header
    angle_min: types.float32
    angle_max: types.float32
    angle_increment: types.float32
    time_increment: types.float32
    scan_time: types.float32
    range_min: types.float32
    range_max: types.float32
    ranges: Floats
    intensities: Floats


@dataclass
class KeyValue(IdlStruct, typename="diagnostic_msgs::msg::dds_::KeyValue_"):
    key: str
    value: str


KeyValues: Any = types.sequence[KeyValue]


@dataclass
class DiagnosticStatus(IdlStruct, typename="diagnostic_msgs::msg::dds_::DiagnosticStatus_"):
    level: Octet
    name: str
    message: str
    hardware_id: str
    values: KeyValues


Statuses: Any = types.sequence[DiagnosticStatus]


@dataclass
class DiagnosticArray(IdlStruct, typename="diagnostic_msgs::msg::dds_::DiagnosticArray_"):
    header: Header
    status: Statuses
