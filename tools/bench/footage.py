"""Replay on real moving footage, scored against a chessboard's corners and a car's true path."""

import contextlib
import hashlib
import json
import math
import os
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from rich.progress import track

from onboard.errors import InputError
from onboard.files import read_text, write_atomically
from onboard.safety.reasons import Decision
from tools.pictures.page import Table
from tools.replay.footage import LOST, Account, Options, Shot, Step
from tools.replay.inputs import open_footage
from tools.replay.steps import replay_steps

INDOOR = Options(desired=(0.5, 0.0), focal_px=567.2, baseline_m=0.092226, height_m=0.28, pitch_rad=math.radians(1.5))
KITTI = Options(height_m=1.65)
CORNERS = 8, 6
UNTOUCHED_BEYOND_M = 1.1
BODY_FROM_OPTICAL = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])


@dataclass(frozen=True)
class Figure:
    name: str
    found: str
    target: str = ""
    met: bool = True


@dataclass(frozen=True)
class Sighting:
    """One frame in which OpenCV finds the board in both full-size views."""

    frame: int
    true_m: float
    """From the disparity of its corners. This and the next two are medians over the corners."""
    ours_m: float
    worst_m: float
    uncovered: int
    """Corners whose own worst case is farther than the plane through all of them."""


def score_footage(data_folder: Path) -> bool:
    """Prints the figures, and returns whether all meet their targets. The truth is used only to score."""
    figures = [*indoor_figures(data_folder / "indoor_robot"), *kitti_figures(data_folder / "kitti_drive")]
    rows = [[f.name, f.found, f.target, f.target and ("met" if f.met else "MISSED")] for f in figures]
    Table(["real footage", "found", "target", ""], rows).print()
    return all(figure.met for figure in figures)


def indoor_figures(folder: Path) -> list[Figure]:
    sightings, decisions, faults, lost, finder = list[Sighting](), list[Decision](), 0, 0, _Finder()
    with open_footage([folder], INDOOR, Account()) as footage:
        both = zip(footage.shots, replay_steps(folder, INDOOR, Account()), strict=True)
        for shot, step in track(both, folder.name, footage.count, transient=True):
            faults, lost = faults + bool(step.observation.fault), lost + (step.odometry == LOST)
            sightings += filter(None, [_sighting(len(decisions), shot, step, finder)])
            decisions.append(step.decision)
    finder.save()
    if not sightings:
        return [Figure("indoor: frames with the board found", "0", "some", False)]
    errors = np.array([abs(each.ours_m / each.true_m - 1) for each in sightings])
    uncovered = sum(each.uncovered for each in sightings)
    farther = sum(each.worst_m > each.true_m for each in sightings)
    # From afar OpenCV often misses the board. Those frames count too, at the range of the sightings round them.
    frames = len(decisions)
    ranges_m = np.interp(range(frames), [each.frame for each in sightings], [each.true_m for each in sightings])
    far = np.flatnonzero(ranges_m > UNTOUCHED_BEYOND_M).tolist()
    touched = [frame for frame in far if decisions[frame].command != INDOOR.desired]
    reasons = ", ".join(sorted({decisions[frame].reason.name for frame in touched}))
    nearest = min(sightings, key=lambda each: each.true_m)
    speed_m_s = decisions[nearest.frame].command[0]
    shares = [each.worst_m / each.true_m for each in sightings]
    return [
        Figure("indoor: frames with a camera fault", f"{faults} of {frames}", "2% at most", faults <= 0.02 * frames),
        Figure("indoor: frames with visual odometry lost", f"{lost} of {frames}"),
        Figure("indoor: frames with the board found", f"{len(sightings)} of {frames}"),
        Figure(
            "indoor: error of range there, median / largest",
            f"{np.median(errors):.2%} / {errors.max():.2%}",
            "3% at most",
            bool(errors.max() <= 0.03),
        ),
        Figure("indoor: frames whose worst case there is farther", str(farther), "0", not farther),
        Figure(
            "indoor: single corners whose worst case is farther",
            f"{uncovered} of {len(sightings) * math.prod(CORNERS)}",
            "0",
            not uncovered,
        ),
        Figure("indoor: worst-case range over true range", f"{min(shares):.2f} to {max(shares):.2f}"),
        Figure(
            f"indoor: commands changed with the board beyond {UNTOUCHED_BEYOND_M} m",
            f"{len(touched)} of {len(far)}"
            + (f", in frames {touched[0]} to {touched[-1]}: {reasons}" if touched else ""),
            "0",
            bool(far) and not touched,
        ),
        Figure(
            f"indoor: speed at the nearest approach, {nearest.true_m:.2f} m",
            f"{speed_m_s:.2f} m/s",
            f"below {INDOOR.desired[0]}",
            speed_m_s < INDOOR.desired[0],
        ),
    ]


