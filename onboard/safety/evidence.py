"""What one frame tells the guard: a coarse grid of rays from the left camera, and what is known along each."""

from dataclasses import dataclass

import numpy as np

RANGE_M = 3.0
"""Nothing farther is an obstacle yet, or known to be free."""


@dataclass(frozen=True)
class Evidence:
    """In the level frame at the time of capture. Grids are rows x columns of cells; depths are along the optical axis."""

    origin_m: np.ndarray
    rays: np.ndarray
    """Cell (column, row) at depth z is at `origin_m + z * rays @ (column, row, 1)`."""
    disparity_at_1m_px: float
    depth_m: np.ndarray
    """The best estimate; infinite where there is none."""
    worst_depth_m: np.ndarray
    obstacle: np.ndarray
    """Cells whose surface is within the height band."""
    height_m: np.ndarray
    """Of that surface above the floor."""
    seen: np.ndarray
    """Cells on which the views agree. The others' depths are inferred from their neighbours."""
    trusted: np.ndarray
    """Cells sure enough to prove the space before them empty."""
    bracketed: np.ndarray
    """Cells that are seen, or inferred from both sides. They may overrule an earlier inference."""
    free_depth_m: np.ndarray
    """For each column, how far the height band is known to be empty."""

    def directions(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return self.rays @ np.stack([columns, rows, np.ones_like(rows)])

    def locate(self, points_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Column, row and depth of 3 x N points. Those behind the camera get a column outside the grid."""
        column, row, depth = np.linalg.inv(self.rays) @ (points_m - self.origin_m[:, None])
        ahead = np.maximum(depth, 1e-3)
        return np.where(depth > 1e-3, np.rint(column / ahead), -1).astype(int), np.rint(row / ahead).astype(int), depth
