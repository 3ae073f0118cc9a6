"""What the trainer needs from one frame. It holds no truth."""

import struct
from dataclasses import dataclass

import numpy as np

from onboard.errors import InputError
from onboard.kernels.elas import SIXTEENTHS
from onboard.perception.stereo import Maps
from onboard.rig import MAX_SIDE_PX

HEADER = struct.Struct("<4sHHHxxxxxxd")
"""Magic, version, height, width, stamp. Then disparity and reconstruction as int16, and left and right as uint8."""
MAGIC, VERSION, FUSED_VERSION = b"TRIS", 1, 2
BYTES_PER_PIXEL = 6
FUSED_HEADER = struct.Struct("<H16d")
"""Version 2 goes on with the number of cameras and `to_world`, which is NaN if unknown. Then come Fused's planes."""


@dataclass(frozen=True)
class Fused:
    """What the bound model and hindsight need as well. Maps describes the three planes."""

    seen: np.ndarray
    filled: np.ndarray
    sixteenths: np.ndarray
    cameras: int
    to_world: np.ndarray | None = None
    """4 x 4. It takes (column, row, disparity, 1) to a homogeneous point in the odometry's frame."""

    @property
    def planes(self) -> tuple[np.ndarray, ...]:
        return self.seen, self.filled, self.sixteenths


@dataclass(frozen=True)
class Sample:
    stamp_s: float
    left: np.ndarray
    right: np.ndarray
    disparity: np.ndarray
    reconstructed: np.ndarray
    fused: Fused | None = None

    @classmethod
    def of(cls, maps: Maps, stamp_s: float = 0.0) -> "Sample":
        return cls(stamp_s, maps.views[0], maps.views[-1], maps.outer, maps.reconstructed)

    @classmethod
    def whole(cls, maps: Maps, stamp_s: float = 0.0, to_world: np.ndarray | None = None) -> "Sample":
        fine = maps.outer * np.int16(SIXTEENTHS) if maps.sixteenths is None else maps.sixteenths
        fused = Fused(maps.seen, maps.filled, fine, len(maps.views), to_world)
        return cls(stamp_s, maps.views[0], maps.views[-1], maps.outer, maps.reconstructed, fused)

    @property
    def labelled(self) -> np.ndarray:
        return (self.disparity | self.reconstructed) >= 0

    @property
    def label(self) -> np.ndarray:
        """|disparity - reconstructed|, and -1 where either is missing."""
        return np.where(self.labelled, np.abs(self.disparity - self.reconstructed), np.int16(-1))

    def detached(self) -> "Sample":
        """A copy that does not keep the rest of its frame in memory."""
        return Sample.from_bytes(self.to_bytes())

    def to_bytes(self) -> bytes:
        parts = [HEADER.pack(MAGIC, FUSED_VERSION if self.fused else VERSION, *self.left.shape, self.stamp_s)]
        parts += [
            p.tobytes() for p in (self.disparity.astype("<i2"), self.reconstructed.astype("<i2"), self.left, self.right)
        ]
        if fused := self.fused:
            parts.append(
                FUSED_HEADER.pack(
                    fused.cameras, *(np.full(16, np.nan) if fused.to_world is None else fused.to_world.flat)
                )
            )
            parts += [plane.astype("<i2").tobytes() for plane in fused.planes]
        return b"".join(parts)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Sample":
        if len(data) < HEADER.size:
            raise InputError(f"{len(data)} bytes are too few for a sample")
        magic, version, height, width, stamp_s = HEADER.unpack_from(data)
        if magic != MAGIC or version not in (VERSION, FUSED_VERSION):
            raise InputError(f"this is not a version {VERSION} or {FUSED_VERSION} sample: the robot may be newer")
        pixels = height * width
        if not 0 < min(height, width) <= max(height, width) <= MAX_SIDE_PX:
            raise InputError(f"a sample of {width}x{height} is outside the limits of 1 to {MAX_SIDE_PX} px a side")
        end = HEADER.size + BYTES_PER_PIXEL * pixels
        if len(data) != end + (version == FUSED_VERSION) * (FUSED_HEADER.size + BYTES_PER_PIXEL * pixels):
            raise InputError(f"a sample of {width}x{height} cannot be {len(data)} bytes long")
        maps = np.frombuffer(data, "<i2", 2 * pixels, HEADER.size).reshape(2, height, width)
        views = np.frombuffer(data, np.uint8, 2 * pixels, HEADER.size + maps.nbytes).reshape(2, height, width)
        fused = None
        if version == FUSED_VERSION:
            cameras, *numbers = FUSED_HEADER.unpack_from(data, end)
            seen, filled, fine = np.frombuffer(data, "<i2", offset=end + FUSED_HEADER.size).reshape(3, height, width)
            fused = Fused(
                seen, filled, fine, cameras, np.reshape(numbers, (4, 4)) if np.isfinite(numbers).all() else None
            )
        return cls(stamp_s, views[0], views[1], maps[0], maps[1], fused)
