"""Brings the raw images onto the rig's common image plane, and down to its size."""

import cv2
import numpy as np

from onboard.kernels.launcher import Buffer, Launcher
from onboard.kernels.packed import Packed
from onboard.rig import Lens, Rig

SUBPIXEL = 32
MAX_BOX_PX = 16


def box_corners(rig: Rig, lens: Lens, side: int) -> np.ndarray:
    """For each rectified pixel, x and y of the top left corner of its box, in 1/32 px. Boxes stay inside the image."""
    make_map = cv2.fisheye.initUndistortRectifyMap if lens.model == "equidistant" else cv2.initUndistortRectifyMap
    size, coefficients = (rig.width, rig.height), np.array(lens.distortion)
    centres = np.dstack(
        make_map(lens.matrix(), coefficients, np.array(lens.rotation), rig.matrix(), size, cv2.CV_32FC1)
    )
    corners = (np.nan_to_num(centres) + 0.5 - side / 2).clip(0, (lens.width - side, lens.height - side))
    return np.rint(corners * SUBPIXEL).astype(np.int32)


class Rectifier:
    def __init__(self, launcher: Launcher, rig: Rig, lenses: tuple[Lens, ...]) -> None:
        self._launcher, self._rig, self._lenses = launcher, rig, lenses
        self._corners, self._side = launcher.zeros((len(lenses), rig.height, rig.width, 2), np.int32), 0
        self._raw = launcher.zeros((1,), np.uint8)

    def rectify(self, raw: Packed, views: Buffer) -> None:
        launcher, pixels = self._launcher, self._rig.width * self._rig.height
        self._prepare(raw)
        launcher.upload(self._raw, raw.data)
        layout = raw.offsets[0], raw.offsets[1], raw.offsets[-1], raw.row_bytes, raw.pixel_bytes, raw.shift
        launcher.prepare("rectify", len(raw) * pixels, self._raw, self._corners, views, pixels, self._side, *layout)()

    def _prepare(self, raw: Packed) -> None:
        """Does nothing from the second frame of a stream on."""
        step, reduction = 1 + raw.mosaic, self._lenses[0].focal_px[0] / self._rig.focal_px
        side = min(step * max(1, round(reduction / step)), MAX_BOX_PX, *raw.shape)
        if side != self._side:
            self._launcher.upload(
                self._corners, np.stack([box_corners(self._rig, lens, side) for lens in self._lenses])
            )
            self._side = side
        if self._raw.shape != raw.data.shape:
            self._raw = self._launcher.zeros(raw.data.shape, np.uint8)
