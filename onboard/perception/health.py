"""Whether a frame's stereo can be used and, if it cannot, which camera fault is to blame."""

import math
from itertools import combinations

import cv2
import numpy as np

from onboard.kernels.host import HostLauncher
from onboard.kernels.survey import repeating
from onboard.perception.lateness import Lateness
from onboard.perception.stereo import Maps, Stereo
from onboard.perception.survey import cell_px
from onboard.rig import Rig
from onboard.safety.evidence import RANGE_M
from onboard.safety.frames import Pose
from onboard.safety.reasons import Reason

MIN_SEEN = 0.02
"""The share of pixels on which the pairs must agree."""
DOUBTFUL_SEEN = 0.3
"""With less than this, the views are also tried in reverse order."""
DOUBTFUL_ROWS = 0.6
"""With less than this, corners are followed from the left view to the right, to see if they keep their rows."""
ROWS_APART_PX, MIN_CORNERS = 1.5, 12
MIN_AGREEMENT = 0.3
"""Of what the best pair matches, the other two must confirm this share."""
TELLING = 0.2
"""A pair that matches less of the view cannot accuse the others: a blank wall leaves each a few chance matches."""
FROZEN_MOTION = 0.02
"""Metres or radians, over which a live image cannot stay the same to the bit."""
SWAP_CHECK_FRAMES = 10
LOST_WINDOW = 24, 16
"""In eightieths of the width: wider than what a surface at the barrier hides from the right camera."""
TEXTURE_GREY = 6
NOISE_GREY = 1
"""The mean step that noise leaves in a smoothed view."""
CLIPPED_SHARE = 0.9
"""Of the floor ahead, out to the map's range. A patch of sun covers less."""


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


def _rows_apart(views: np.ndarray) -> bool:
    """Whether most corners lie higher in the right view than in the left, or most lie lower."""
    left, right = views[0], views[-1]
    textured = (cv2.absdiff(left, np.roll(left, 2, axis=0)) > 2 * TEXTURE_GREY).view(np.uint8)
    corners = cv2.goodFeaturesToTrack(left, 60, 0.05, 12, mask=textured) if min(left.shape) > 32 else None
    if corners is None:
        return False
    there, found, _ = cv2.calcOpticalFlowPyrLK(left, right, corners, corners.copy(), winSize=(15, 15))
    back, found_back, _ = cv2.calcOpticalFlowPyrLK(right, left, there, there.copy(), winSize=(15, 15))
    sound = (found & found_back).ravel().astype(bool) & (np.abs(back - corners).max(axis=(1, 2)) < 0.5)
    if np.count_nonzero(sound) < MIN_CORNERS:
        return False
    low, high = np.quantile((there - corners)[sound, 0, 1], (0.2, 0.8))
    return bool(low > ROWS_APART_PX or high < -ROWS_APART_PX)


def _off_streaks(maps: Maps, unique: np.ndarray) -> float:
    """The most that a pair matches where `unique`, leaving out level streaks, glare and grain as faint as noise.

    Streaks part at a fraction of a row's misalignment. A clipped view matches anything, and one camera clips first.
    Faint grain is matched only by the pairs whose mesh happens to lie on it.
    """
    pairs = (maps.outer, 0), (maps.left_centre, 0), (maps.centre_right, 1)
    smooth = [cv2.blur(view, (3, 3)) for view in maps.views[:2]]
    steps = [[cv2.blur(cv2.absdiff(view, np.roll(view, 2, axis)), (9, 9)) for axis in (0, 1)] for view in smooth]
    telling = [(across > np.maximum(down / 2, NOISE_GREY)) & (maps.views.max(axis=0) < 255) for down, across in steps]
    return max(float(np.mean((pair >= 0) & telling[view] & unique)) for pair, view in pairs)


