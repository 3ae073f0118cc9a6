"""The rig that ROS `sensor_msgs/CameraInfo` messages describe. Fields may be ROS 1's (K, D, R, P) or ROS 2's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from onboard.errors import InputError
from onboard.rig import VIEW_NAMES, Lens, Rig

LENS_MODELS = {
    "plumb_bob": "radtan",
    "rational_polynomial": "radtan",
    "radtan": "radtan",
    "equidistant": "equidistant",
    "fisheye": "equidistant",
}
MIN_BASELINE_M = 0.001
MAX_OFF_LINE = 0.02
"""How far a camera may be above or below the left one, as a share of the baseline."""


@dataclass(frozen=True)
class _View:
    lens: Lens
    """Of the images as they are published."""
    plane: Lens
    """Of those images, once ROS has rectified them."""
    position_m: np.ndarray
    """Right and down, in the rectified frame."""


def looks_rectified(topic: str) -> bool:
    """By ROS's convention: /left/image_rect, /infra1/image_rect_raw, /left/rectified/image."""
    return not {"rect", "rectified"}.isdisjoint(re.split(r"[^a-z]+", topic.lower()))


def rig_from_camera_info(infos: Sequence[Any], rectified: bool, height_m: float = 0.30) -> Rig:
    """`infos` run from left to right. `rectified` says whether the images are, which CameraInfo itself does not."""
    if len(infos) not in VIEW_NAMES:
        raise InputError(f"a rig needs camera_info from two or three cameras, not {len(infos)}")
    views = []
    for name, info in zip(VIEW_NAMES[len(infos)], infos, strict=True):
        try:
            views.append(_view(info, rectified))
        except InputError as error:
            raise InputError(f"the {name} camera_info: {error}") from None
    sizes = [f"{view.lens.width}x{view.lens.height}" for view in views]
    if len(set(sizes)) > 1:
        raise InputError(f"the cameras' camera_info give different sizes, {' and '.join(sizes)}: they must be alike")
    along_m, plane = _along_baseline(views), views[0].plane
    pinhole = plane.changed(focal_px=(plane.focal_px[0],) * 2)
    return Rig(
        width=plane.width,
        height=plane.height,
        focal_px=plane.focal_px[0],
        centre_px=plane.centre_px,
        baseline_m=along_m[-1],
        centre_share=along_m[1] / along_m[-1] if len(views) == 3 else 0.5,
        height_m=height_m,
        cameras=3 if len(views) == 3 else 2,
        # Lenses also bring rectified images with principal points of their own onto one.
        lenses=None if all(view.lens == pinhole for view in views) else tuple(view.lens for view in views),
    )


def _along_baseline(views: Sequence[_View]) -> list[float]:
    along_m, down_m = np.transpose([view.position_m - views[0].position_m for view in views]).tolist()
    if max(map(abs, down_m)) > max(MAX_OFF_LINE * abs(along_m[-1]), MIN_BASELINE_M):
        raise InputError("camera_info puts one camera above another (P[7] differs): they must be side by side")
    for first_m, second_m in pairwise(along_m):
        if abs(second_m - first_m) < MIN_BASELINE_M:
            raise InputError(
                "camera_info holds no baseline (P[3] is the same for two cameras): "
                "calibrate them together as a stereo pair, or give a rig file"
            )
        if second_m < first_m:
            raise InputError(
                f"camera_info gives a negative baseline, {second_m - first_m:.3f} m: are left and right swapped?"
            )
    if along_m[-1] > 2:
        raise InputError(f"camera_info gives a baseline of {along_m[-1]:.4g} m: P[3] must be -fx times metres, not mm")
    return along_m


def _view(info: Any, rectified: bool) -> _View:
    projection = _numbers(info, "p", 3, 4)
    if min(projection[0, 0], projection[1, 1]) <= 0:
        raise InputError("is not calibrated (P has no focal length): calibrate the cameras, or give a rig file")
    plane = _pinhole(info, projection, rectified)
    lens = plane if rectified else _raw_lens(info)
    return _View(lens, plane, -projection[:2, 3] / projection.diagonal()[:2])


def _raw_lens(info: Any) -> Lens:
    matrix, turn, distortion = _numbers(info, "k", 3, 3), _numbers(info, "r", 3, 3), _numbers(info, "d", -1)
    if min(matrix[0, 0], matrix[1, 1]) <= 0 or not turn.any():
        raise InputError("has no K or no R, which raw images need: use the rectified topics, or give a rig file")
    name = str(info.distortion_model).strip().lower()
    model = "radtan" if name in ("", "none") and not distortion.any() else LENS_MODELS.get(name)
    if model is None:
        raise InputError(
            f"its distortion_model is {name[:40]!r}, not one of {', '.join(LENS_MODELS)}: "
            "use the rectified topics, or give a rig file"
        )
    used = len(np.trim_zeros(distortion, "b"))
    count = next((count for count in ((4, 5, 8) if model == "radtan" else (4,)) if used <= count), None)
    if count is None:
        raise InputError(f"has {used} distortion coefficients, too many for {name}: use the rectified topics")
    coefficients = [*distortion[:used].tolist(), *[0.0] * (count - used)]
    return _pinhole(info, matrix, False).changed(model=model, distortion=coefficients, rotation=turn.tolist())


def _pinhole(info: Any, matrix: np.ndarray, rectified: bool) -> Lens:
    """CameraInfo describes the whole sensor. Images are its region of interest, and then binned."""
    size, corner = np.array([info.width, info.height], int), np.zeros(2)
    roi = getattr(info, "roi", None)
    if roi is not None and roi.width and roi.height and [roi.width, roi.height] != size.tolist():
        if rectified and roi.do_rectify:
            raise InputError("has a region of interest that moves when it is rectified: use the raw topics")
        size, corner = np.array([roi.width, roi.height], int), np.array([roi.x_offset, roi.y_offset], float)
    binning = np.array([max(int(getattr(info, name, 1)), 1) for name in ("binning_x", "binning_y")])
    width, height = (size // binning).tolist()
    centre_px = (matrix[:2, 2] - corner - (binning - 1) / 2) / binning
    focal_px = matrix.diagonal()[:2] / binning
    return Lens(width=width, height=height, focal_px=focal_px.tolist(), centre_px=centre_px.tolist())


def _numbers(info: Any, name: str, *shape: int) -> np.ndarray:
    try:
        numbers = np.array(getattr(info, name if hasattr(info, name) else name.upper()), float).reshape(shape)
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{name.upper()} is missing, or has the wrong number of values") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name.upper()} holds a number that is not finite")
    return numbers
