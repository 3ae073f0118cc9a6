"""From two or three calibrated cameras to one common rectification, or to the reason why there can be none."""

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from onboard.errors import InputError
from onboard.rig import Lens, Rig

USUAL_HEIGHT_M = 0.30
MAX_TURN_RAD = math.radians(8)
MAX_ROLL_RAD = math.radians(20)
"""Between a camera's rows and the baseline. A pair that is stacked is far past it."""
MAX_OFF_LINE = 0.05
"""How far the centre camera may be from the line through the others, as a share of the baseline."""
CENTRE_SHARES = (0.3, 0.7)
MAX_HALF_VIEW_RAD = math.radians(50)
"""A wider pinhole view would spend most of its pixels on its edges."""


@dataclass(frozen=True)
class Camera:
    """A point p in the frame that all the cameras share is at `rotation @ p + translation_m` in this one's."""

    lens: Lens
    rotation: np.ndarray
    translation_m: np.ndarray

    @property
    def position_m(self) -> np.ndarray:
        return -self.rotation.T @ self.translation_m


Cameras = tuple[Camera, ...]
"""Two or three, from left to right."""
Trio = Cameras


@dataclass(frozen=True)
class Geometry:
    """Measured in the rectified frame: x from the left camera to the right one, y down, z forward."""

    axes: np.ndarray
    """Rows are that frame's axes."""
    baseline_m: float
    centre_m: np.ndarray
    """The centre camera, or the middle of a pair, from the left one."""
    turns_rad: np.ndarray
    """Each camera's axis, to the right of straight ahead."""
    tilts_rad: np.ndarray
    swapped: bool
    roll_rad: float = 0.0
    """The largest angle between a camera's rows and the baseline."""

    @classmethod
    def of(cls, cameras: Cameras) -> "Geometry":
        left, *between, right = (camera.position_m for camera in cameras)
        centre = between[0] if between else (left + right) / 2
        baseline_m = float(np.linalg.norm(right - left))
        if not baseline_m > 1e-4:
            raise InputError("the left and right cameras are in one place: the baseline is zero")
        across, mean = (right - left) / baseline_m, np.mean([camera.rotation for camera in cameras], axis=0)
        swapped = bool(across @ mean[0] < 0)
        across = -across if swapped else across
        down = np.cross(mean[2], across)
        down /= np.linalg.norm(down) + 1e-12
        axes = np.stack([across, down, np.cross(across, down)])
        x, y, z = axes @ np.stack([camera.rotation[2] for camera in cameras], axis=1)
        roll_rad = max(abs(math.atan2(each.rotation[1] @ across, each.rotation[0] @ across)) for each in cameras)
        return cls(axes, baseline_m, axes @ (centre - left), np.arctan2(x, z), np.arctan2(y, z), swapped, roll_rad)

    def describe(self) -> str:
        along, down, ahead = 1000 * self.centre_m
        left, *between, right = np.degrees(self.turns_rad)
        baseline_mm = 1000 * self.baseline_m
        centre = (
            f", spaced {abs(along):.1f} and {baseline_mm - abs(along):.1f} mm. "
            f"The centre camera is {abs(ahead):.1f} mm {'ahead of' if ahead > 0 else 'behind'} the line through the "
            f"others and {abs(down):.1f} mm {'below' if down > 0 else 'above'} it"
        )
        return (
            f"Baseline {baseline_mm:.1f} mm{centre if between else ''}. The {'outer ' if between else ''}cameras "
            f"{'converge' if left >= right else 'diverge'} by {abs(left - right):.1f} degrees (the left turns in by "
            f"{left:.1f}, the right by {-right:.1f})."
        )

    def check(self) -> None:
        if self.swapped:
            raise InputError(
                "left and right are swapped: the camera given as left is on the right, so the baseline is negative"
            )
        share, problems = self.centre_m[0] / self.baseline_m, []
        if max(np.abs(self.turns_rad).max(), np.abs(self.tilts_rad).max()) > MAX_TURN_RAD:
            problems.append(f"its cameras are not parallel to within {math.degrees(MAX_TURN_RAD):.0f} degrees")
        if self.roll_rad > MAX_ROLL_RAD:
            roll = math.degrees(self.roll_rad)
            problems.append(f"its cameras are not side by side: their rows are {roll:.0f} degrees off the baseline")
        if math.hypot(*self.centre_m[1:]) > MAX_OFF_LINE * self.baseline_m:
            problems.append("its cameras are not in line")
        if not CENTRE_SHARES[0] <= share <= CENTRE_SHARES[1]:
            problems.append(f"its centre camera is {share:.0%} of the way along, and must be 30% to 70%")
        if problems:
            raise InputError(f"this rig is no linear array: {', and '.join(problems)}. {self.describe()}")


