"""Reduces a frame's maps to the map's Evidence: which cells are obstacles, which are sure, how far it is free."""

from dataclasses import dataclass

import cv2
import numpy as np

from onboard.kernels.cells import summarise_cells
from onboard.kernels.elas import SIXTEENTHS
from onboard.kernels.host import HostLauncher
from onboard.perception import gaps
from onboard.perception.blank_runs import blank_run_disparity
from onboard.perception.error_model import Bounds
from onboard.perception.floor import FARTHEST_PX, Ground
from onboard.perception.plain_floor import plain_floor
from onboard.perception.stereo import Maps
from onboard.perception.worst_case import margin_px
from onboard.rig import Rig
from onboard.safety.evidence import RANGE_M, Evidence
from onboard.safety.settings import SafetySettings

CELL_RAD = 1 / 54
"""4 px on the paper's rig, which is 6 mm at the barrier."""
TRUSTED_PX = 3
"""A cell proves space empty only if its learned bound is at most this."""
SEEN_SHARE, COMPANY_SHARE = 0.18, 0.14
BAND_SLACK_M, ROW_SLACK_M = 0.015, 0.03
BULGE_M = 0.05
"""How far a blank patch may stand out from the nearest part of the same thing that can be measured."""
PATCH_CELLS, SAME_THING_M = 13, 0.2
OUTLINE_PX = 4
CELL_MARGIN_SHARE, LEAST_MARGIN_PX = 0.5, 0.75
"""The learned bound is of one whole pixel. A cell is the mean of several with their fractions, so it errs less."""
INFERRED_MARGIN_PX = 1.5
"""Twice the least, since an inferred cell carries a neighbour's error and its own."""
EDGE_GREY, PLAIN_GREY, BAR_CELLS = 8, 2, 13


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


def _by_bar(grey: np.ndarray) -> np.ndarray:
    """The matching window carries the background across a thin plain bar, so no match in or by one proves it absent."""
    plain = (cv2.absdiff(grey, np.concatenate([grey[:, 1:], grey[:, -1:]], axis=1)) <= PLAIN_GREY).view(np.uint8)
    return cv2.dilate(cv2.erode(plain, np.ones((1, BAR_CELLS), np.uint8)), np.ones((3, BAR_CELLS), np.uint8)) > 0


@dataclass(frozen=True)
class _Cells:
    disparity: np.ndarray
    """Negative unless the cell is seen."""
    worst: np.ndarray
    seen: np.ndarray
    sure: np.ndarray


