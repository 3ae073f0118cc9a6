"""What stands where the views agree on nothing. All grids are in cells.

The fused map takes every gap to be as near as any neighbour. That is a sound bound, but a robot that believed it would
find every doorway shut. Here the floor and the image's edges say which neighbour a gap belongs to.
"""

from dataclasses import dataclass

import cv2
import numpy as np

NARROW_CELLS = 8
"""A blank thing narrower than this, between two seen cells, would have shown an edge of its own."""
WALL_HEIGHT_M = 1.5
FOOT_CELLS = 13


@dataclass(frozen=True)
class Scene:
    disparity: np.ndarray
    """Of seen cells; -1 in the gaps."""
    on_floor: np.ndarray
    floor_disparity: np.ndarray
    """Anything at most this near, along a cell's ray, is low enough to be floor."""
    wall_disparity: np.ndarray
    """Anything at most this near, along a cell's ray, is at wall height."""
    level_edge: np.ndarray
    """Cells that differ in brightness from the one below."""
    blank_run: np.ndarray
    """The disparity that the ends of a blank stretch of row give it, or -1."""
    cell_px: int


@dataclass(frozen=True)
class Inference:
    disparity: np.ndarray
    """Of every cell; -1 where there is nothing to go by."""
    bare_floor: np.ndarray
    """Gaps with floor to each side: blank floor."""
    by_row: np.ndarray
    """Gaps that take their depth from the left or right, and not from what they stand on."""
    wall: np.ndarray
    """Gaps that rise from seen floor to wall height with no edge between."""
    footed: np.ndarray
    """Cells with a seen one at or below them."""
    narrow: np.ndarray
    """Cells that are seen, or in a narrow gap."""
    ended: np.ndarray
    """Cells in a gap whose ends are known."""


def _before(marked: np.ndarray) -> np.ndarray:
    """The row of the nearest marked cell at or above each cell, or -1."""
    return np.maximum.accumulate(
        np.where(marked, np.arange(len(marked), dtype=np.int16)[:, None], np.int16(-1)), axis=0
    )


def _after(marked: np.ndarray) -> np.ndarray:
    """The row of the nearest marked cell at or below each cell, or the number of rows."""
    return len(marked) - 1 - _before(marked[::-1])[::-1]


def infer(scene: Scene) -> Inference:
    measured, seen = scene.disparity, scene.disparity >= 0
    rows, columns = np.arange(len(seen), dtype=np.int16)[:, None], np.arange(seen.shape[1], dtype=np.int16)
    top, foot, first, last = _before(seen), _after(seen), _before(seen.T).T, _after(seen.T).T
    # An index past either end finds the border cell, which is then itself in the gap and holds -1.
    foot_row = np.minimum(foot, len(seen) - 1)
    above, below = measured[np.maximum(top, 0), columns], measured[foot_row, columns]
    left, right = measured[rows, np.maximum(first, 0)], measured[rows, np.minimum(last, seen.shape[1] - 1)]
    nearer, farther = np.maximum(left, right), np.minimum(left, right)
    flanked, footed = farther >= 0, below >= 0

    # The matching window carries the floor a cell or two up a wall, past the edge at its foot.
    stops = seen | (scene.level_edge & (rows < foot - 2))
    on_floor = scene.on_floor[foot_row, columns] | scene.on_floor[np.minimum(foot + 2, len(seen) - 1), columns]
    standing = ~stops & footed & on_floor & (_after(stops) == foot)
    ceiling = _before(stops)
    wall = standing & ((ceiling < 0) | (below <= scene.wall_disparity[np.maximum(ceiling, 0), columns]))
    one_surface = flanked & (nearer - farther <= np.maximum(4, 0.3 * nearer))
    # A wide surface does not jut out where a patch of floor before it happens to be blank. A thing whose own sides are
    # seen, not far behind its foot, may well.
    rounded = one_surface & (farther >= 0.6 * below) & (last - first <= 3 * FOOT_CELLS)
    upright = np.where(footed, below, above)
    smooth = _without_spikes(np.where(~seen & (upright >= 0), upright, measured.max()))
    below = np.where(on_floor & ~rounded, np.minimum(smooth, below), below)
    upright = np.where(footed, below, above)
    between = left + (right - left) * (columns - first) / np.maximum(last - first, 1).astype(np.float32)
    across = np.where(one_surface, between, np.where(flanked | standing, farther, nearer))
    # Left of a near surface lies what it hides from the other cameras.
    behind = np.where(
        flanked, left, np.minimum(_without_spikes(np.where(footed, below, right), 2 * FOOT_CELLS + 1), below)
    )
    shadow = (
        (behind >= 0) & (right - behind >= 4) & ((last - columns) * scene.cell_px <= right - behind + 2 * scene.cell_px)
    )
    narrow = flanked & (last - first <= NARROW_CELLS + 1)
    disparity = np.where(narrow, across, np.where(wall, upright, np.maximum(across, upright)))
    disparity = np.where(seen, measured, np.where(shadow & ~one_surface, behind, disparity))
    # What rises from the floor or runs down out of view is bounded by the things before it, not by ends of its own.
    disparity = np.where(seen | wall | ~footed, disparity, np.maximum(disparity, scene.blank_run))
    # A gap that is open to the top of the image, and begins above wall height, is ceiling or sky.
    disparity = np.where((top < 0) & footed & (below <= scene.wall_disparity), below, disparity)
    bare_floor = ~seen & (nearer >= 0) & (nearer <= scene.floor_disparity)
    return Inference(
        disparity,
        bare_floor,
        ~seen & (disparity > upright + 1),
        wall,
        footed,
        narrow,
        (scene.blank_run >= 0) | (flanked & standing),
    )


def _without_spikes(disparity: np.ndarray, cells: int = FOOT_CELLS) -> np.ndarray:
    return cv2.morphologyEx(disparity.astype(np.float32), cv2.MORPH_OPEN, np.ones((1, cells), np.uint8))
