"""`calibrate capture`: saves shots of a board from the live rig, and says where to hold it next."""

import threading
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from calibration.boards import Board
from calibration.bundle import Shot
from onboard.drivers.cameras.camera import Camera
from onboard.drivers.cameras.image_folders import image_files
from onboard.errors import InputError
from onboard.files import write_atomically
from onboard.rig import VIEW_NAMES
from tools.calibrate.solve import find_boards
from tools.pictures.panels import encode

ENOUGH_SHOTS = 20
PLACES = [f"{row} {column}" for row in ("top", "middle", "bottom") for column in ("left", "centre", "right")]
STILL_PX, NEW_POSE = 2.0, 0.08
TILTED = 0.12
"""How much larger the board's near side must look than its far side."""


class Coach:
    """Judges each shot by its second view. A shot is kept when the board is still, and posed unlike any before."""

    def __init__(self, board: Board, shape: tuple[int, ...]) -> None:
        self._board, self._size = board, np.array(shape[::-1])
        self._poses: list[np.ndarray] = []
        self._last_middle_px: np.ndarray | None = None

    def wants(self, shot: Shot) -> bool:
        if not all(shot) or shot[1] is None:
            self._last_middle_px = None
            return False
        pixels, points = shot[1].pixels, self._board.points_m[shot[1].ids, :2]
        last, self._last_middle_px = self._last_middle_px, pixels.mean(axis=0)
        pose = np.r_[self._last_middle_px / self._size, np.ptp(pixels[:, 0]) / self._size[0], _tilt(points, pixels)]
        if last is None or np.linalg.norm(self._last_middle_px - last) > STILL_PX:
            return False
        if any(np.abs(pose - other).max() < NEW_POSE for other in self._poses):
            return False
        self._poses.append(pose)
        return True

    def advice(self) -> str | None:
        """None once the shots cover the view."""
        thirds = [np.digitize(pose[:2], (0.4, 0.6)) for pose in self._poses]
        if missing := sorted(set(range(9)) - {3 * row + column for column, row in thirds}):
            return f"Hold the board still in the {PLACES[missing[0]]} of the view, where every camera sees it."
        for axis, way in ((3, "left or right"), (4, "up or down")):
            if sum(abs(pose[axis]) > TILTED for pose in self._poses) < 2:
                return f"Tilt the board {way} by about 30 degrees, close to the cameras."
        return "Go on, nearer and farther." if len(self._poses) < ENOUGH_SHOTS else None


def _tilt(points: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """The change in depth across and down the board, as a share: the last row of the homography."""
    x, y = ((points - points.mean(axis=0)) / np.ptp(points, axis=0)).T
    rows = [np.stack([x, y, x**0, -u * x, -u * y], axis=1) for u in (pixels - pixels.mean(axis=0)).T]
    design = np.block([[rows[0][:, :3], 0 * rows[0][:, :3], rows[0][:, 3:]], [0 * rows[1][:, :3], rows[1]]])
    return np.linalg.lstsq(design, (pixels - pixels.mean(axis=0)).T.ravel(), rcond=None)[0][6:]


def save_triple(folder: Path, number: int, images: Sequence[np.ndarray]) -> None:
    for name, image in zip(VIEW_NAMES[len(images)], images, strict=True):
        write_atomically(folder / name / f"{number:03d}.png", encode(image))


def capture(camera: Camera, board: Board, folder: Path, stop: threading.Event) -> int:
    """Returns how many shots it saved."""
    if any((folder / name).is_dir() and image_files(folder / name) for name in VIEW_NAMES[3]):
        raise InputError(f"{folder}: holds images already: name a new folder")
    coach, saved, said = None, 0, ""
    while not stop.is_set():
        if (frame := camera.newest(1.0)) is None:
            advice: str | None = "Waiting for the cameras."
        else:
            images = list(frame.images)
            coach = coach or Coach(board, images[0].shape)
            if coach.wants(find_boards(board, images)):
                save_triple(folder, saved, images)
                saved += 1
            advice = coach.advice()
        if advice is None:
            break
        if (line := f"{saved} saved. {advice}") != said:
            print(said := line, flush=True)
    return saved
