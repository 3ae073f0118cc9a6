"""Whether a frame's stereo can be used and, if it cannot, which camera fault is to blame."""

import math

import cv2
import numpy as np

from onboard.perception.stereo import Maps, Stereo
from onboard.safety.frames import Pose
from onboard.safety.reasons import Reason

MIN_SEEN = 0.02
"""The share of pixels on which the pairs must agree."""
DOUBTFUL_SEEN = 0.3
"""With less than this, the views are also tried in reverse order."""
MIN_AGREEMENT = 0.3
"""Of what the best pair matches, the other two must confirm this share."""
FROZEN_MOTION = 0.02
"""Metres or radians, over which a live image cannot stay the same to the bit."""
SWAP_CHECK_FRAMES = 10
LOST_WINDOW = 24, 16
"""In eightieths of the width: wider than what a surface at the barrier hides from the right camera."""
TEXTURE_GREY = 6


def _share(disparity: np.ndarray) -> float:
    return np.count_nonzero(disparity >= 0) / disparity.size


def _lost_texture(maps: Maps) -> bool:
    """Whether a large patch has texture that the pairs cannot agree on, and stands on nothing that they can."""
    step = max(1, maps.outer.shape[1] // 80)
    left = maps.views[0, ::step]
    if len(left) < 2 * LOST_WINDOW[1] or left.shape[1] // step < 2 * LOST_WINDOW[0]:
        return False
    inner = np.s_[: len(left) * 2 // 3, LOST_WINDOW[0] // 2 : -LOST_WINDOW[0] // 2]
    agreed = (maps.seen[::step, ::step] >= 0).astype(np.float32)
    agreement = cv2.blur(agreed, LOST_WINDOW, borderType=cv2.BORDER_REPLICATE)
    lost = np.maximum.accumulate(agreement[::-1])[::-1][inner] < 0.15
    if not lost.any():
        return False
    textured = cv2.absdiff(left, np.roll(left, 2, axis=1))[:, ::step] > TEXTURE_GREY
    return bool(np.any(lost & (cv2.blur(textured.astype(np.float32), LOST_WINDOW)[inner] > 0.5)))


class CameraHealth:
    def __init__(self, stereo: Stereo) -> None:
        self._stereo = stereo
        self._views: np.ndarray | None = None
        self._first_seen_at: list[Pose] = [(0.0, 0.0, 0.0)] * stereo.rig.cameras
        self._swapped, self._doubtful_frames = False, 0

    def check(self, maps: Maps, pose: Pose) -> Reason:
        frozen, seen = self._frozen(maps.views, pose), _share(maps.seen)
        self._check_order(maps, seen)
        if self._swapped:
            return Reason.CAMERAS_SWAPPED
        best_pair = max(_share(pair) for pair in (maps.left_centre, maps.centre_right, maps.outer))
        # A blank wall leaves each pair a few chance matches, which is no disagreement.
        at_odds = best_pair > 0.2 and seen < MIN_AGREEMENT * best_pair
        if seen >= MIN_SEEN and not at_odds:
            return Reason.CAMERA_FROZEN if frozen else Reason.TOO_NEAR if _lost_texture(maps) else Reason.CLEAR
        coarse = maps.views[:, ::4, ::4].astype(np.float32)
        brightness, contrast = coarse.mean(axis=(1, 2)), coarse.std(axis=(1, 2))
        if brightness.max() < 12:
            return Reason.DARK
        if np.mean(coarse >= 250, axis=(1, 2)).max() > 0.5:
            return Reason.GLARE
        if brightness.min() < 0.5 * brightness.max() or contrast.min() < 0.3 * (contrast.max() - 5):
            return Reason.CAMERA_COVERED
        if frozen and contrast.max() > 0:
            return Reason.CAMERA_FROZEN
        return Reason.CAMERA_KNOCKED if at_odds else Reason.NO_STEREO

    def _frozen(self, views: np.ndarray, pose: Pose) -> bool:
        last = self._views
        same = [last is not None and view.tobytes() == last[i].tobytes() for i, view in enumerate(views)]
        self._views = views
        self._first_seen_at = [old if repeat else pose for repeat, old in zip(same, self._first_seen_at, strict=True)]
        moved = max(math.dist(pose, old) for old in self._first_seen_at)
        return any(same) and (not all(same) or moved > FROZEN_MOTION)

    def _check_order(self, maps: Maps, seen: float) -> None:
        """Matching again doubles a frame's cost, so a doubtful stretch is only sampled."""
        if seen >= DOUBTFUL_SEEN:
            self._swapped, self._doubtful_frames = False, 0
            return
        if self._doubtful_frames % SWAP_CHECK_FRAMES == 0:
            self._swapped = _share(self._stereo.match_rectified(maps.views[::-1].copy()).seen) > 2 * seen + 0.1
        self._doubtful_frames += 1
