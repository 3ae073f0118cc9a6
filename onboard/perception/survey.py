"""Reduces a frame's maps to the guard's Evidence: which cells are obstacles, which are sure, how far it is free."""

import cv2
import numpy as np

from onboard.kernels.cells import summarise_cells
from onboard.kernels.host import HostLauncher
from onboard.perception import gaps
from onboard.perception.blank_runs import blank_run_disparity
from onboard.perception.error_model import Bounds
from onboard.perception.floor import fit_plane, ramp_m
from onboard.perception.stereo import Maps
from onboard.perception.worst_case import UNLEARNED_MARGIN_PX, margin_px
from onboard.rig import Rig
from onboard.safety.evidence import RANGE_M, Basis, Evidence
from onboard.safety.settings import SafetySettings

CELL_RAD = 1 / 54
"""4 px on the paper's rig, which is 6 mm at the barrier."""
TRUSTED_PX = 3
"""A cell proves space empty only if its learned bound is at most this."""
SEEN_SHARE, TRUSTED_SHARE, COMPANY_SHARE = 0.18, 0.7, 0.14
BAND_SLACK_M, ROW_SLACK_M = 0.015, 0.03
BULGE_M = 0.05
"""How far a blank patch may stand out from the nearest part of the same thing that can be measured."""
PATCH_CELLS, SAME_THING_M = 13, 0.2
OUTLINE_PX = 4
EDGE_GREY, PLAIN_GREY, BAR_CELLS = 8, 2, 13
FARTHEST_PX = 0.25


def _by_blank_patch(depth: np.ndarray, blank: np.ndarray) -> np.ndarray:
    """The cells that are near a square of blank ones, and at about its depth."""
    patches = cv2.dilate(np.where(blank, depth, np.inf).astype(np.float32), np.ones((PATCH_CELLS,) * 2, np.uint8))
    return cv2.erode(patches, np.ones((3 * PATCH_CELLS,) * 2, np.uint8)) < depth + SAME_THING_M


def _fringe(disparity: np.ndarray) -> np.ndarray:
    """The outermost cell on each side of a thing that is three or more wide. The matching window put it there."""
    step, fringe = disparity[:, 1:] - disparity[:, :-1], np.zeros(disparity.shape, bool)
    level = np.abs(step) < OUTLINE_PX
    level = level[:, 1:] & level[:, :-1]
    fringe[:, 1:-2] = (step[:, :-2] >= OUTLINE_PX) & level[:, 1:]
    fringe[:, 2:-1] |= (step[:, 2:] <= -OUTLINE_PX) & level[:, :-1]
    return fringe


