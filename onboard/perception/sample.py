"""What the trainer learns from: one frame's outer pair, its disparity and a second opinion. It holds no truth."""

import struct
from dataclasses import dataclass

import numpy as np

from onboard.errors import InputError
from onboard.perception.stereo import Maps
from onboard.rig import MAX_SIDE_PX

HEADER = struct.Struct("<4sHHHxxxxxxd")
"""Magic, version, height, width, stamp. Then disparity and reconstruction as int16, and left and right as uint8."""
MAGIC, VERSION = b"TRIS", 1
BYTES_PER_PIXEL = 6


@dataclass(frozen=True)
class Sample:
    stamp_s: float
    left: np.ndarray
    right: np.ndarray
    disparity: np.ndarray
    reconstructed: np.ndarray

    @classmethod
    def of(cls, maps: Maps, stamp_s: float = 0.0) -> "Sample":
        return cls(stamp_s, maps.views[0], maps.views[-1], maps.outer, maps.reconstructed)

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
        planes = self.disparity.astype("<i2"), self.reconstructed.astype("<i2"), self.left, self.right
        return HEADER.pack(MAGIC, VERSION, *self.left.shape, self.stamp_s) + b"".join(p.tobytes() for p in planes)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Sample":
        if len(data) < HEADER.size:
            raise InputError(f"{len(data)} bytes are too few for a sample")
        magic, version, height, width, stamp_s = HEADER.unpack_from(data)
        if (magic, version) != (MAGIC, VERSION):
            raise InputError(f"this is not a version {VERSION} sample")
        pixels = height * width
        if not 0 < min(height, width) <= max(height, width) <= MAX_SIDE_PX:
            raise InputError(f"a sample of {width}x{height} is outside the limits of 1 to {MAX_SIDE_PX} px a side")
        if len(data) != HEADER.size + BYTES_PER_PIXEL * pixels:
            raise InputError(f"a sample of {width}x{height} cannot be {len(data)} bytes long")
        maps = np.frombuffer(data, "<i2", 2 * pixels, HEADER.size).reshape(2, height, width)
        views = np.frombuffer(data, np.uint8, 2 * pixels, HEADER.size + maps.nbytes).reshape(2, height, width)
        return cls(stamp_s, views[0], views[1], maps[0], maps[1])
