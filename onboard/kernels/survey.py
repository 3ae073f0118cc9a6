"""The records that src/survey.h describes, and the one step of the survey that is also called alone."""

from enum import IntEnum

import numpy as np

from onboard.kernels.host import HostLauncher

VIEW = np.dtype(
    [
        ("origin_m", "f4", 3),
        ("rays", "f4", (3, 3)),
        ("to_cells", "f4", (3, 3)),
        *((name, "f4") for name in ("scale_px", "lowest_m", "highest_m", "step_down_m", "range_m", "extra_px")),
        *((name, "f4") for name in ("centre_share", "eye_m")),
        *((name, "i4") for name in ("columns", "rows", "cell_px", "layers", "width", "height", "cameras")),
    ]
)
BACKDROP = np.dtype([("far_m", "f4"), ("band", "i2")], align=True)
CELL = np.dtype(
    [
        *((name, "f4") for name in ("disparity_px", "worst_px", "rise", "ground_m", "plane_px", "low_px")),
        *((name, "f4") for name in ("pit_m", "bulge_m")),
        ("backdrop", BACKDROP),
        *((name, "u1") for name in ("grey", "sure", "source", "footed", "ended", "bare", "narrow", "outlined")),
        *((name, "u1") for name in ("dome", "brink_grey", "dark", "past_floor", "joined", "recalled", "rail")),
        *((name, "u1") for name in ("smooth", "kerb", "may_be_kerb", "loomed", "repeats")),
    ],
    align=True,
)
MEMORY = np.dtype([("words", "u8", 52477)])
"""Only the kernel reads it: src/survey_steps.h's Memory."""


class Source(IntEnum):
    """What placed a cell."""

    NOTHING, MATCHED, PLAIN, STANDING, HANGING, WALL, SHEARED = range(7)


def repeating(host: HostLauncher, view: np.ndarray, cell_px: int) -> np.ndarray:
    """Which pixels of a view show an upright pattern that repeats."""
    height, width = view.shape
    marks = np.zeros((height // cell_px, width // cell_px), np.uint8)
    host.prepare("mark_repeats", 1, view, marks, width, height, cell_px)()
    return marks[np.ix_(*(np.minimum(np.arange(size) // cell_px, size // cell_px - 1) for size in view.shape))] > 0
