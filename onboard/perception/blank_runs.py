"""The disparity of blank stretches of a row, from where their ends lie in the views.

A window on the end of a plain shelf holds mostly background, so the matcher gives it the background's depth or none.
The ends themselves still move with the shelf. kernels/src/blank_runs.h has the rules.
"""

import numpy as np

from onboard.kernels.host import HostLauncher


def blank_run_disparity(
    host: HostLauncher, views: np.ndarray, on_floor: np.ndarray, cell: int, centre_share: float
) -> np.ndarray:
    """For each cell of `on_floor`'s grid, or negative."""
    (rows, columns), (cameras, height, width) = on_floor.shape, views.shape
    padded, sure = np.full((rows + 2, columns), -1, np.int16), np.empty((rows, columns), bool)
    found = padded[1:-1]
    host.prepare(
        "match_runs", rows, views, on_floor, found, sure, width, height, cell, round(256 * centre_share), cameras
    )()
    # One row can agree by chance, but seldom two.
    return np.where(sure, found, np.minimum(found, np.maximum(padded[:-2], padded[2:])))
