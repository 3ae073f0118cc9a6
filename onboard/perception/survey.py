"""Reduces a frame's maps to the map's Evidence. kernels/src/survey_steps.h lists the steps."""

import cv2
import numpy as np

from onboard.kernels.cells import summarise_cells
from onboard.kernels.elas import SIXTEENTHS
from onboard.kernels.host import HostLauncher
from onboard.kernels.survey import CELL, MEMORY, VIEW
from onboard.perception.error_model import Bounds
from onboard.perception.stereo import Maps
from onboard.perception.worst_case import margin_px
from onboard.rig import Rig
from onboard.safety.evidence import COLUMN, LAYERS, RANGE_M, RAY, Evidence
from onboard.safety.frames import Pose
from onboard.safety.settings import SafetySettings

CELL_RAD = 1 / 54
"""4 px on the paper's rig, which is 6 mm at the barrier."""
TRUSTED_PX = 3
"""A cell proves space empty only if its learned bound is at most this."""
BAND_SLACK_M = 0.015
"""A height is measured to about this, so the band is widened by it."""


def cell_px(rig: Rig) -> int:
    return max(1, min(round(rig.focal_px * CELL_RAD), rig.width, rig.height))


class Surveyor:
    def __init__(self, rig: Rig, settings: SafetySettings, host: HostLauncher | None = None, threads: int = 1) -> None:
        """`host` launches on one thread. The steps that work row by row are spread over `threads`."""
        self._threads = threads
        self._rig, self._settings, self._host = rig, settings, host or HostLauncher(threads=1)
        self._by_rows = self._host.on(threads)
        self._cell = cell = cell_px(rig)
        self._to_pixels = np.array([[cell, 0, (cell - 1) / 2], [0, cell, (cell - 1) / 2], [0, 0, 1]])
        self.cells = np.zeros((rig.height // cell, rig.width // cell), CELL)
        """Of the last frame."""
        self.reset()

    def reset(self) -> None:
        """Forgets the earlier frames."""
        self._memory = np.zeros(1, MEMORY)

    def survey(self, maps: Maps, bounds: Bounds, attitude: tuple[float, float], pose: Pose | None = None) -> Evidence:
        """With no `pose` that can be trusted, the frame is taken alone."""
        origin_m, rays = self._rig.placement(attitude)
        rays, shape = rays @ self._to_pixels, self.cells.shape
        to_cells = cv2.invert(rays)[1]
        view = self.view(origin_m, rays, to_cells, bounds.extra_px)
        fine = maps.seen * SIXTEENTHS if maps.sixteenths is None else maps.sixteenths
        planes = maps.seen, fine, margin_px(maps, bounds), bounds.either_px
        summary = summarise_cells(self._by_rows, *planes, self._cell, 4 * TRUSTED_PX)
        grey, ends, columns = np.empty(shape, np.float32), np.empty(shape, RAY), np.empty(shape[1], COLUMN)
        if pose is None:
            self.reset()
        given = view, summary, maps.views, maps.left_centre, np.array(pose or (0, 0, 0), float), self._memory
        self._host.prepare("survey_cells", 1, *given, self.cells, grey, ends, columns, TRUSTED_PX, self._threads)()
        blurred = cv2.GaussianBlur(grey, (3, 3), 0)
        return Evidence(origin_m, rays, to_cells, self._rig.disparity_at_1m_px, ends, columns, blurred)

    def view(self, origin_m: np.ndarray, rays: np.ndarray, to_cells: np.ndarray, extra_px: int = 0) -> np.ndarray:
        rig, settings, (rows, columns) = self._rig, self._settings, self.cells.shape
        band_m = settings.lowest_m - BAND_SLACK_M, settings.highest_m + BAND_SLACK_M
        reals = rig.disparity_at_1m_px, *band_m, settings.max_step_down_m, RANGE_M, extra_px, rig.view_shares[1], 0
        counts = columns, rows, self._cell, LAYERS, rig.width, rig.height, rig.cameras
        return np.array([(origin_m, rays, to_cells, *reals, *counts)], VIEW)
