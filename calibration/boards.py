"""Finds a chessboard or a ChArUco board in an image."""

import re
from dataclasses import dataclass

import cv2
import numpy as np

from onboard.errors import InputError

MIN_CHARUCO_CORNERS = 8
SEARCH_SIDE_PX = 800


@dataclass(frozen=True)
class Sighting:
    ids: np.ndarray
    """Which of the board's corners these are."""
    pixels: np.ndarray


@dataclass(frozen=True)
class Board:
    corners: tuple[int, int]
    """Inner corners, across and down."""
    square_m: float
    dictionary: str | None = None
    """The ArUco dictionary of a ChArUco board, such as 4X4_50."""
    marker_m: float | None = None

    @classmethod
    def parse(
        cls, corners: str, square_mm: float, dictionary: str | None = None, marker_mm: float | None = None
    ) -> "Board":
        match = re.fullmatch(r"\s*(\d{1,2})\s*[x\u00d7]\s*(\d{1,2})\s*", corners.lower())
        if not match or min(int(match[1]), int(match[2])) < 3:
            raise InputError(f"--corners is {corners!r}: give the inner corners across and down, such as 9x6")
        marker_mm = 0.75 * square_mm if marker_mm is None else marker_mm
        if not 0 < marker_mm < square_mm < 1e4:
            raise InputError(
                f"squares of {square_mm:g} mm and markers of {marker_mm:g} mm cannot be: both must be above 0"
            )
        dictionary = dictionary and dictionary.upper().removeprefix("DICT_")
        if dictionary and not hasattr(cv2.aruco, f"DICT_{dictionary}"):
            raise InputError(f"{dictionary!r} is not an ArUco dictionary: try 4X4_50, 5X5_100 or 6X6_250")
        return cls((int(match[1]), int(match[2])), square_mm / 1000, dictionary, marker_mm / 1000)

    @property
    def points_m(self) -> np.ndarray:
        down, across = np.divmod(np.arange(self.corners[0] * self.corners[1]), self.corners[0])
        return np.stack([across, down, 0 * down], axis=1) * self.square_m

    def charuco(self) -> cv2.aruco.CharucoBoard:
        dictionary = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{self.dictionary}"))
        squares = self.corners[0] + 1, self.corners[1] + 1
        return cv2.aruco.CharucoBoard(squares, self.square_m, self.marker_m or 0.0, dictionary)

    def find(self, image: np.ndarray) -> Sighting | None:
        if min(image.shape) < 32:
            return None
        return self._find_charuco(image) if self.dictionary else self._find_chessboard(image)

    def _find_charuco(self, image: np.ndarray) -> Sighting | None:
        pixels, ids, _, _ = cv2.aruco.CharucoDetector(self.charuco()).detectBoard(image)
        if ids is None or len(ids) < MIN_CHARUCO_CORNERS or self.charuco().checkCharucoCornersCollinear(ids):
            return None
        return Sighting(ids.ravel(), _refined(image, pixels.reshape(-1, 2), share=0.12))

    def _find_chessboard(self, image: np.ndarray) -> Sighting | None:
        scale = min(1.0, SEARCH_SIDE_PX / max(image.shape))
        small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        found, pixels = cv2.findChessboardCornersSB(small, self.corners, flags=cv2.CALIB_CB_NORMALIZE_IMAGE)
        if not found:
            return None
        return Sighting(np.arange(len(pixels)), _refined(image, (pixels.reshape(-1, 2) + 0.5) / scale - 0.5, share=0.3))

    def aligned(self, sighting: Sighting, reference: Sighting) -> Sighting:
        """A chessboard can be numbered from any corner. Cameras that are the same way up must number it alike."""
        if self.dictionary:
            return sighting
        grid = sighting.pixels.reshape(self.corners[1], self.corners[0], 2)
        turns = [np.rot90(grid, k).reshape(-1, 2) for k in range(0, 4, 1 if self.corners[0] == self.corners[1] else 2)]
        shape = reference.pixels - reference.pixels.mean(axis=0)
        return Sighting(sighting.ids, max(turns, key=lambda pixels: float(np.sum(pixels * shape))))


def _refined(image: np.ndarray, pixels: np.ndarray, share: float) -> np.ndarray:
    """`share` of the distance between corners is free of anything but the corner's own edges."""
    apart = np.linalg.norm(pixels[:, None] - pixels, axis=2)
    reach = int(np.clip(share * apart[apart > 0].min(), 2, 11))
    stop = cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_COUNT, 40, 0.005
    corners = np.ascontiguousarray(pixels, np.float32).reshape(-1, 1, 2)
    return cv2.cornerSubPix(image, corners, (reach, reach), (-1, -1), stop).reshape(-1, 2).astype(np.float64)
