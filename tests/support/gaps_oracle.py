"""The gap kernels' result, stated in whole arrays."""

import cv2
import numpy as np

from onboard.perception.gaps import FOOT_CELLS, NARROW_CELLS, Inference, Scene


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
    foot_row = np.minimum(foot, len(seen) - 1)
    above, below = measured[np.maximum(top, 0), columns], measured[foot_row, columns]
    left, right = measured[rows, np.maximum(first, 0)], measured[rows, np.minimum(last, seen.shape[1] - 1)]
    nearer, farther = np.maximum(left, right), np.minimum(left, right)
    flanked, footed = farther >= 0, below >= 0

    stops = seen | (scene.level_edge & (rows < foot - 2))
    on_floor = scene.on_floor[foot_row, columns] | scene.on_floor[np.minimum(foot + 2, len(seen) - 1), columns]
    standing = ~stops & footed & on_floor & (_after(stops) == foot)
    ceiling = _before(stops)
    wall = standing & ((ceiling < 0) | (below <= scene.wall_disparity[np.maximum(ceiling, 0), columns]))
    one_surface = flanked & (nearer - farther <= np.maximum(4, 0.3 * nearer))
    rounded = one_surface & (farther >= 0.6 * below) & (last - first <= 3 * FOOT_CELLS)
    upright = np.where(footed, below, above)
    smooth = _without_spikes(np.where(~seen & (upright >= 0), upright, measured.max()))
    below = np.where(on_floor & ~rounded, np.minimum(smooth, below), below)
    upright = np.where(footed, below, above)
    between = left + (right - left) * (columns - first) / np.maximum(last - first, 1).astype(np.float32)
    across = np.where(one_surface, between, np.where(flanked | standing, farther, nearer))
    behind = np.where(
        flanked, left, np.minimum(_without_spikes(np.where(footed, below, right), 2 * FOOT_CELLS + 1), below)
    )
    shadow = (
        (behind >= 0) & (right - behind >= 4) & ((last - columns) * scene.cell_px <= right - behind + 2 * scene.cell_px)
    )
    narrow = flanked & (last - first <= NARROW_CELLS + 1)
    disparity = np.where(narrow, across, np.where(wall, upright, np.maximum(across, upright)))
    disparity = np.where(seen, measured, np.where(shadow & ~one_surface, behind, disparity))
    disparity = np.where(seen | wall | ~footed, disparity, np.maximum(disparity, scene.blank_run))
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
