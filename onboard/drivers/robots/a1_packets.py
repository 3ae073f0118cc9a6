"""The Unitree A1's three high-level UDP packet formats. Fields keep the names that Unitree's SDK gives them."""

import zlib
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from onboard.errors import InputError

ProtocolName = Literal["3.2", "3.3.1", "3.3.4"]
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def _layout(text: str) -> np.dtype:
    """From `name:type` or `name:type*count` words: packed and little-endian."""
    fields = []
    for word in f"levelFlag:u1 commVersion:u2 robotID:u2 SN:u4 bandWidth:u1 {text} reserve:u4 crc:u4".split():
        name, kind, *count = word.replace("*", ":").split(":")
        fields.append((name, f"<{kind}", tuple(map(int, count))))
    return np.dtype(fields)


_IMU = "imu.quaternion:f4*4 imu.gyroscope:f4*3 imu.accelerometer:f4*3 imu.rpy:f4*3 imu.temperature:i1"
_FEET = "footPosition2Body:f4*12 footSpeed2Body:f4*12"
_FORCES = "footForce:i2*4 footForceEst:i2*4"
_MOTION = "gaitType:u1 footRaiseHeight:f4 position:f4*3 bodyHeight:f4 velocity:f4*3 yawSpeed:f4"
_REMOTE = "wirelessRemote:u1*40"
_COMMAND_33 = _layout(
    "mode:u1 gaitType:u1 speedLevel:u1 footRaiseHeight:f4 bodyHeight:f4 postion:f4*2 euler:f4*3 velocity:f4*2 "
    f"yawSpeed:f4 led:u1*12 {_REMOTE}"
)
REMOTE = np.dtype([("head", "<u2"), ("keys", "<u2"), *((axis, "<f4") for axis in ("lx", "rx", "ry", "L2", "ly"))])


@dataclass(frozen=True)
class Protocol:
    name: str
    local_port: int
    command: np.dtype
    state: np.dtype


PROTOCOLS = {
    "3.2": Protocol(
        "3.2",
        8080,
        _layout(
            "mode:u1 forwardSpeed:f4 sideSpeed:f4 rotateSpeed:f4 bodyHeight:f4 footRaiseHeight:f4 yaw:f4 pitch:f4 "
            f"roll:f4 led:u1*12 {_REMOTE} AppRemote:u1*40"
        ),
        _layout(
            f"mode:u1 {_IMU} forwardSpeed:f4 sideSpeed:f4 rotateSpeed:f4 bodyHeight:f4 updownSpeed:f4 "
            f"forwardPosition:f4 sidePosition:f4 {_FEET} {_FORCES} tick:u4 {_REMOTE}"
        ),
    ),
    "3.3.1": Protocol(
        "3.3.1", 8090, _COMMAND_33, _layout(f"mode:u1 progress:f4 {_IMU} {_MOTION} {_FEET} {_FORCES} {_REMOTE}")
    ),
    "3.3.4": Protocol(
        "3.3.4",
        8090,
        _COMMAND_33,
        _layout(f"{_IMU} motorState:u1*760 {_FORCES} mode:u1 progress:f4 {_MOTION} {_FEET} {_REMOTE}"),
    ),
}


def crc(packet: bytes) -> int:
    """CRC-32/MPEG-2 over all whole little-endian words but the last. zlib's is the same with every bit mirrored."""
    words = np.frombuffer(packet, "<u4", len(packet) // 4 - 1).byteswap().tobytes()
    mirrored = zlib.crc32(words.translate(_REVERSED)) ^ 0xFFFFFFFF
    return int.from_bytes(mirrored.to_bytes(4, "little").translate(_REVERSED), "big")


def encode(layout: np.dtype, fields: dict[str, Any]) -> bytes:
    """Fields that are not given are zero."""
    record = np.zeros((), layout)
    for name, value in fields.items():
        record[name] = value
    record["crc"] = crc(record.tobytes())
    return record.tobytes()


def decode(layout: np.dtype, packet: bytes) -> np.void:
    if len(packet) != layout.itemsize:
        raise InputError(f"a packet has {len(packet)} bytes, in place of {layout.itemsize}")
    record = np.frombuffer(packet, layout)[0]
    if record["crc"] != crc(packet):
        raise InputError("a packet fails its CRC")
    return record
