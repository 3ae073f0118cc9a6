"""What one frame tells the map: a coarse grid of rays from the left camera, and what is known along each."""

from dataclasses import dataclass

import numpy as np

RANGE_M = 3.0
"""Nothing farther is an obstacle yet, or known to be free."""
LAYERS = 5
"""Of the height band: 10 cm each by default, so that seeing over a kerb or under a table top does not clear it."""
PIT = 0
"""The layer under those, which holds missing ground."""

# kernels/src/grid.h describes these two.
RAY = np.dtype(
    [
        *((name, "f4") for name in ("depth_m", "worst_m", "sure_from_m")),
        ("backdrop", np.dtype([("far_m", "f4"), ("band", "i2")], align=True)),
        ("layer", "i1"),
        *((name, "?") for name in ("seen", "ground", "bar", "shows_bars", "glass", "at_flank")),
        ("grey", "u1"),
        *((name, "?") for name in ("shaped", "dark", "wall", "joined", "rail", "repeats", "past_floor")),
    ],
    align=True,
)
COLUMN = np.dtype(
    [
        *((name, "f4") for name in ("free_m", "depth_m", "worst_m", "seen_depth_m")),
        ("seen_row", "i4"),
        ("closing_m_s", "f4"),
        *((name, "f4") for name in ("clean_m", "free_from_m")),
        *((name, "i4") for name in ("layer", "hung")),
    ]
)


@dataclass(frozen=True)
class Evidence:
    """In the level frame at the time of capture. Depths are along the optical axis."""

    origin_m: np.ndarray
    rays: np.ndarray
    """Cell (column, row) at depth z is at `origin_m + z * rays @ (column, row, 1)`."""
    to_cells: np.ndarray
    """The inverse of `rays`."""
    disparity_at_1m_px: float
    ends: np.ndarray
    """A RAY for each cell, rows x columns."""
    columns: np.ndarray
    """A COLUMN for each."""
    grey: np.ndarray
    """Each cell's brightness, a little blurred, as float32."""

    def directions(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return self.rays[:, :1] * columns + self.rays[:, 1:2] * rows + self.rays[:, 2:]

    def locate(self, points_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Column, row and depth of 3 x N points. Those behind the camera get a column outside the grid."""
        column, row, depth = self.to_cells @ (points_m - self.origin_m[:, None])
        ahead = np.maximum(depth, 1e-3)
        return np.where(depth > 1e-3, np.rint(column / ahead), -1).astype(int), np.rint(row / ahead).astype(int), depth