def undistort(lens: Lens, pixels: np.ndarray) -> np.ndarray:
    """N x 2 raw pixels to N x 3 rays in the rectified frame."""
    points, matrix, coefficients = pixels.reshape(-1, 1, 2).astype(np.float64), lens.matrix(), np.array(lens.distortion)
    if lens.model == "equidistant":
        flat = cv2.fisheye.undistortPoints(points, matrix, coefficients).reshape(-1, 2)
    else:
        flat = cv2.undistortPoints(points, matrix, coefficients).reshape(-1, 2)
        for _ in range(20):  # OpenCV stops after five rounds, which is too few for a strong lens.
            rays = np.c_[flat, np.ones(len(flat))]
            again, _ = cv2.projectPoints(rays, np.zeros(3), np.zeros(3), matrix, coefficients)
            flat = flat + ((points - again).reshape(-1, 2) / lens.focal_px).clip(-0.05, 0.05)
    return np.c_[flat, np.ones(len(flat))] @ np.array(lens.rotation).T


def rectified_pixels(rig: Rig, lens: Lens, pixels: np.ndarray) -> np.ndarray:
    rays = undistort(lens, pixels) @ rig.matrix().T
    return rays[:, :2] / rays[:, 2:]


def rectify(cameras: Cameras, width: int, height_m: float) -> Rig:
    """The widest view of this many pixels across in which all the cameras fill every pixel."""
    geometry = Geometry.of(cameras)
    geometry.check()
    lenses = [each.lens.changed(rotation=(geometry.axes @ each.rotation.T).tolist()) for each in cameras]
    placed: dict[str, Any] = {
        "baseline_m": geometry.baseline_m,
        "centre_share": geometry.centre_m[0] / geometry.baseline_m if len(cameras) > 2 else 0.5,
        "height_m": height_m,
        "cameras": len(cameras),
    }
    if width <= (first := lenses[0]).width and all(_is_rectified(lens, first) for lens in lenses):
        full = Rig(
            width=first.width, height=first.height, focal_px=first.focal_px[0], centre_px=first.centre_px, **placed
        )
        return full.reduced(width)
    limits = np.array([_view_limits(lens) for lens in lenses])
    (left, top), (right, bottom) = limits[:, :2].max(axis=0), limits[:, 2:].min(axis=0)
    if not (left < 0 < right and top < 0 < bottom):
        raise InputError(f"the cameras share no view straight ahead. {geometry.describe()}")
    focal_px = width / (right - left)
    return Rig(
        width=width,
        height=max(1, int(focal_px * (bottom - top))),
        focal_px=focal_px,
        centre_px=(-left * focal_px - 0.5, -top * focal_px - 0.5),
        lenses=tuple(lenses),
        **placed,
    )


def _is_rectified(lens: Lens, first: Lens) -> bool:
    """Whether its images are those of a square-pixelled pinhole like the first, so that none needs resampling."""
    return (
        lens.model == "radtan"
        and not any(lens.distortion)
        and (lens.width, lens.height) == (first.width, first.height)
        and np.allclose((*lens.focal_px, *lens.centre_px), (*first.focal_px[:1] * 2, *first.centre_px), 0, 1e-3)
        and np.allclose(lens.rotation, np.eye(3), 0, 1e-6)
    )


def _view_limits(lens: Lens) -> list[float]:
    """Left, top, right and bottom, as tangents, of a rectangle that lies inside the image."""
    widest, along = math.tan(MAX_HALF_VIEW_RAD), np.linspace(0, 1, 9)
    limits = []
    for end, axis in ((0, 0), (0, 1), (1, 0), (1, 1)):
        border = np.stack([np.full(9, end), along][:: 1 - 2 * axis], axis=1) * (lens.width - 1, lens.height - 1)
        rays = undistort(lens, border)
        tangents = (rays[:, axis] / rays[:, 2] * (2 * end - 1))[rays[:, 2] > 0]
        limits.append((2 * end - 1) * float(tangents[tangents > 0].min(initial=widest)))
    return limits
