"""Reduces a frame's pixels to square cells. src/cells.h says what the five planes are."""

import numpy as np

from onboard.kernels.host import HostLauncher


def summarise_cells(
    host: HostLauncher,
    seen: np.ndarray,
    fine: np.ndarray,
    margins: np.ndarray,
    bounds: np.ndarray,
    cell: int,
    bound_cap: int,
) -> np.ndarray:
    height, width = seen.shape
    summary = np.empty((5, height // cell, width // cell), np.int32)
    planes = (np.ascontiguousarray(plane, np.int16) for plane in (seen, fine, margins, bounds))
    host.prepare("summarise_cells", height // cell, *planes, summary, width, cell, bound_cap)()
    return summary
