"""What one frame tells the map: a coarse grid of rays from the left camera, and what is known along each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

RANGE_M = 3.0
"""Nothing farther is an obstacle yet, or known to be free."""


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
    """The nearest that the surface may be; zero where there is no estimate."""
    obstacle: np.ndarray
    """Cells whose surface is within the height band."""
    height_m: np.ndarray
    """Of that surface above the floor."""
    seen: np.ndarray
    """Cells that were matched, and not inferred."""
    bar: np.ndarray
    """Cells on a wide, plain surface that is placed by its left and right ends alone."""
    shows_bars: np.ndarray
    """Cells that would have found such a surface. Only these can disprove one."""
    sure_from_m: np.ndarray
    """A ray is empty from this depth to its worst one. Infinite where it proves nothing."""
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
