"""The robot's motion from one frame to the next: corners of the left view, placed by their disparity, and PnP."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from onboard.rig import Rig
from onboard.safety.frames import Pose

CORNERS, CORNER_QUALITY, CORNER_SPACING = 200, 0.01, 1 / 40
"""The spacing is a share of the image's width."""
WINDOW_PX, PYRAMID_LEVELS = 11, 3
MIN_DISPARITY_PX = 1.0
EDGE_PX = 1.5
"""Where disparity spans more than this round a corner, two surfaces cross there, and it is no point in the world."""
RETURN_PX = 0.7
"""Tracked back, a corner must land this near its start."""
INLIER_PX = 1.0
MIN_INLIERS, MIN_AGREEMENT = 15, 0.5


@dataclass(frozen=True)
class Motion:
    transform: np.ndarray
    """4 x 4: the body now, in its frame at the image before. x forward, y left, z up."""
    inliers: int
    """How many corners agree on it."""
    agreement: float
    """Their share of those that were tracked. Moving things lower it."""
    spread_m: float
    """The camera position's standard deviation, in its least certain direction, from the corners' scatter.

    It grows when all that is seen is far away. An error of scale, as from a wrong baseline, is not in it.
    """

    @property
    def step(self) -> Pose:
        """On the floor plane."""
        matrix = self.transform
        return float(matrix[0, 3]), float(matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0])


class VisualOdometry:
    """Keeps only the last frame, so one that is lost costs one step."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self._matrix = rig, rig.matrix()
        origin, rays = rig.placement()
        self._mount = _rigid(rays @ self._matrix, origin)
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def reset(self) -> None:
        self._last = None

    def update(self, left: np.ndarray, disparity_px: np.ndarray) -> Motion | None:
        """The rectified left view, and its disparity, negative where unmatched. None at the start, and when lost."""
        last, self._last = self._last, (left.copy(), disparity_px.astype(np.float32))
        if last is None or min(left.shape) < 2 * WINDOW_PX:
            return None
        corners, points_m = self._landmarks(*last)
        if len(corners) < MIN_INLIERS:
            return None
        pixels, tracked = _track(last[0], left, corners)
        return self._solve(points_m[tracked], pixels[tracked].astype(np.float64))

    def _landmarks(self, left: np.ndarray, disparity_px: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """N x 2 corners, and N x 3 places in the camera's frame."""
        around = np.ones((3, 3), np.uint8)
        low, high = cv2.erode(disparity_px, around), cv2.dilate(disparity_px, around)
        usable = ((low >= MIN_DISPARITY_PX) & (high - low <= EDGE_PX)).astype(np.uint8)
        found = cv2.goodFeaturesToTrack(left, CORNERS, CORNER_QUALITY, CORNER_SPACING * left.shape[1], mask=usable)
        corners = np.empty((0, 2), np.float32) if found is None else found.reshape(-1, 2)
        columns, rows = corners.T.astype(int)
        depth_m = self._rig.disparity_at_1m_px / disparity_px[rows, columns]
        rays = np.column_stack([(corners - np.array(self._rig.centre_px)) / self._rig.focal_px, np.ones(len(corners))])
        return corners, rays * depth_m[:, None]

    def _solve(self, points_m: np.ndarray, pixels: np.ndarray) -> Motion | None:
        if len(pixels) < MIN_INLIERS:
            return None
        lens = self._matrix, np.zeros(4)
        found, turn, shift, agreeing = cv2.solvePnPRansac(
            points_m, pixels, *lens, reprojectionError=INLIER_PX, flags=cv2.SOLVEPNP_AP3P
        )
        if not found or len(agreeing) < MIN_INLIERS:
            return None
        inliers = np.asarray(agreeing, int).ravel()
        for _ in range(2):  # RANSAC chose its inliers by a fit to four corners.
            turn, shift = cv2.solvePnPRefineLM(points_m[inliers], pixels[inliers], *lens, turn, shift)
            projected, jacobian = cv2.projectPoints(points_m, turn, shift, *lens)
            misses_px = np.linalg.norm(projected.reshape(-1, 2) - pixels, axis=1)
            inliers = np.flatnonzero(misses_px < INLIER_PX)
            if len(inliers) < max(MIN_INLIERS, MIN_AGREEMENT * len(pixels)):
                return None
        rows = jacobian.reshape(len(pixels), 2, -1)[inliers, :, :6].reshape(-1, 6)
        covariance = np.linalg.pinv(rows.T @ rows) * np.sum(misses_px[inliers] ** 2) / (len(rows) - 6)
        spread_m = math.sqrt(max(np.linalg.eigvalsh(covariance[3:, 3:])[-1], 0))
        transform = self._mount @ np.linalg.inv(self._mount @ _rigid(cv2.Rodrigues(turn)[0], shift))
        return Motion(transform, len(inliers), len(inliers) / len(pixels), spread_m)


def _track(before: np.ndarray, after: np.ndarray, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the corners went, and which of them can be believed."""
    # Optical flow takes brightness to be constant, and automatic exposure changes it.
    after = cv2.convertScaleAbs(after, alpha=cv2.mean(before)[0] / max(cv2.mean(after)[0], 1))
    window = WINDOW_PX, WINDOW_PX
    there, found, _ = cv2.calcOpticalFlowPyrLK(
        before, after, corners, corners.copy(), winSize=window, maxLevel=PYRAMID_LEVELS
    )
    back, returned, _ = cv2.calcOpticalFlowPyrLK(
        after, before, there, there.copy(), winSize=window, maxLevel=PYRAMID_LEVELS
    )
    return there, np.logical_and(found, returned).ravel() & (np.linalg.norm(back - corners, axis=1) < RETURN_PX)


def _rigid(rotation: np.ndarray, shift: np.ndarray) -> np.ndarray:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation, shift.ravel()
    return matrix
