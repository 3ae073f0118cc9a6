"""What every source of frames offers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from onboard.errors import InputError


@dataclass(frozen=True)
class Frame:
    stamp_s: float
    """When it was captured: on the monotonic clock, or a recording's own."""
    images: Sequence[np.ndarray]
    """From left to right, as uint8 grey."""


class Camera(Protocol):
    def newest(self, timeout_s: float) -> Frame | None:
        """The newest frame not yet given, or None after the time-out. Raises TrisightError for one that is no good."""

    def close(self) -> None: ...


def split_tiles(image: np.ndarray, order: Sequence[int] = (0, 1, 2), count: int = 3) -> list[np.ndarray]:
    """`order` gives the tiles of the cameras from left to right. Tiles are counted from the left."""
    if image.shape[1] % count:
        raise InputError(f"an image {image.shape[1]} px wide does not split into {count} tiles side by side")
    tiles = np.hsplit(image, count)
    return [tiles[index] for index in order]
