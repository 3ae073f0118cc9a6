"""Solves all the cameras and every board pose together, by Levenberg-Marquardt on the reprojection error."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from calibration.boards import Board, Sighting
from calibration.geometry import Camera, Cameras
from onboard.errors import InputError
from onboard.rig import VIEW_NAMES, Lens

Shot = Sequence[Sighting | None]
"""One pose of the board, as each camera saw it, from the left."""
MIN_SHOTS = 5
NAMES = VIEW_NAMES[3]
ANCHOR = 1
"""The camera that the others are placed against: the centre one of three, or the right one of two."""
LENS, POSE = 9, 6
"""fx, fy, cx, cy, k1, k2, p1, p2, k3; and a rotation vector with a translation."""
OUTLIER = 2.0
"""A shot whose error is this many times the median is left out: the board moved, or was misread."""


@dataclass(frozen=True)
class Solution:
    cameras: Cameras
    shots: list[Shot]
    """Those that were used."""
    error_px: float
    """Root mean square distance between found and reprojected corners."""
    error_of_all_px: float
    """The same, before any shot was left out."""


def _matrix(lens: np.ndarray) -> np.ndarray:
    return np.array([[lens[0], 0, lens[2]], [0, lens[1], lens[3]], [0, 0, 1]])


def _transform(pose: np.ndarray) -> np.ndarray:
    return np.block([[cv2.Rodrigues(pose[:3])[0], pose[3:, None]], [np.zeros(3), 1]])


def _pose(transform: np.ndarray) -> np.ndarray:
    return np.r_[cv2.Rodrigues(transform[:3, :3].copy())[0].ravel(), transform[:3, 3]]


class _Problem:
    """The unknowns are a lens and a pose for each camera (the anchor's stays zero), and a pose for each shot."""

    def __init__(self, board: Board, shots: list[Shot]) -> None:
        self._points, self._shots = board.points_m, shots

    def blocks(self, unknowns: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
        """For each sighting: its shot, its errors, the unknowns that it depends on, and its Jacobian for them."""
        for index, shot in enumerate(self._shots):
            for view, sighting in enumerate(shot):
                if sighting is None:
                    continue
                poses = len(shot) * LENS + POSE * np.array([[view], [len(shot) + index]]) + np.arange(POSE)
                at = np.r_[LENS * view + np.arange(LENS), poses.ravel()]
                lens, camera, board = np.split(unknowns[at], [LENS, LENS + POSE])
                turn, shift, *slopes = cv2.composeRT(
                    *(part.reshape(3, 1) for part in (board[:3], board[3:], camera[:3], camera[3:]))
                )
                pixels, jacobian = cv2.projectPoints(self._points[sighting.ids], turn, shift, _matrix(lens), lens[4:])
                chain = np.block([[*slopes[2:4], *slopes[0:2]], [*slopes[6:8], *slopes[4:6]]])
                chain[:, :POSE] *= view != ANCHOR
                errors = (pixels.reshape(-1, 2) - sighting.pixels).ravel()
                yield index, errors, at, np.hstack([jacobian[:, POSE : POSE + LENS], jacobian[:, :POSE] @ chain])

    def shot_errors_px(self, unknowns: np.ndarray) -> tuple[np.ndarray, float]:
        squares, counts = np.zeros((2, len(self._shots)))
        for index, errors, _, _ in self.blocks(unknowns):
            squares[index], counts[index] = squares[index] + errors @ errors, counts[index] + errors.size / 2
        return np.sqrt(squares / counts), float(np.sqrt(squares.sum() / counts.sum()))

    def solve(self, unknowns: np.ndarray) -> np.ndarray:
        damping, error = 1e-3, self.shot_errors_px(unknowns)[1]
        for _ in range(100):
            normal, gradient = np.zeros((unknowns.size, unknowns.size)), np.zeros(unknowns.size)
            for _, errors, at, jacobian in self.blocks(unknowns):
                normal[np.ix_(at, at)] += jacobian.T @ jacobian
                gradient[at] += jacobian.T @ errors
            trial = unknowns - np.linalg.solve(normal + np.diag(damping * normal.diagonal() + 1e-9), gradient)
            if not (trial_error := self.shot_errors_px(trial)[1]) < error:
                damping *= 10
            elif error - trial_error < 1e-7:
                return trial
            else:
                unknowns, error, damping = trial, trial_error, damping / 10
            if damping > 1e6:
                break
        return unknowns


def solve(board: Board, shots: Sequence[Shot], size: tuple[int, int]) -> Solution:
    """`size` is the images' width and height."""
    views, used = len(shots[0]), [shot for shot in shots if any(shot)]
    unknowns, errors_px, error_of_all_px = _fit(board, used, size, views)
    good, error_px = errors_px <= max(OUTLIER * float(np.median(errors_px)), 0.3), error_of_all_px
    if not good.all():
        used = [shot for shot, keep in zip(used, good, strict=True) if keep]
        unknowns, _, error_px = _fit(board, used, size, views)

    def camera(view: int) -> Camera:
        values, transform = (
            unknowns[LENS * view :][:LENS].tolist(),
            _transform(unknowns[views * LENS + POSE * view :][:POSE]),
        )
        lens = Lens(width=size[0], height=size[1], focal_px=values[:2], centre_px=values[2:4], distortion=values[4:])
        return Camera(lens, transform[:3, :3], transform[:3, 3])

    return Solution(tuple(map(camera, range(views))), used, error_px, error_of_all_px)


def _fit(board: Board, shots: list[Shot], size: tuple[int, int], views: int) -> tuple[np.ndarray, np.ndarray, float]:
    problem = _Problem(board, shots)
    unknowns = problem.solve(_first_guess(board, shots, size, views))
    return unknowns, *problem.shot_errors_px(unknowns)


def _first_guess(board: Board, shots: list[Shot], size: tuple[int, int], views: int) -> np.ndarray:
    """Each camera alone, then the median of their relative poses."""
    names, lenses, boards = VIEW_NAMES[views], [], []
    for view, name in enumerate(names):
        seen = {index: sighting for index, shot in enumerate(shots) if (sighting := shot[view])}
        if (shared := sum(shots[index][ANCHOR] is not None for index in seen)) < MIN_SHOTS:
            raise InputError(
                f"the board was found by the {name} and {names[ANCHOR]} cameras together in {shared} shots, and "
                f"{MIN_SHOTS} are needed: check --corners, which counts inner corners, or take more"
            )
        points = [board.points_m[sighting.ids].astype(np.float32) for sighting in seen.values()]
        pixels = [sighting.pixels.astype(np.float32) for sighting in seen.values()]
        _, matrix, distortion, turns, shifts = cv2.calibrateCamera(
            points, pixels, size, None, None, flags=cv2.CALIB_FIX_K3
        )
        lenses.append(np.r_[matrix[0, 0], matrix[1, 1], matrix[:2, 2], distortion.ravel()[:5]])
        boards.append({i: _transform(np.r_[r.ravel(), t.ravel()]) for i, r, t in zip(seen, turns, shifts, strict=True)})
    cameras = [
        np.median([_pose(own[i] @ np.linalg.inv(boards[ANCHOR][i])) for i in own if i in boards[ANCHOR]], axis=0)
        * (view != ANCHOR)
        for view, own in enumerate(boards)
    ]
    firsts = [next(view for view in (ANCHOR, *range(views)) if index in boards[view]) for index in range(len(shots))]
    poses = [_pose(np.linalg.inv(_transform(cameras[view])) @ boards[view][index]) for index, view in enumerate(firsts)]
    return np.concatenate([*lenses, *cameras, *poses])
