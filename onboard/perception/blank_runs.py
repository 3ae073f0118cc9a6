"""The disparity of blank stretches of a row, from where their ends lie in the three views.

A window on the end of a plain shelf holds mostly background, so the matcher gives it the background's depth or none.
The ends themselves still move with the shelf.
"""

from dataclasses import dataclass

import cv2
import numpy as np

EDGE_GREY = 6
MIN_CELLS, SURE_CELLS, END_CELLS = 5, 20, 2
GREY_SHARE = 0.2
"""How much the cameras' gains may differ."""
MAX_RUNS = 192
"""Of each view, the longest."""


@dataclass(frozen=True)
class _Runs:
    row: np.ndarray
    ends: np.ndarray
    """2 x N: the first pixel, and the one past the last."""
    grey: np.ndarray


def _runs(view: np.ndarray, shape: tuple[int, int], cell: int) -> _Runs:
    width = view.shape[1]
    strips = cv2.resize(view[: shape[0] * cell], (width, shape[0]), interpolation=cv2.INTER_AREA)
    edge = np.ones((shape[0], width + 1), bool)
    edge[:, 1 : width - 1] = cv2.absdiff(strips[:, 2:], strips[:, :-2]) > EDGE_GREY
    edge[:, width - 1] = False
    at = np.flatnonzero(edge)
    lengths = at[1:] - at[:-1]
    long = np.flatnonzero(lengths >= MIN_CELLS * cell)
    if long.size > MAX_RUNS:
        long = long[np.argpartition(lengths[long], -MAX_RUNS)[-MAX_RUNS:]]
    row, begin = np.divmod(at[long], width + 1)
    end = at[long + 1] - row * (width + 1)
    return _Runs(row, np.stack([begin, end]), strips[row, (begin + end) // 2].astype(np.float32))


def _shifts(left: _Runs, other: _Runs) -> np.ndarray:
    """2 x N: how far each end has moved, to the run of like brightness that overlaps it most. NaN if there is none."""
    if other.row.size == 0:
        return np.full(left.ends.shape, np.nan)
    overlap = np.minimum(left.ends[1][:, None], other.ends[1]) - np.maximum(left.ends[0][:, None], other.ends[0])
    alike = (left.row[:, None] == other.row) & (np.abs(left.grey[:, None] - other.grey) <= GREY_SHARE * other.grey + 3)
    overlap *= alike
    ends = other.ends[:, overlap.argmax(axis=1)]
    return np.where((overlap.max(axis=1) > 0) & (ends > 0), left.ends - ends, np.nan)


def blank_run_disparity(views: np.ndarray, on_floor: np.ndarray, cell: int, centre_share: float) -> np.ndarray:
    """For each cell, or -1. Both ends must agree, unless one is out of view; and each must agree in all three views.

    One end is weak evidence, which floor that is seen within the run refutes.
    """
    shape, sure = on_floor.shape, np.zeros_like(on_floor)
    found, width = np.full(shape, -1, np.float32), views.shape[2]
    if width < MIN_CELLS * cell:
        return found
    left, centre, right = (_runs(view, shape, cell) for view in views)
    narrow, wide = _shifts(left, centre), _shifts(left, right)
    first, last = np.where((np.abs(narrow - centre_share * wide) <= 1.5) & (left.ends < width), wide, np.nan)
    both = np.abs(first - last) <= 2 + 0.3 * np.fmax(first, last)
    one = (left.ends[0] <= last) | ((left.ends[1] == width) & (first > 0))
    square = (np.abs(first - last) <= 1) & (left.ends[1] - left.ends[0] >= SURE_CELLS * cell)
    for index in np.flatnonzero(both | one):
        (begin, end), disparity = left.ends[:, index], np.fmax(first[index], last[index])
        run = left.row[index], slice(-(-begin // cell), end // cell)
        if both[index] or not on_floor[run][END_CELLS:-END_CELLS].any():
            found[run], sure[run] = disparity, square[index]
    # One row can agree by chance, but seldom two, or the two ends of a long run to the pixel.
    padded = np.pad(found, ((1, 1), (0, 0)), constant_values=-1)
    return np.where(sure, found, np.minimum(found, np.maximum(padded[:-2], padded[2:])))