def _floor_ahead(rig: Rig) -> tuple[slice, slice]:
    """A sample of the pixels in the middle half of a view that show the floor within the map's range."""
    row = rig.centre_px[1] + rig.focal_px * math.tan(math.atan2(rig.height_m, RANGE_M) - rig.pitch_rad)
    step = max(1, rig.width // 40)
    return np.s_[max(round(row), 0) :: step, rig.width // 4 : rig.width * 3 // 4 : step]


def _duplicated(views: np.ndarray) -> bool:
    """Two cameras never agree to the bit, unless they show one flat grey."""
    return any(_same(a[::8], b[::8]) and np.ptp(a[::8]) > TEXTURE_GREY for a, b in combinations(views, 2))


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    """One row nearly always tells."""
    return a[-1].tobytes() == b[-1].tobytes() and np.array_equal(a, b)


class CameraHealth:
    def __init__(self, stereo: Stereo) -> None:
        self._stereo, self._pairs = stereo, math.comb(stereo.rig.cameras, 2)
        self._views: np.ndarray | None = None
        self._first_seen_at: list[Pose] = [(0.0, 0.0, 0.0)] * stereo.rig.cameras
        self._swapped = self._knocked = False
        self._frame = self._rows_due = self._order_due = self._usual_px = 0
        self._host = HostLauncher(threads=1)
        self._lateness, self._floor = Lateness(), _floor_ahead(stereo.rig)

    def check(self, maps: Maps, pose: Pose) -> Reason:
        frozen, seen = self._frozen(maps.views, pose), _share(maps.seen)
        self._frame += 1
        if _duplicated(maps.views):
            return Reason.CAMERAS_DUPLICATED
        if seen >= DOUBTFUL_SEEN and (matches := (sample := maps.seen[::8, ::8])[sample >= 0]).size:
            self._usual_px = int(np.partition(matches, matches.size // 2)[matches.size // 2])
        if self._lateness.found(maps.views, self._usual_px):
            return Reason.CAMERA_LATE
        self._check_rows(maps, seen)
        if self._knocked:
            return Reason.CAMERA_KNOCKED
        self._check_order(maps, seen)
        if self._swapped:
            return Reason.CAMERAS_SWAPPED
        floor = maps.views[0][self._floor]
        if np.count_nonzero(floor == 255) > CLIPPED_SHARE * floor.size:  # No edge would show, whatever else matches.
            return Reason.GLARE
        at_odds = seen < MIN_AGREEMENT and self._at_odds(maps, seen)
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

    def _at_odds(self, maps: Maps, seen: float) -> bool:
        outer, *narrow = map(_share, (maps.outer, maps.left_centre, maps.centre_right)[: self._pairs])
        # A slanting floor may defeat the outer pair alone. A knocked camera would spoil a narrow one too.
        best_pair = outer if outer < min(narrow, default=0) / 2 else max([outer, *narrow])
        if best_pair <= TELLING or seen >= MIN_AGREEMENT * best_pair:
            return False
        unique = self._unique(maps)
        matched = _off_streaks(maps, unique)
        return matched > TELLING / 2 and np.mean((maps.seen >= 0) & unique) < MIN_AGREEMENT * 2 * matched

    def _unique(self, maps: Maps) -> np.ndarray:
        """Each pair may match another repeat of a pattern, and so may views that are taken in the wrong order."""
        return ~repeating(self._host, maps.views[0], cell_px(self._stereo.rig))

    def _frozen(self, views: np.ndarray, pose: Pose) -> bool:
        last = self._views
        same = [last is not None and _same(view, last[i]) for i, view in enumerate(views)]
        self._views = views
        self._first_seen_at = [old if repeat else pose for repeat, old in zip(same, self._first_seen_at, strict=True)]
        moved = max(math.dist(pose, old) for old in self._first_seen_at)
        return any(same) and (not all(same) or moved > FROZEN_MOTION)

    def _check_rows(self, maps: Maps, seen: float) -> None:
        """A lone pair has no other to disagree with. Like the order, this is only sampled."""
        if seen >= DOUBTFUL_ROWS:
            self._knocked, self._rows_due = False, 0 if self._knocked else self._rows_due
        elif self._frame >= self._rows_due:
            self._knocked, self._rows_due = _rows_apart(maps.views), self._frame + SWAP_CHECK_FRAMES

    def _check_order(self, maps: Maps, seen: float) -> None:
        """Matching again is costly, so doubtful frames are only sampled, even if good ones come between."""
        if seen >= DOUBTFUL_SEEN:
            self._swapped, self._order_due = False, 0 if self._swapped else self._order_due
        elif self._frame >= self._order_due:
            backward = self._stereo.match_rectified(maps.views[::-1].copy()).seen
            self._swapped = bool(np.mean((backward >= 0) & self._unique(maps)) > 2 * seen + 0.1)
            self._order_due = self._frame + SWAP_CHECK_FRAMES
