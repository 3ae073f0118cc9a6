"""Fuses the three pairs into one disparity for every pixel of the left view. src/fuse.h has the rules."""

import numpy as np

from calibration.rig import Rig
from onboard.kernels.launcher import Buffer, Launcher

SPARE_VALUES = 16
"""What must follow `maps`, `seen` and `filled` in memory, for the last lanes to read."""


class Fuser:
    def __init__(self, launcher: Launcher, rig: Rig) -> None:
        self._launcher, self._size, self._spacing = launcher, (rig.width, rig.height), round(256 / rig.centre_share)
        self._scratch = [launcher.zeros((rig.width * rig.height + SPARE_VALUES,), np.int16) for _ in range(3)]

    def fuse(self, maps: Buffer, seen: Buffer, filled: Buffer) -> None:
        """`maps` holds d12, d23, d13 and the reconstruction."""
        launch, (width, height), (by_row, hints, shadows) = self._launcher.launch, self._size, self._scratch
        launch("fuse_pairs", height, maps, seen, hints, width, height, self._spacing)
        launch("fill_rows", height, seen, hints, by_row, shadows, width)
        launch("fill_columns", -(-width // self._launcher.lanes), seen, hints, by_row, shadows, filled, width, height)
