"""Turns a disparity map into points in the level frame (see Rig.placement)."""

import numpy as np

from onboard.kernels.launcher import Launcher
from onboard.rig import Rig

LAST_DISPARITY = 4095
FARTHEST_DISPARITY_PX = 0.25
"""Stands in for a disparity of zero, so that every point is finite."""


class Reprojector:
    def __init__(self, launcher: Launcher, rig: Rig) -> None:
        self._launcher, self._rig = launcher, rig
        inverses = np.rint(2**20 / np.maximum(np.arange(LAST_DISPARITY + 1), FARTHEST_DISPARITY_PX)).astype(np.int32)
        self._inverses = launcher.zeros(inverses.shape, np.int32)
        launcher.upload(self._inverses, inverses)
        self._disparity, self._terms = (
            launcher.zeros((rig.height, rig.width), np.int16),
            launcher.zeros((3, 4), np.int64),
        )
        self._points = launcher.zeros((3, rig.height, rig.width), np.int32)

    def points_m(self, disparity: np.ndarray, attitude: tuple[float, float]) -> np.ndarray:
        """Planes of x, y and z. An unmatched pixel gives zeros."""
        launcher, rig = self._launcher, self._rig
        origin, rays = rig.placement(attitude)
        terms = np.column_stack([rays * rig.disparity_at_1m_px, origin])
        launcher.upload(self._terms, np.rint(terms * 2**32).astype(np.int64))
        launcher.upload(self._disparity, disparity)
        buffers = self._disparity, self._terms, self._inverses, self._points
        launcher.prepare("reproject", disparity.size, *buffers, rig.width, LAST_DISPARITY)()
        return np.multiply(launcher.download(self._points), 2**-16, dtype=np.float32)
