"""Floor that has nothing to match. All grids are in cells."""

import cv2
import numpy as np

OUTLINE_CELLS, OUTLINE_GREY = 5, 3
"""An outline is a step in brightness, on average over this much of a row. Less is the floor's own grain."""
MIN_WITNESSES = 4
"""Matched cells that must lie on the floor's plane, in or round a plain patch. Fewer may be chance."""


def plain_floor(measured: np.ndarray, plane: np.ndarray, grey: np.ndarray, slack_px: float) -> np.ndarray:
    """The unmatched cells that run on from the floor under the robot, up to an outline that fits the floor's plane.

    `measured` is negative where unmatched, and `plane` is the floor's disparity, which is negative above the horizon.
    A column that runs to the horizon with no edge, or into something nearer than the floor, is no floor.
    """
    seen, (rows, columns) = measured >= 0, measured.shape
    fits = seen & (np.abs(measured - plane) <= slack_px)
    nearer, sky = seen & (measured > plane + slack_px), plane < 0
    smooth = cv2.blur(grey.astype(np.float32), (OUTLINE_CELLS, 1))
    level_edge = np.abs(np.diff(smooth, axis=0, append=smooth[-1:])) > OUTLINE_GREY
    ends = nearer | sky
    ends[:-1] |= level_edge[:-1] & ~fits[:-1]
    ends[0] = True
    last, each = rows - 1 - ends[::-1].argmax(axis=0), np.arange(columns)
    below = np.minimum(last + 1, rows - 1)
    stands_there = measured[last, each] <= plane[below, each] + 2 * slack_px
    sound = stands_there & (plane[below, each] >= 0) & (~sky[last, each] | level_edge[last, each])
    patch = (np.arange(rows)[:, None] > last) & sound
    count, labels = cv2.connectedComponents(patch.view(np.uint8))
    round_it = cv2.dilate(labels.astype(np.uint16), np.ones((3, 3), np.uint8))
    witnessed = np.bincount(round_it[fits & ~sky], minlength=count) >= MIN_WITNESSES
    return patch & ~seen & witnessed[labels]
