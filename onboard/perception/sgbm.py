"""OpenCV's semi-global matcher, which can stand in for ELAS."""

import cv2
import numpy as np

from onboard.kernels.elas import PAIRS as PAIRS
from onboard.kernels.elas import SIXTEENTHS
from onboard.kernels.launcher import Buffer, Launcher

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
    def __init__(
        self, launcher: Launcher, views: Buffer, maps: Buffer, disparities: int, sixteenths: Buffer = None
    ) -> None:
        self._launcher, self._views, self._maps, self._matcher = launcher, views, maps, create_sgbm(disparities)
        self._sixteenths = sixteenths

    def match(self) -> None:
        images = self._launcher.download(self._views)
        fine = np.stack([self._match(images[a], images[b]) for a, b in PAIRS[: self._maps.shape[0]]])
        self._launcher.upload(self._maps, np.where(fine < 0, fine, (fine + SIXTEENTHS // 2) // SIXTEENTHS))
        if self._sixteenths is not None:
            self._launcher.upload(self._sixteenths, fine[-1])

    def _match(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """In sixteenths of a pixel."""
        # SGBM skips a strip as wide as its range, and needs a few blocks of room.
        strip, room = self._matcher.getNumDisparities(), 4 * BLOCK_PX
        height, width = first.shape
        margins = (0, max(room - height, 0)), (strip, max(room - width, 0))
        sixteenths = self._matcher.compute(*(np.pad(image, margins, "edge") for image in (first, second)))
        sixteenths = sixteenths[:height, strip : strip + width]
        # Its smoothing also answers where there is nothing to match, and the answer there is "infinitely far".
        window = np.ones((1, 3 * BLOCK_PX), np.uint8)
        flat = cv2.morphologyEx(cv2.blur(first, (3, 3)), cv2.MORPH_GRADIENT, window) <= 2
        return np.where(
            flat | (sixteenths < 0) | (sixteenths >= SIXTEENTHS * (np.arange(width) + 0.5)), -1, sixteenths
        ).astype(np.int16)
