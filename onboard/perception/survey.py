"""Reduces a frame's maps to the guard's Evidence: which cells are obstacles, which are sure, how far it is free."""

import cv2
import numpy as np

from calibration.rig import Rig
from onboard.perception.error_model import Bounds
from onboard.perception.floor import fit_plane, ramp_m
from onboard.perception.stereo import Maps
from onboard.perception.worst_case import margin_px
from onboard.safety.evidence import RANGE_M, Evidence
from onboard.safety.settings import SafetySettings

CELL_RAD = 1 / 54
"""4 px on the paper's rig, which is 6 mm at the barrier."""
TRUSTED_PX = 3
"""A cell proves space empty only if its learned bound is at most this."""
BAND_SLACK_M = 0.015
WALL_HEIGHT_M = 1.5
EDGE_GREY = 8
LOST_CELLS = 11


class Surveyor:
    def __init__(self, rig: Rig, settings: SafetySettings) -> None:
        self._rig, self._settings = rig, settings
        self._cell = cell = max(1, min(round(rig.focal_px * CELL_RAD), rig.width, rig.height))
        self._shape = rows, columns = rig.height // cell, rig.width // cell
        self._to_pixels = np.array([[cell, 0, (cell - 1) / 2], [0, cell, (cell - 1) / 2], [0, 0, 1]])
        self._rows, self._columns = np.mgrid[:rows, :columns]
        self._cells = np.stack([self._columns, self._rows, np.ones(self._shape)]).reshape(3, -1)

    def survey(self, maps: Maps, bounds: Bounds, attitude: tuple[float, float]) -> Evidence:
        fused, settings, scale = maps.fused, self._settings, self._rig.disparity_at_1m_px
        origin, rays = self._rig.placement(attitude)
        rays = rays @ self._to_pixels
        directions = (rays @ self._cells).reshape(3, *self._shape)

        seen_share = self._mean((fused.seen >= 0).view(np.uint8) * np.uint8(255)) / 255
        seen = seen_share >= 0.18
        disparity = np.where(seen, self._most(fused.seen), self._most(fused.filled))
        margin = margin_px(maps, bounds)
        worst = np.where(seen, self._most(np.where(fused.seen >= 0, fused.seen + margin, -1)), disparity + self._most(margin))

        def points(cell_disparity: np.ndarray) -> np.ndarray:
            return origin[:, None, None] + directions * (scale / np.maximum(cell_disparity, 0.25))

        estimate = points(disparity)
        plane = fit_plane(estimate[:, seen])

        def above_plane(at: np.ndarray) -> np.ndarray:
            return at[2] - plane[0] * at[0] - plane[1] * at[1] - plane[2]

        ground = ramp_m(estimate[0], above_plane(estimate), seen, RANGE_M)
        height = above_plane(estimate) - ground
        # Half a pixel of disparity is always in doubt, and must not lift a distant floor into the band.
        lowest = settings.lowest_m - BAND_SLACK_M + self._rig.height_m * 1.0 / np.maximum(disparity, 1)
        low = height < np.minimum(lowest, self._rig.height_m)
        # A blank thing on the floor shows its edges. A gap with floor to its left and right is only blank floor.
        by_row = self._most(fused.by_row)
        low |= ~seen & (by_row >= 0) & (above_plane(points(by_row)) - ground < lowest)

        wall, wall_disparity = self._blank_walls(maps, seen, low, disparity, directions[2] * scale + 0.0)
        disparity, worst = np.where(wall, wall_disparity, disparity), np.where(wall, wall_disparity + 1, worst)
        height = np.where(wall, above_plane(points(disparity)) - ground, height)

        known = disparity >= 0
        depth = np.where(known, scale / np.maximum(disparity, 0.25), np.inf)
        worst_depth = np.where(known, scale / np.maximum(worst, 0.25), 0.0)
        in_band = known & ~low & (height <= settings.highest_m + BAND_SLACK_M)
        # The other views cannot confirm anything in the strip at the left border.
        strip = ~seen & (self._columns * self._cell < disparity + self._cell)
        obstacle = in_band & ~strip & (depth <= RANGE_M)

        either = self._mean(np.minimum(bounds.either_px, 4 * TRUSTED_PX))
        trusted = wall | ((seen_share >= 0.7) & (either <= TRUSTED_PX + bounds.extra_px))
        flanked = np.maximum.accumulate(seen, axis=1) & np.maximum.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
        free = np.minimum(self._sight(maps, seen & (low | in_band), worst_depth), np.where(in_band, worst_depth, RANGE_M).min(0))
        return Evidence(origin, rays, scale, depth, worst_depth, obstacle, height, seen, trusted, flanked | wall, free)

    def _most(self, plane: np.ndarray) -> np.ndarray:
        cell, (rows, columns) = self._cell, self._shape
        return cv2.dilate(plane, np.ones((cell, cell), np.uint8), anchor=(0, 0))[::cell, ::cell][:rows, :columns]

    def _mean(self, plane: np.ndarray) -> np.ndarray:
        cell, (rows, columns) = self._cell, self._shape
        return cv2.resize(plane[: rows * cell, : columns * cell], (columns, rows), interpolation=cv2.INTER_AREA)

    def _blank_walls(
        self, maps: Maps, seen: np.ndarray, low: np.ndarray, disparity: np.ndarray, rise: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Unseen cells that rise from seen floor to wall height with no edge between, and the disparity of their foot.

        Without this, a blank wall beyond a doorway would be taken for a panel between the door's posts.
        """
        rows, columns, count = self._rows, self._columns, self._shape[0]
        foot = np.minimum.accumulate(np.where(seen, rows, count)[::-1], axis=0)[::-1]
        has_foot, foot = foot < count, np.minimum(foot, count - 1)
        grey = self._mean(maps.views[0]).astype(np.int16)
        edge = np.abs(np.diff(grey, axis=0, append=grey[-1:])) > EDGE_GREY
        stops = seen | (edge & (rows < foot - 2))
        unbroken = np.minimum.accumulate(np.where(stops, rows, count)[::-1], axis=0)[::-1] == foot
        top = np.maximum.accumulate(np.where(stops, rows, -1), axis=0)
        # The matching window carries the floor a cell or two up the wall.
        base = np.minimum(foot + 2, count - 1)
        foot_disparity = disparity[foot, columns]
        tall = self._rig.height_m + rise[np.maximum(top, 0), columns] / np.maximum(foot_disparity, 1) >= WALL_HEIGHT_M
        on_floor = (seen & low)[base, columns] | low[foot, columns]
        return ~stops & has_foot & unbroken & on_floor & (tall | (top < 0)), foot_disparity

    def _sight(self, maps: Maps, seen_low: np.ndarray, worst_depth: np.ndarray) -> np.ndarray:
        """For each column, the farthest thing that it or its neighbours see; zero where something may be too near."""
        farthest = np.where(seen_low, worst_depth, 0).max(axis=0, keepdims=True)
        sight = cv2.dilate(farthest, np.ones((1, 5), np.uint8))[0]
        # Plenty of texture that no pair can match is nearer than the search range.
        left = maps.views[0]
        textured = self._mean(cv2.absdiff(left, np.roll(left, 2, axis=1))) >= 5
        unmatched = self._most(np.maximum(maps.left_centre, maps.outer)) < 0
        window = (LOST_CELLS, LOST_CELLS)
        lost = cv2.blur(unmatched.astype(np.float32), window) > 0.95
        lost &= cv2.blur(textured.astype(np.float32), window) > 0.5
        lost &= np.maximum.accumulate(seen_low[::-1], axis=0)[::-1] == 0  # What stands on seen floor is not.
        return np.where(cv2.dilate(lost.any(axis=0, keepdims=True).view(np.uint8), np.ones((1, LOST_CELLS), np.uint8))[0], 0, sight)
