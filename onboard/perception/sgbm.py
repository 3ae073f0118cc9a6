"""OpenCV's semi-global matcher, which can stand in for ELAS."""

import cv2
import numpy as np

from onboard.kernels.launcher import Buffer, Launcher

PAIRS = ((0, 1), (1, 2), (0, 2))
BLOCK_PX = 5


def create_sgbm(disparities: int) -> cv2.StereoSGBM:
    return cv2.StereoSGBM.create(
        numDisparities=-(-disparities // 16) * 16,
        blockSize=BLOCK_PX,
        P1=8 * BLOCK_PX**2,
        P2=32 * BLOCK_PX**2,
        disp12MaxDiff=1,
        uniquenessRatio=10,
        speckleWindowSize=100,
        speckleRange=2,
        mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY,
    )


class Sgbm:
    def __init__(self, launcher: Launcher, views: Buffer, maps: Buffer, disparities: int) -> None:
        self._launcher, self._views, self._maps, self._matcher = launcher, views, maps, create_sgbm(disparities)

    def match(self) -> None:
        images = self._launcher.download(self._views)
        self._launcher.upload(self._maps, np.stack([self._match(images[a], images[b]) for a, b in PAIRS]))

    def _match(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        # SGBM skips a strip as wide as its range, and needs a few blocks of room.
        strip, room = self._matcher.getNumDisparities(), 4 * BLOCK_PX
        height, width = first.shape
        margins = (0, max(room - height, 0)), (strip, max(room - width, 0))
        sixteenths = self._matcher.compute(*(np.pad(image, margins, "edge") for image in (first, second)))
        disparity = (sixteenths[:height, strip : strip + width] + 8) // 16
        # Its smoothing also answers where there is nothing to match, and the answer there is "infinitely far".
        window = np.ones((1, 3 * BLOCK_PX), np.uint8)
        flat = cv2.morphologyEx(cv2.blur(first, (3, 3)), cv2.MORPH_GRADIENT, window) <= 2
        return np.where(flat | (disparity > np.arange(width)), -1, disparity).astype(np.int16)