class Surveyor:
    def __init__(self, rig: Rig, settings: SafetySettings) -> None:
        self._rig, self._settings, self._host = rig, settings, HostLauncher(threads=1)
        self._cell = cell = max(1, min(round(rig.focal_px * CELL_RAD), rig.width, rig.height))
        self._shape = rows, columns = rig.height // cell, rig.width // cell
        self._to_pixels = np.array([[cell, 0, (cell - 1) / 2], [0, cell, (cell - 1) / 2], [0, 0, 1]])
        self._lefts_px = (np.arange(columns) - 1) * cell
        self._cells = (
            np.stack([*np.mgrid[:rows, :columns][::-1], np.ones(self._shape)]).reshape(3, -1).astype(np.float32)
        )

    def survey(self, maps: Maps, bounds: Bounds, attitude: tuple[float, float]) -> Evidence:
        settings, scale = self._settings, self._rig.disparity_at_1m_px
        origin, rays = self._rig.placement(attitude)
        rays, cells, grey = rays @ self._to_pixels, self._measure(maps, bounds), self._grey(maps.views[0])
        directions = (rays.astype(np.float32) @ self._cells).reshape(3, *self._shape)
        ground = Ground.under(origin, directions, cells.disparity, scale, settings.lowest_m - BAND_SLACK_M)
        plain = plain_floor(cells.disparity, ground.plane_px, grey, LEAST_MARGIN_PX)
        placed, measured = cells.seen | plain, np.where(plain, ground.plane_px, cells.disparity)
        on_floor = plain | (cells.seen & (measured <= ground.floor_px))
        inferred = self._infer(maps, measured, on_floor, ground, grey)

        disparity, known = inferred.disparity, inferred.disparity >= 0
        worst = np.where(cells.seen, cells.worst, disparity + INFERRED_MARGIN_PX + bounds.extra_px)
        depth = np.where(known, scale / np.maximum(disparity, FARTHEST_PX), 1e3)
        worst_depth, height = np.where(known, scale / np.maximum(worst, FARTHEST_PX), 0), ground.height_m(depth)
        low = on_floor | (disparity <= ground.floor_px) | inferred.bare_floor
        low |= inferred.by_row & (height < settings.lowest_m + ROW_SLACK_M)  # A gap in the floor, beside something.
        in_band = known & ~low & (height <= settings.highest_m + BAND_SLACK_M)
        bulging = in_band & _by_blank_patch(depth, in_band & ~placed & ~inferred.wall)
        worst_depth = np.where(bulging, np.minimum(worst_depth, depth - BULGE_M), worst_depth)
        # Space is free no farther than the farthest thing that a column, or one beside it, sees.
        farthest = np.where(placed & (low | in_band) | inferred.bare_floor, worst_depth, 0).max(axis=0, keepdims=True)
        sight = cv2.dilate(farthest, np.ones((1, 7), np.uint8))[0]

        # Nothing nearer than this can be matched, because no other camera sees it.
        shared_from_m = scale * self._rig.view_shares[1] / np.maximum(self._lefts_px, FARTHEST_PX)
        # A column that rests on plain floor alone may instead be of a blank thing, nearer than the first floor in view.
        assumed = plain[-1] & ~(cells.seen & on_floor).any(axis=0)
        guessed_from_m = np.maximum(shared_from_m, assumed * depth[-1])
        by_bar, bar = _by_bar(grey) & ~on_floor, inferred.by_row & ~inferred.narrow & in_band
        telling = np.where(cells.seen, cells.sure | on_floor, inferred.footed)
        return Evidence(
            origin_m=origin,
            rays=rays,
            disparity_at_1m_px=scale,
            depth_m=depth,
            worst_depth_m=worst_depth,
            height_m=height,
            obstacle=in_band & (placed | (self._lefts_px >= disparity)) & ~_fringe(disparity) & (depth <= RANGE_M),
            seen=cells.seen,
            bar=bar,
            shows_bars=bar | inferred.wall | inferred.ended | (inferred.narrow & ~by_bar),
            sure_from_m=np.where(telling, ~cells.seen * guessed_from_m, np.inf),
            free_depth_m=np.minimum(sight, np.where(in_band, worst_depth, RANGE_M).min(axis=0)),
        )

    def _measure(self, maps: Maps, bounds: Bounds) -> _Cells:
        fine = maps.seen * SIXTEENTHS if maps.sixteenths is None else maps.sixteenths
        planes = maps.seen, fine, margin_px(maps, bounds), bounds.either_px
        summary = summarise_cells(self._host, *planes, self._cell, 4 * TRUSTED_PX).astype(np.float32)
        (count, total, most, margin, bound), area = summary, self._cell**2
        share, sure = count / area, bound <= (TRUSTED_PX + bounds.extra_px + 0.5) * area
        # On a blank surface the pairs now and then agree by chance, in small islands that the error model doubts.
        seen = (share >= SEEN_SHARE) & (sure | (cv2.blur(share, (3, 7)) >= COMPANY_SHARE))
        total, most, count = total / SIXTEENTHS, most / SIXTEENTHS, np.maximum(count, 1)
        measured = np.maximum(total / count, most - 1)  # Across an outline, the nearer side.
        worst = np.maximum(measured + np.maximum(CELL_MARGIN_SHARE * margin / count, LEAST_MARGIN_PX), most)
        return _Cells(np.where(seen, measured, np.float32(-1)), worst, seen, sure)

    def _infer(
        self, maps: Maps, measured: np.ndarray, on_floor: np.ndarray, ground: Ground, grey: np.ndarray
    ) -> gaps.Inference:
        level_edge = cv2.absdiff(grey, np.concatenate([grey[1:], grey[-1:]])) > EDGE_GREY
        # Far floor is seen too obliquely to match, so the foot of a far wall lies well above the last of it.
        level_edge &= (ground.plane_px < -1) | (ground.plane_px * RANGE_M > self._rig.disparity_at_1m_px)
        wall_px = ground.rise * self._rig.disparity_at_1m_px / max(gaps.WALL_HEIGHT_M - ground.eye_m, 0.1)
        runs = blank_run_disparity(self._host, maps.views, on_floor, self._cell, self._rig.view_shares[1])
        return gaps.infer(
            gaps.Scene(measured, on_floor, ground.floor_px, wall_px, level_edge, runs, self._cell), self._host
        )

    def _grey(self, view: np.ndarray) -> np.ndarray:
        cell, (rows, columns) = self._cell, self._shape
        return cv2.resize(view[: rows * cell, : columns * cell], (columns, rows), interpolation=cv2.INTER_AREA)
