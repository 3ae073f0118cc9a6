"""ROS stereo calibrations: one pair of `camera_info`, or two or three pairs out of three cameras."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

import numpy as np

from calibration.formats.camera_info import CameraInfo, read_infos, recognises
from calibration.formats.common import Document, Hints, Imported, choose, listed, roles
from calibration.geometry import Camera, Cameras, undistort
from onboard.errors import InputError

__all__ = ["NAME", "read", "recognises"]

NAME = "ROS camera_info"
MAX_INFOS = 64
Pair = tuple[CameraInfo, CameraInfo]


def read(documents: Sequence[Document], hints: Hints) -> Imported:
    infos = [info for document in documents for info in read_infos(document)]
    if len(infos) > MAX_INFOS:
        raise InputError(f"describes {len(infos)} cameras, and the limit is {MAX_INFOS}")
    if not (pairs := _pairs(infos)):
        raise InputError(
            "holds no stereo pair, in which the right camera's projection matrix has the baseline: name the folder of "
            "both cameras' files, and calibrate them together"
        )
    if len(pairs) == 1:
        cameras: Cameras = _cameras(pairs[0], hints)
        note = f"{NAME}, for raw images: {roles([info.name for info in pairs[0]])}."
    else:
        named = {_which_pair(pair[1].name): _cameras(pair, hints) for pair in pairs}
        if len(named) < len(pairs) or len(named.keys() & {"LC", "CR", "LR"}) < 2:
            raise InputError(
                f"holds {len(pairs)} stereo pairs ({listed(documents)}): name one pair's file or folder, or for three "
                "cameras put LC, CR or LR in each name, as in LC_right.yaml"
            )
        cameras = _three(named)
        lengths = (f"{name} {1000 * np.linalg.norm(pair[1].translation_m):.1f} mm" for name, pair in named.items())
        note = f"{NAME} pairs: {', '.join(lengths)}."
    return tuple(cameras[n] for n in choose({n: n for n in range(len(cameras))}, hints)), note


def _pairs(infos: Sequence[CameraInfo]) -> list[Pair]:
    """The two of a pair share their rectified rows, and the second's projection has the baseline in it."""
    pairs: list[Pair] = []
    for second in (info for info in infos if info.projection[0, 3]):
        rows = second.projection[1, :3]
        firsts = [
            info for info in infos if not info.projection[0, 3] and np.allclose(info.projection[1, :3], rows, atol=0.01)
        ]
        if not firsts:
            continue
        if second.projection[0, 3] * second.projection[0, 0] >= 0:
            raise InputError(f"{second.name} has a negative baseline: left and right are swapped")
        pair = max(firsts, key=lambda info: SequenceMatcher(None, info.name, second.name).ratio()), second
        if not any(_same(second, other) for _, other in pairs):
            pairs.append(pair)
    return pairs


def _same(a: CameraInfo, b: CameraInfo) -> bool:
    """The calibrator saves each pair twice. Its YAML, which alone names the lens model, is read first."""
    return np.allclose(a.projection, b.projection, atol=1e-3) and np.allclose(
        a.rectification(), b.rectification(), atol=1e-4
    )


def _cameras(pair: Pair, hints: Hints) -> tuple[Camera, Camera]:
    (first, second), projection = pair, pair[1].projection
    a, b = first.rectification(), second.rectification()
    shift_m = b.T @ (projection[0, 3] / projection[0, 0], 0, 0)
    return Camera(first.lens(hints), np.eye(3), np.zeros(3)), Camera(second.lens(hints), b.T @ a, shift_m)


def _which_pair(path: str) -> str:
    """Nothing inside the files says which cameras a pair is of, so their names or their folders' must."""
    for part in reversed(re.sub(r"\.\w+( \(camera \d+\))?$", "", path.lower()).split("/")):
        name = re.sub(r"cent(re|er)|middle", "c", re.sub(r"[^a-z0-9]+", "_", part))
        for words in (re.sub(r"_?right$", "", name), name):
            for pair, pattern in (("LC", "l_?[cm]|1_?2"), ("CR", "[cm]_?r|2_?3"), ("LR", "l_?r|1_?3")):
                if re.search(f"(^|_)({pattern})(_|$)", words.replace("left", "l").replace("right", "r")):
                    return pair
    return path


def _three(pairs: dict[str, tuple[Camera, Camera]]) -> Cameras:
    if "LR" not in pairs:
        (left, centre), (shared, right) = pairs["LC"], pairs["CR"]
        right = _moved(right, shared, centre)
    elif "LC" in pairs:
        (left, right), (shared, centre) = pairs["LR"], pairs["LC"]
        centre = _moved(centre, shared, left)
    else:
        (left, right), (centre, shared) = pairs["LR"], pairs["CR"]
        centre = _moved(centre, shared, right)
    return left, centre, right


def _moved(camera: Camera, shared_there: Camera, shared_here: Camera) -> Camera:
    """Brings a camera from one pair's frame to another's, through the camera that is in both.

    Each pair has its own idea of that camera's principal point, which amounts to a rotation. Lining up the rays of
    the same pixels takes that out.
    """
    lens = shared_here.lens
    pixels = (np.mgrid[2:9, 2:9].reshape(2, -1).T / 10) * (lens.width, lens.height)
    here, there = (
        rays / np.linalg.norm(rays, axis=1, keepdims=True)
        for rays in (undistort(each.lens, pixels) for each in (shared_here, shared_there))
    )
    u, _, vt = np.linalg.svd(there.T @ here)
    turn = camera.rotation @ shared_there.rotation.T
    shift_m = turn @ (u @ vt @ shared_here.translation_m - shared_there.translation_m) + camera.translation_m
    return Camera(camera.lens, turn @ u @ vt @ shared_here.rotation, shift_m)
