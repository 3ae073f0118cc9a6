"""The edges that run across the middle of a view, above the horizon, where stereo has nothing to match."""

from dataclasses import dataclass

import cv2
import numpy as np

from onboard.safety.evidence import Evidence

STRIP_CELLS = 9
"""To each side of the middle. An edge is found and measured there."""
LEAST_SLOPE = 0.05
"""A lower edge rises too little to be placed."""
RANGE_M = 1.3
"""A farther one too."""
STEP_GREY = 3.0
"""Several times what noise makes over two rows of cells."""
ACROSS, WIDE = 0.7, 0.6
"""The share of the strip's columns that must show it, and the share of the view's for a thing with no end to place."""


@dataclass(frozen=True)
class Edge:
    """Its arrays have one column for each of the view's."""

    kind: int
    """1 or -1 where a blank gets brighter or darker downward, and 0 where it begins under far matches."""
    rows: np.ndarray
    cells: np.ndarray
    """Those that are at its depth."""
    found: np.ndarray
    over: np.ndarray | None = None
    """For the lowest step, if it is wide, the cells that run on upward from it with no change of brightness."""


def strip(width: int) -> slice:
    return slice(max(width // 2 - STRIP_CELLS, 0), width // 2 + STRIP_CELLS)


def level_edges(evidence: Evidence) -> list[Edge]:
    (height, width), rises = evidence.ends.shape, evidence.rays[2]
    horizon = int(min(max(-(rises[0] * width / 2 + rises[2] - LEAST_SLOPE) / rises[1], 0), height - 1))
    ends = evidence.ends[: horizon + 2]
    blank = _blank(ends[:, strip(width)]).mean(axis=1) > 0.5
    if len(ends) < 4 or not blank.any():
        return []
    edges = [_top_of_blank(ends[: horizon + 1]), *_steps(ends["grey"].astype(np.float32), blank)]
    return [edge for edge in edges if edge.found[strip(width)].mean() >= ACROSS and not is_placed(edge, ends)]


def _blank(ends: np.ndarray) -> np.ndarray:
    """A pane's rays are not matches either, but their top is only that of the height band."""
    return ~(ends["seen"] | ends["glass"])


def is_placed(edge: Edge, ends: np.ndarray) -> bool:
    """Whether it belongs to a near thing with an end in view. Stereo places that better than its rise does."""
    middle = strip(ends.shape[1])
    # The matching window carries the background into the first rows under it.
    under = (np.rint(edge.rows[middle]).astype(int) + np.arange(1, 5)[:, None]).clip(0, len(ends) - 1)
    depth_m = np.take_along_axis(ends["depth_m"][:, middle], under, axis=0).min(axis=0)
    return bool(edge.found.mean() < WIDE and np.median(depth_m) < 1.5 * RANGE_M)


def _middle_piece(shown: np.ndarray) -> np.ndarray:
    piece = np.cumsum(~shown)
    return shown & (piece == piece[len(shown) // 2])


def _top_of_blank(ends: np.ndarray) -> Edge:
    """Of the lowest blank stretch of each column. Its lower half may be an underside, which is farther off."""
    far = ends["seen"] & (ends["depth_m"] > RANGE_M)
    share = cv2.blur(_blank(ends).astype(np.float32), (STRIP_CELLS, 1))
    blank, rows = share > 0.5, np.arange(len(ends))[:, None]
    bottom = np.where(blank, rows, -1).max(axis=0)
    top = np.where(~blank & (rows < bottom), rows, -1).max(axis=0)
    # The matching window carries the background half a cell into the blank.
    edge = top + 1 - np.where((rows == top) | (rows == top + 1), share, 0).sum(axis=0)
    # The left border is blank in any view, so it must be joined to the middle by the same stretch.
    found = (top >= 1) & far[(top - 1).clip(0), np.arange(ends.shape[1])] & _middle_piece(bottom >= 0)
    return Edge(0, edge, (rows > edge) & (rows <= (edge + bottom) / 2 + 1), found)


def _steps(grey: np.ndarray, blank: np.ndarray) -> list[Edge]:
    """The steps in brightness from one blank to another. The cell that an edge cuts shares out its step."""
    middle, rows, columns = strip(grey.shape[1]), np.arange(len(grey))[:, None], np.arange(grey.shape[1])
    steps = np.diff(grey[:, middle].mean(axis=1))
    over_two = np.abs(steps[:-1] + steps[1:])
    # Shading and the lens make a slope that goes on to both sides.
    sign, beside = np.sign(steps[:-1] + steps[1:]), np.pad(steps, 1, "edge")
    slope = np.minimum(sign * beside[:-3], sign * beside[3:]).clip(0)
    peaks = (over_two - 2 * slope >= STEP_GREY) & blank[:-2] & blank[2:]
    peaks[1:] &= over_two[1:] > over_two[:-1]
    peaks[:-1] &= over_two[:-1] >= over_two[1:]
    if not peaks.any():
        return []
    edges, downward = [], np.diff(cv2.blur(grey, (STRIP_CELLS // 2 + 1, 1)), axis=0)
    for row in np.flatnonzero(peaks).tolist():
        kind, at = int(np.sign(steps[row] + steps[row + 1])), np.full(len(columns), row)
        signed = (kind * downward).clip(0)
        spans = signed[:-1] + signed[1:]
        spans = np.pad(spans, ((1, 1), (0, 0))).T.tolist()
        for outward in (range(len(columns) // 2 + 1, len(columns)), range(len(columns) // 2 - 1, -1, -1)):
            last = row
            for column in outward:  # Roll and a slanting approach tilt it.
                near = spans[column][last : last + 3]
                at[column] = last = min(max(last + near.index(max(near)) - 1, 0), len(signed) - 2)
        upper, lower = signed[at, columns], signed[at + 1, columns]
        shown, edge = upper + lower >= over_two[row] / 2, at + 0.5 + lower / np.maximum(upper + lower, 1e-3)
        found, over = _middle_piece(shown), None
        if not peaks[row + 1 :].any() and found.mean() > WIDE:
            changed = np.abs(grey - grey[(at - 1).clip(0), columns]) > 2 * STEP_GREY
            over = (rows < at) & (rows > np.where(changed & (rows < at), rows, -1).max(axis=0))
        edges.append(Edge(kind, edge, np.abs(rows - edge) <= 1, found, over))
    return edges
