"""Obstacle points in the odometer's frame."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Points:
    """One surface point for each occupied voxel. Every field has one column for each."""

    position_m: np.ndarray
    """3 x N, as measured."""
    worst_m: np.ndarray
    """2 x N: the nearest that it may be to the camera that saw it."""
    walked_m: np.ndarray
    """Fix.walked_m when it was last measured."""
    closing_m_s: np.ndarray
    """As estimated from the newest frame; zero for older points."""
    seen: np.ndarray
    """Whether it was matched, and not inferred."""
    lasting: np.ndarray
    """Whether it stays until it is seen through. The others soon expire."""
    drop: np.ndarray
    """Whether it is missing ground, and no surface."""

    def __len__(self) -> int:
        return self.seen.size