class Surveyor:
    def __init__(self, rig: Rig, settings: SafetySettings) -> None:
        self._rig, self._settings, self._host = rig, settings, HostLauncher(threads=1)
        self._cell = cell = max(1, min(round(rig.focal_px * CELL_RAD), rig.width, rig.height))
        self._shape = rows, columns = rig.height // cell, rig.width // cell
        self._to_pixels = np.array([[cell, 0, (cell - 1) / 2], [0, cell, (cell - 1) / 2], [0, 0, 1]])
        self._cells = (
            np.stack([*np.mgrid[:rows, :columns][::-1], np.ones(self._shape)]).reshape(3, -1).astype(np.float32)
        )

    def survey(self, maps: Maps, bounds: Bounds, attitude: tuple[float, float]) -> Evidence:
        settings, scale = self._settings, self._rig.disparity_at_1m_px
        origin, rays = self._rig.placement(attitude)
        rays = rays @ self._to_pixels
        directions = (rays.astype(np.float32) @ self._cells).reshape(3, *self._shape)
        measured, worst, trusted = self._measure(maps, bounds)
        seen = measured >= 0

        depth = scale / np.maximum(measured, FARTHEST_PX)
        slope_x, slope_y, offset = fit_plane(
            origin[:, None] + (directions * depth).reshape(3, -1).compress(seen.ravel(), axis=1)
        ).tolist()
        # A cell's height above the floor is eye_m + rise * depth, less any ramp.
        eye_m = float(origin[2] - slope_x * origin[0] - slope_y * origin[1] - offset)
        rise = directions[2] - slope_x * directions[0] - slope_y * directions[1]
        ramp = ramp_m(directions[0] * depth, eye_m + rise * depth, seen, RANGE_M)
        # A pixel of disparity is always in doubt, and must not lift a distant floor into the band.
        floor_disparity = (eye_m - rise * scale) / np.maximum(eye_m - ramp - settings.lowest_m + BAND_SLACK_M, 0.02)
        floor_disparity = np.where(rise * scale < -eye_m / 2, floor_disparity, -1)
        on_floor = seen & (measured <= floor_disparity)

        grey = self._grey(maps.views[0])
        level_edge = cv2.absdiff(grey, np.concatenate([grey[1:], grey[-1:]])) > EDGE_GREY
        # The matching window carries the background across a thin plain bar, so nothing in or by one proves it absent.
        plain = (cv2.absdiff(grey, np.concatenate([grey[:, 1:], grey[:, -1:]], axis=1)) <= PLAIN_GREY).view(np.uint8)
        by_bar = cv2.dilate(cv2.erode(plain, np.ones((1, BAR_CELLS), np.uint8)), np.ones((3, BAR_CELLS), np.uint8)) > 0
        trusted &= on_floor | ~by_bar
        wall_disparity = rise * scale / max(gaps.WALL_HEIGHT_M - eye_m, 0.1)
        runs = blank_run_disparity(self._host, maps.views, on_floor, self._cell, self._rig.view_shares[1])
        inferred = gaps.infer(
            gaps.Scene(measured, on_floor, floor_disparity, wall_disparity, level_edge, runs, self._cell)
        )
        disparity, known = inferred.disparity, inferred.disparity >= 0
        worst = np.where(seen, worst, disparity + UNLEARNED_MARGIN_PX + bounds.extra_px)
        depth = np.where(known, scale / np.maximum(disparity, FARTHEST_PX), 1e3)
        worst_depth = np.where(known, scale / np.maximum(worst, FARTHEST_PX), 0)

        height = eye_m + rise * depth - ramp
        low = (disparity <= floor_disparity) | inferred.bare_floor
        low |= inferred.by_row & (height < settings.lowest_m + ROW_SLACK_M)  # A gap in the floor, beside something.
        in_band = known & ~low & (height <= settings.highest_m + BAND_SLACK_M)
        doubtful = in_band & _by_blank_patch(depth, in_band & ~seen & ~inferred.wall)
        worst_depth = np.where(doubtful, np.minimum(worst_depth, depth - BULGE_M), worst_depth)
        # The other views cannot confirm anything in the strip at the left border.
        strip = ~seen & (np.arange(self._shape[1]) * self._cell < disparity + self._cell)
        # Space is free no farther than the farthest thing that a column, or one beside it, sees.
        farthest = np.where(seen & (low | in_band), worst_depth, 0).max(axis=0, keepdims=True)
        sight = cv2.dilate(farthest, np.ones((1, 7), np.uint8))[0]
        by_row = np.where(inferred.ended | (inferred.narrow & ~by_bar), Basis.ROW.value, Basis.FOOT.value)
        return Evidence(
            origin_m=origin,
            rays=rays,
            disparity_at_1m_px=scale,
            depth_m=depth,
            worst_depth_m=worst_depth,
            height_m=height,
            obstacle=in_band & ~strip & ~_fringe(disparity) & (depth <= RANGE_M),
            basis=np.maximum(seen * Basis.SEEN.value, np.where(inferred.by_row, Basis.ROW.value, Basis.FOOT.value)),
            overrules=np.where(trusted | inferred.wall, Basis.SEEN.value, inferred.footed * by_row),
            free_depth_m=np.minimum(sight, np.where(in_band, worst_depth, RANGE_M).min(axis=0)),
        )

    def _measure(self, maps: Maps, bounds: Bounds) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each seen cell's disparity, or -1; its worst case; and whether it is trusted."""
        planes = maps.seen, margin_px(maps, bounds), bounds.either_px
        summary = summarise_cells(self._host, *planes, self._cell, 4 * TRUSTED_PX).astype(np.float32)
        (count, total, most, worst, bound), area = summary, self._cell**2
        share, sure = count / area, bound <= (TRUSTED_PX + bounds.extra_px + 0.5) * area
        # On a blank surface the pairs now and then agree by chance, in small islands that the error model doubts.
        seen = (share >= SEEN_SHARE) & (sure | (cv2.blur(share, (3, 7)) >= COMPANY_SHARE))
        measured = np.maximum(total / np.maximum(count, 1), most - 1)  # Across an outline, the nearer side.
        return np.where(seen, measured, np.float32(-1)), worst, sure & (share >= TRUSTED_SHARE)

    def _grey(self, view: np.ndarray) -> np.ndarray:
        cell, (rows, columns) = self._cell, self._shape
        return cv2.resize(view[: rows * cell, : columns * cell], (columns, rows), interpolation=cv2.INTER_AREA)
