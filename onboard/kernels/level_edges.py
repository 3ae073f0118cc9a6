"""The edges across the middle of a view that stereo cannot place. src/level_edges.h has the rules."""

import numpy as np

from onboard.kernels.host import HostLauncher

STRIP_CELLS = 9
"""To each side of the middle, as the kernel has it."""
CROSSING = np.dtype(
    [("row", "f4"), *((name, "i2") for name in ("first", "end", "over", "over_end")), ("kind", "i1"), ("found", "?")],
    align=True,
)


def strip(width: int) -> slice:
    return slice(max(width // 2 - STRIP_CELLS, 0), width // 2 + STRIP_CELLS)


def level_edges(host: HostLauncher, ends: np.ndarray, range_m: float) -> np.ndarray:
    """A row of CROSSING for each edge. `ends` holds the rays down to just under the horizon."""
    edges, count = np.empty(ends.shape, CROSSING), np.empty(1, np.int32)
    host.prepare("find_level_edges", 1, ends, np.array([range_m], np.float32), edges, count, *ends.shape[::-1])()
    return edges[: count[0]]


def is_placed(host: HostLauncher, ends: np.ndarray, range_m: float, edge: np.ndarray) -> bool:
    """Whether the found part of an edge belongs to a near thing with an end in view."""
    placed = np.empty(1, bool)
    host.prepare("is_edge_placed", 1, ends, np.array([range_m], np.float32), edge, placed, *ends.shape[::-1])()
    return bool(placed[0])
