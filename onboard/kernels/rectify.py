"""Brings three raw images onto the rig's common image plane, and down to its size."""

import cv2
import numpy as np

from calibration.rig import Lens, Rig
from onboard.kernels.launcher import Buffer, Launcher

SUBPIXEL = 32
MAX_BOX_PX = 16


def box_corners(rig: Rig, lens: Lens, side: int) -> np.ndarray:
    """For each rectified pixel, x and y of the top left corner of its box of raw pixels, in 1/32 px."""
    centres, _ = cv2.initUndistortRectifyMap(
        lens.matrix(), np.array(lens.distortion), np.array(lens.rotation), rig.matrix(), (rig.width, rig.height), cv2.CV_32FC2
    )
    return np.rint((centres.clip(-1e4, 1e4) + 0.5 - side / 2) * SUBPIXEL).astype(np.int32)


class Rectifier:
    def __init__(self, launcher: Launcher, rig: Rig, lenses: tuple[Lens, Lens, Lens]) -> None:
        self._launcher, self._pixels = launcher, rig.width * rig.height
        self._side = max(1, min(round(lenses[0].focal_px[0] / rig.focal_px), MAX_BOX_PX, *rig.raw_shape))
        corners = np.stack([box_corners(rig, lens, self._side) for lens in lenses])
        self._corners, self._raw = launcher.zeros(corners.shape, np.int32), launcher.zeros((3, *rig.raw_shape), np.uint8)
        launcher.upload(self._corners, corners)

    def rectify(self, raw: np.ndarray, views: Buffer) -> None:
        self._launcher.upload(self._raw, raw)
        sizes = raw.shape[2], raw.shape[1], self._pixels, self._side
        self._launcher.launch("rectify", 3 * self._pixels, self._raw, self._corners, views, *sizes)
