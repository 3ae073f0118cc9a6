"""Fuses the three pairs into one disparity for every pixel of the left view. src/fuse.h has the rules."""

import numpy as np

from onboard.kernels.launcher import Buffer, Launch, Launcher
from onboard.rig import Rig

SPARE_VALUES = 16
"""What must follow `maps` in memory, for the last lanes to read."""


def fusing(launcher: Launcher, rig: Rig, maps: Buffer) -> list[Launch]:
    """`maps` holds d12, d23 and d13. These launches add the reconstruction, `seen` and `filled`."""
    prepare, width, height, seen, filled = launcher.prepare, rig.width, rig.height, maps[4], maps[5]
    by_row, hints, shadows = (launcher.zeros((width * height + SPARE_VALUES,), np.int16) for _ in range(3))
    return [
        prepare("reconstruct", height, maps, width, height),
        prepare("fuse_pairs", height, maps, seen, hints, width, height, round(256 / rig.centre_share)),
        prepare("fill_rows", height, seen, hints, by_row, shadows, width),
        prepare("fill_columns", -(-width // launcher.lanes), seen, hints, by_row, shadows, filled, width, height),
    ]
