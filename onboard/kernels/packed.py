"""The views as they lie in a camera's buffer, so that the rectification kernel can read them in place."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import cv2
import numpy as np

from onboard.errors import InputError


@dataclass(frozen=True, eq=False)
class Packed(Sequence[np.ndarray]):
    """It also serves as a sequence of uint8 grey images, which are then unpacked on demand."""

    data: np.ndarray
    """Bytes, as a flat uint8 array."""
    shape: tuple[int, int]
    offsets: tuple[int, ...]
    """Of the top left pixel of each view, from the left."""
    row_bytes: int
    pixel_bytes: int
    """From one pixel to the next. Either step is negative in a flipped image."""
    shift: int = -1
    """From 0 up, pixels are 16-bit words, and this many bits are dropped."""
    mosaic: bool = False

    def __post_init__(self) -> None:
        spans = (self.shape[0] - 1) * self.row_bytes, (self.shape[1] - 1) * self.pixel_bytes
        first, last = (
            min(self.offsets) + sum(min(s, 0) for s in spans),
            max(self.offsets) + sum(max(s, 0) for s in spans),
        )
        if first < 0 or last + (self.shift >= 0) >= self.data.size:
            raise InputError(
                f"a buffer of {self.data.size} bytes is too short for views of {self.shape[1]}x{self.shape[0]}"
            )

    @classmethod
    def of_stack(cls, images: np.ndarray) -> "Packed":
        _, height, width = images.shape
        return cls(images.reshape(-1), (height, width), tuple(range(0, images.size, height * width)), width, 1)

    def __len__(self) -> int:
        return len(self.offsets)

    @overload
    def __getitem__(self, index: int) -> np.ndarray: ...
    @overload
    def __getitem__(self, index: slice) -> list[np.ndarray]: ...
    def __getitem__(self, index: int | slice) -> np.ndarray | list[np.ndarray]:
        if isinstance(index, slice):
            return list(self)[index]
        dtype, steps = np.dtype("u1" if self.shift < 0 else "<u2"), (self.row_bytes, self.pixel_bytes)
        view: np.ndarray = np.ndarray(self.shape, dtype, self.data.data, self.offsets[index], steps)
        image = np.minimum(view >> max(self.shift, 0), 255).astype(np.uint8)
        weights = np.array([0.25, 0.5, 0.25])
        return cv2.sepFilter2D(image, -1, weights, weights) if self.mosaic else image
