"""What one frame tells the guard: a coarse grid of rays from the left camera, and what is known along each."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

RANGE_M = 3.0
"""Nothing farther is an obstacle yet, or known to be free."""


class Basis(IntEnum):
    """How a depth is known, from the easiest to overrule to the hardest."""

    FOOT = 1
    """Inferred from what the surface stands on."""
    ROW = 2
    """Inferred from its left or right edge."""
    SEEN = 3
    """The views agree on it."""


@dataclass(frozen=True)
class Evidence:
    """In the level frame at the time of capture. Grids are rows x columns; depths are along the optical axis."""

    origin_m: np.ndarray
    rays: np.ndarray
    """Cell (column, row) at depth z is at `origin_m + z * rays @ (column, row, 1)`."""
    disparity_at_1m_px: float
    depth_m: np.ndarray
    """The best estimate; huge where there is none."""
    worst_depth_m: np.ndarray
    obstacle: np.ndarray
    """Cells whose surface is within the height band."""
    height_m: np.ndarray
    """Of that surface above the floor."""
    basis: np.ndarray
    overrules: np.ndarray
    """The firmest Basis of remembered point that a cell may prove wrong, or 0 for none."""
    free_depth_m: np.ndarray
    """For each column, how far the height band is known to be empty."""

    @cached_property
    def to_cells(self) -> np.ndarray:
        return np.linalg.inv(self.rays)

    def directions(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return self.rays[:, :1] * columns + self.rays[:, 1:2] * rows + self.rays[:, 2:]

    def locate(self, points_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Column, row and depth of 3 x N points. Those behind the camera get a column outside the grid."""
        column, row, depth = self.to_cells @ (points_m - self.origin_m[:, None])
        ahead = np.maximum(depth, 1e-3)
        return np.where(depth > 1e-3, np.rint(column / ahead), -1).astype(int), np.rint(row / ahead).astype(int), depth
