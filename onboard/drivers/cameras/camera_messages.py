"""The ROS 2 types that only camera topics use. Field order is the wire format."""

from dataclasses import dataclass, field
from typing import Any

from cyclonedds.idl import IdlStruct, types

from onboard.drivers.ros.messages import Header, Octets

Doubles: Any = types.sequence[types.float64]  # type: ignore[misc]
Matrix3x3: Any = types.array[types.float64, 9]  # type: ignore[misc]
Matrix3x4: Any = types.array[types.float64, 12]  # type: ignore[misc]


@dataclass
class RegionOfInterest(IdlStruct, typename="sensor_msgs::msg::dds_::RegionOfInterest_"):
    x_offset: types.uint32 = 0
    y_offset: types.uint32 = 0
    height: types.uint32 = 0
    width: types.uint32 = 0
    do_rectify: bool = False


@dataclass
class CameraInfo(IdlStruct, typename="sensor_msgs::msg::dds_::CameraInfo_"):
    header: Header
    height: types.uint32
    width: types.uint32
    distortion_model: str
    d: Doubles
    k: Matrix3x3
    r: Matrix3x3
    p: Matrix3x4
    binning_x: types.uint32 = 0
    binning_y: types.uint32 = 0
    roi: RegionOfInterest = field(default_factory=RegionOfInterest)


@dataclass
class _CompressedBytes(IdlStruct):
    header: Header
    format: str
    data: bytes


@dataclass
class CompressedImage(IdlStruct, typename="sensor_msgs::msg::dds_::CompressedImage_"):
    """`data` is bytes, by way of a twin type, as Image's is."""

    header: Header
    format: str
    data: Octets

    def serialize(self, *arguments: Any, **options: Any) -> bytes:
        return _CompressedBytes(self.header, self.format, bytes(self.data)).serialize(*arguments, **options)

    @classmethod
    def deserialize(cls, *arguments: Any, **options: Any) -> "CompressedImage":
        twin = _CompressedBytes.deserialize(*arguments, **options)
        return cls(twin.header, twin.format, twin.data)