def kitti_figures(folder: Path) -> list[Figure]:
    lines = read_text(folder / "poses.txt").split()
    true_m = np.array(lines, float).reshape(-1, 3, 4)[:, :, 3] @ BODY_FROM_OPTICAL.T
    pose, lost = np.eye(4), -1  # The first frame has no motion either.
    for step in replay_steps(folder, KITTI, Account()):
        pose, lost = pose @ step.motion.transform if step.motion else pose, lost + (step.motion is None)
    left_camera_m = step.pipeline.rig.placement()[0]
    end_m = pose[:3, :3] @ left_camera_m + pose[:3, 3] - left_camera_m
    driven_m, off_m = np.linalg.norm(np.diff(true_m, axis=0), axis=1).sum(), math.dist(end_m, true_m[-1])
    found = f"{off_m:.2f} m in {driven_m:.1f} m, {off_m / driven_m:.2%}"
    return [
        Figure("KITTI: visual odometry's error at the end", found, "3% at most", bool(off_m <= 0.03 * driven_m)),
        Figure("KITTI: frames with visual odometry lost", f"{lost} of {len(true_m)}"),
    ]


class _Finder:
    """The search takes longer than the replay, so its results are kept, by each image's content."""

    def __init__(self) -> None:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        self._path = home / "trisight" / f"chessboards-{cv2.__version__}.json"
        try:
            self._found = dict(json.loads(self._path.read_bytes()))
        except (OSError, ValueError, TypeError):
            self._found = {}

    def corners(self, image: np.ndarray) -> np.ndarray | None:
        if (key := hashlib.sha256(image.tobytes()).hexdigest()) not in self._found:
            found, corners = cv2.findChessboardCorners(image, CORNERS)
            self._found[key] = corners.tolist() if found else None
        return _refined(image, np.array(self._found[key], np.float32)) if self._found[key] else None

    def save(self) -> None:
        with contextlib.suppress(InputError):
            write_atomically(self._path, json.dumps(self._found).encode())


def _sighting(frame: int, shot: Shot, step: Step, finder: _Finder) -> Sighting | None:
    left = finder.corners(shot.images[0])
    if left is None or (right := finder.corners(shot.images[1])) is None:
        return None
    # The board looks the same upside down, so the two lists may start at opposite ends.
    right = min(right, right[::-1], key=lambda corners: np.abs(corners[:, 1] - left[:, 1]).sum())
    rig = step.pipeline.rig
    scale = rig.width / shot.images[0].shape[1]
    true_px = scale * (left[:, 0] - right[:, 0])
    columns, rows = np.rint((left + 0.5) * scale - 0.5).astype(int).T
    ours_px, worst_px = step.observation.maps.subpixel[rows, columns], step.observation.worst_disparity[rows, columns]
    # An unmatched corner counts as infinitely far, so a board that is mostly unmatched fails.
    true_m, ours_m, worst_m = (
        rig.disparity_at_1m_px / max(float(np.median(px)), 1e-6) for px in (true_px, ours_px, worst_px)
    )
    # OpenCV misplaces a few corners by pixels. The board is flat, so its disparity is linear across the image.
    places = np.column_stack([left, np.ones(len(left))])
    plane_px = places @ np.linalg.lstsq(places, true_px, rcond=None)[0]
    return Sighting(frame, true_m, ours_m, worst_m, int(np.sum(worst_px < plane_px)))


def _refined(image: np.ndarray, corners: np.ndarray) -> np.ndarray:
    grid = corners.reshape(CORNERS[1], CORNERS[0], 2)
    reach = int(np.clip(np.linalg.norm(np.diff(grid, axis=1), axis=2).min() / 2, 2, 5))
    until = cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_MAX_ITER, 30, 0.01
    return cv2.cornerSubPix(image, corners, (reach, reach), (-1, -1), until).reshape(-1, 2)
