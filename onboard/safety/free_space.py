"""Where the height band has been seen empty: a grid that moves with the robot, in the odometer's frame."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from onboard.safety.evidence import Evidence
from onboard.safety.frames import to_body
from onboard.safety.odometer import Fix
from onboard.safety.settings import SafetySettings

CELL_M = 0.04
REACH = 80
"""Cells from the robot to the grid's edge."""
KEEP_M = 5.0
"""After this much walking, drift has made a sighting worthless."""
_OFFSETS = np.arange(-REACH, REACH + 1)


@dataclass(frozen=True)
class FreeSpace:
    middle: tuple[int, int]
    """The grid's middle cell, counted from the frame's origin."""
    seen_at_m: np.ndarray
    """Fix.walked_m when each cell was last seen empty or stood on; minus infinity if never."""

    @classmethod
    def unknown(cls) -> "FreeSpace":
        return cls((0, 0), np.full((_OFFSETS.size, _OFFSETS.size), -np.inf, np.float32))

    def after(self, evidence: Evidence | None, fix: Fix, settings: SafetySettings) -> "FreeSpace":
        middle = round(fix.pose[0] / CELL_M), round(fix.pose[1] / CELL_M)
        moved = FreeSpace(middle, self._recentred(middle))
        x, y = moved._in_body(fix)
        empty = _within_footprint(x, y, settings, 0.0)
        if evidence is not None:
            # At the camera's own height, a cell's column and depth are linear in its position.
            (column_x, column_y, _), _, (depth_x, depth_y, _) = evidence.to_cells.astype(np.float32)
            x, y = x - np.float32(evidence.origin_m[0]), y - np.float32(evidence.origin_m[1])
            depth = depth_x * x + depth_y * y
            column = (column_x * x + column_y * y) / np.maximum(depth, 1e-3)
            free_depth = np.concatenate([[0], evidence.free_depth_m, [0]], dtype=np.float32)
            empty |= (depth > 0) & (depth < free_depth.take((column + 1.5).astype(np.int32), mode="clip"))
        moved.seen_at_m[empty] = fix.walked_m
        return moved

    def frontier(self, fix: Fix, settings: SafetySettings, half_view_rad: float) -> tuple[np.ndarray, np.ndarray]:
        """The unknown cells that touch known ones, as 2 x N points in the odometer's frame.

        First with the space that is assumed clear at start-up counted as known, then without.
        """
        known = self.seen_at_m >= fix.walked_m - KEEP_M
        x, y = ((_OFFSETS + middle).astype(np.float32) * np.float32(CELL_M) for middle in self.middle)
        grids = [known]
        if fix.walked_m < KEEP_M:
            grids.insert(0, known | _assumed_clear(x[:, None], y[None], settings, half_view_rad))
        edges = (np.divmod(np.flatnonzero(_rim(grid)), _OFFSETS.size) for grid in grids)
        found = [np.array([x[along], y[across]]) for along, across in edges]
        return found[0], found[-1]

    def _recentred(self, middle: tuple[int, int]) -> np.ndarray:
        grid, size = np.full_like(self.seen_at_m, -np.inf), _OFFSETS.size
        dx, dy = (min(max(new - old, -size), size) for new, old in zip(middle, self.middle, strict=True))
        kept = self.seen_at_m[max(dx, 0) : size + min(dx, 0), max(dy, 0) : size + min(dy, 0)]
        grid[max(-dx, 0) : size - max(dx, 0), max(-dy, 0) : size - max(dy, 0)] = kept
        return grid

    def _in_body(self, fix: Fix) -> tuple[np.ndarray, np.ndarray]:
        steps = np.array([[0.0, CELL_M, 0.0], [0.0, 0.0, CELL_M]]) + np.array(self.middle)[:, None] * CELL_M
        middle, along, across = to_body(steps, fix.pose).astype(np.float32).T
        offsets = _OFFSETS.astype(np.float32)
        x, y = (
            m + (a - m) * offsets[:, None] + (b - m) * offsets for m, a, b in zip(middle, along, across, strict=True)
        )
        return x, y


def _within_footprint(x: np.ndarray, y: np.ndarray, settings: SafetySettings, extra_m: float) -> np.ndarray:
    inside = (y**2 <= (disc.radius_m + extra_m) ** 2 - (x - disc.forward_m) ** 2 for disc in settings.discs)
    return functools.reduce(np.logical_or, inside)


def _assumed_clear(x: np.ndarray, y: np.ndarray, settings: SafetySettings, half_view_rad: float) -> np.ndarray:
    """A ring round the starting place, and its sides carried forward until they come into view."""
    half_width_m = max(disc.radius_m for disc in settings.discs) + settings.start_clear_m
    # The outermost sixth of the view is a strip that only one or two cameras share.
    unseen = np.abs(y) > (x - max(disc.forward_m for disc in settings.discs)) * math.tan(half_view_rad * 5 / 6)
    return _within_footprint(x, y, settings, settings.start_clear_m) | ((x > 0) & (np.abs(y) <= half_width_m) & unseen)


def _rim(known: np.ndarray) -> np.ndarray:
    """The grid's own border counts as unknown."""
    inner = np.zeros_like(known)
    inner[1:-1, 1:-1] = known[1:-1, 1:-1]
    touching = np.zeros_like(known)
    touching[1:] |= inner[:-1]
    touching[:-1] |= inner[1:]
    touching[:, 1:] |= inner[:, :-1]
    touching[:, :-1] |= inner[:, 1:]
    return touching & ~inner
