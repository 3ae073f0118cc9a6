"""Fuses the three pairs into one disparity for every pixel of the left view. src/fuse.h has the rules."""

from dataclasses import dataclass

import numpy as np

from calibration.rig import Rig
from onboard.kernels.launcher import Buffer, Launcher


@dataclass(frozen=True)
class Fused:
    """Disparities on the outer baseline, int16, and -1 where there is no answer."""

    seen: np.ndarray
    """Where the pairs agree."""
    filled: np.ndarray
    """With the gaps filled along rows and columns."""


class Fuser:
    def __init__(self, launcher: Launcher, rig: Rig) -> None:
        self._launcher, self._size, self._spacing = launcher, (rig.width, rig.height), round(256 / rig.centre_share)
        spare_rows = -(-launcher.lanes // rig.width)
        self._planes = launcher.zeros((5, rig.height + spare_rows, rig.width), np.int16)

    def fuse(self, maps: Buffer) -> Fused:
        """`maps` holds d12, d23, d13 and the reconstruction."""
        launcher, (width, height) = self._launcher, self._size
        seen, filled, by_row, hints, shadows = (self._planes[index] for index in range(5))
        launcher.launch("fuse_pairs", height, maps, seen, hints, width, height, self._spacing)
        launcher.launch("fill_rows", height, seen, hints, by_row, shadows, width)
        launcher.launch("fill_columns", -(-width // launcher.lanes), seen, hints, by_row, shadows, filled, width, height)
        return Fused(*launcher.download(self._planes[:2])[:, :height])
