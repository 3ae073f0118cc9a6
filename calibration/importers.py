"""Three cameras from Kalibr camchains, ROS camera_info pairs and OpenCV FileStorage."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from calibration.foreign_yaml import read_yaml
from calibration.geometry import Camera, Trio, undistort
from onboard.drivers.image_folders import entries
from onboard.errors import InputError
from onboard.files import read_text
from onboard.rig import Lens

SUFFIXES = (".yaml", ".yml", ".xml", ".json")
MAX_FILES = 64
ROS_MODELS = {"plumb_bob": "radtan", "rational_polynomial": "radtan", "equidistant": "equidistant"}
TWO_ONLY = "describes two cameras only, and trisight needs three in a row"
Files = dict[Path, dict[str, Any]]


def import_cameras(
    path: Path, chosen: Sequence[int] | None = None, size: tuple[int, int] | None = None
) -> tuple[Trio, str]:
    """`path` is a file or a folder. Returns left, centre and right, and a note on what was read."""
    paths = [entry for entry in entries(path) if entry.suffix.lower() in SUFFIXES] if path.is_dir() else [path]
    if len(paths) > MAX_FILES:
        raise InputError(f"{path}: holds more than {MAX_FILES} calibration files")
    files = {each: _read_storage(each) if each.suffix.lower() == ".xml" else read_yaml(each) for each in paths}
    chains = [each for each, content in files.items() if "cam0" in content]
    if len(chains) > 1:
        raise InputError(f"{path}: holds {len(chains)} Kalibr camchains: name one")
    try:
        if chains:
            return _kalibr(files[chains[0]], chosen)
        if infos := {each: content for each, content in files.items() if "projection_matrix" in content}:
            return _ros(infos)
        merged = {key: value for content in files.values() for key, value in content.items()}
        if merged.keys() & {"m1", "k1", "cameramatrix1", "r", "r12"}:
            return _opencv(merged, size)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except KeyError as error:
        raise InputError(f"{path}: has no {error.args[0]}") from None
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"{path}: holds a value of the wrong kind or size ({error})") from None
    raise InputError(f"{path}: is no Kalibr camchain, ROS camera_info or OpenCV FileStorage calibration")


def _read_storage(path: Path) -> dict[str, Any]:
    text = read_text(path)
    depth = np.cumsum([-1 if tag[1] else 1 for tag in re.finditer(r"<(/?)\w", text)])
    if depth.max(initial=0) > 20:
        raise InputError(f"{path}: passes the limit of 20 levels")
    try:
        storage = cv2.FileStorage(text.lstrip(), cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY)
        nodes = {key.lower(): storage.getNode(key) for key in storage.root().keys()}  # noqa: SIM118
        return {key: {"data": node.mat()} if node.isMap() else node.real() for key, node in nodes.items()}
    except (cv2.error, SystemError):
        raise InputError(f"{path}: is not XML that OpenCV's FileStorage can read") from None


def _numbers(content: dict[str, Any], key: str, *shape: int) -> np.ndarray:
    value = content[key]
    try:
        numbers = np.array(value["data"] if isinstance(value, dict) else value, float).reshape(shape or -1)
    except (TypeError, ValueError):
        raise InputError(f"{key} is not {' x '.join(map(str, shape)) or 'a list of'} numbers") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{key} holds a number that is not finite")
    return numbers


def _lens(matrix: np.ndarray, distortion: np.ndarray, size: Sequence[Any], model: Any = "radtan") -> Lens:
    if distortion[8:].any():
        raise InputError("a lens uses thin-prism or tilt distortion, which is not supported")
    focal_px, centre_px = matrix.diagonal()[:2].tolist(), matrix[:2, 2].tolist()
    return Lens(
        width=size[0],
        height=size[1],
        focal_px=focal_px,
        centre_px=centre_px,
        model=model,
        distortion=distortion[:8].tolist(),
    )


def _kalibr(chain: dict[str, Any], chosen: Sequence[int] | None) -> tuple[Trio, str]:
    transforms = [np.eye(4)]
    while (name := f"cam{len(transforms)}") in chain:
        transforms.append(_numbers(chain[name], "t_cn_cnm1", 4, 4) @ transforms[-1])
    if len(transforms) < 3:
        raise InputError(TWO_ONLY if len(transforms) == 2 else "describes one camera, and trisight needs three")
    if chosen is None:  # The middle three, from left to right.
        by_x = sorted(range(len(transforms)), key=lambda number: np.linalg.inv(transforms[number])[0, 3])
        chosen = by_x[(len(by_x) - 3) // 2 :][:3]
    if len(set(chosen)) != 3 or len(chosen) != 3 or not all(0 <= number < len(transforms) for number in chosen):
        raise InputError(f"--cameras must be three different numbers from 0 to {len(transforms) - 1}")

    def camera(number: int) -> Camera:
        entry = chain[f"cam{number}"]
        kind, model = (str(entry[key]).strip().lower() for key in ("camera_model", "distortion_model"))
        if kind != "pinhole" or model not in ("radtan", "equidistant"):
            raise InputError(
                f"cam{number} is {kind} with {model} distortion: only pinhole with radtan or equidistant is supported"
            )
        fx, fy, cx, cy = _numbers(entry, "intrinsics", 4)
        lens = _lens(
            np.array([[fx, 0, cx], [0, fy, cy]]), _numbers(entry, "distortion_coeffs"), entry["resolution"], model
        )
        return Camera(lens, transforms[number][:3, :3], transforms[number][:3, 3])

    names = ", ".join(f"cam{number}" for number in chosen)
    note = f"Kalibr camchain of {len(transforms)} cameras: left, centre and right are {names}."
    return (camera(chosen[0]), camera(chosen[1]), camera(chosen[2])), note


def _ros_lens(info: dict[str, Any]) -> Lens:
    if (model := str(info.get("distortion_model", "plumb_bob")).strip().lower()) not in ROS_MODELS:
        raise InputError(f"the distortion model {model!r} is not one of {', '.join(ROS_MODELS)}")
    size = info["image_width"], info["image_height"]
    return _lens(
        _numbers(info, "camera_matrix", 3, 3), _numbers(info, "distortion_coefficients"), size, ROS_MODELS[model]
    )


def _ros_pairs(infos: Files) -> dict[str, tuple[Camera, Camera]]:
    """The two files of a pair share a rectified camera matrix, and the second's has the baseline in it."""
    projections, pairs = {path: _numbers(info, "projection_matrix", 3, 4) for path, info in infos.items()}, {}
    for second, projection in projections.items():
        alike = (path for path, other in projections.items() if np.allclose(other[:, :3], projection[:, :3], atol=0.01))
        firsts = [path for path in alike if not projections[path][0, 3]]
        if not (projection[0, 3] and firsts):
            continue
        if projection[0, 3] * projection[0, 0] >= 0:
            raise InputError(f"{second.name} has a negative baseline: left and right are swapped")
        first = max(firsts, key=lambda path: SequenceMatcher(None, path.name, second.name).ratio())
        a, b = (_numbers(infos[path], "rectification_matrix", 3, 3) for path in (first, second))
        shift_m = b.T @ (projection[0, 3] / projection[0, 0], 0, 0)
        cameras = (
            Camera(_ros_lens(infos[first]), np.eye(3), np.zeros(3)),
            Camera(_ros_lens(infos[second]), b.T @ a, shift_m),
        )
        pairs[_which_pair(second)] = cameras
    return pairs


def _which_pair(path: Path) -> str:
    """Nothing inside the files says which cameras a pair is of, so their names must."""
    name = re.sub(r"cent(re|er)|middle", "c", re.sub(r"[^a-z0-9]+", "_", path.stem.lower()))
    name = re.sub(r"_?right$", "", name).replace("left", "l").replace("right", "r")
    for pair, pattern in (("LC", "l_?[cm]|1_?2"), ("CR", "[cm]_?r|2_?3"), ("LR", "l_?r|1_?3")):
        if re.search(f"(^|_)({pattern})(_|$)", name):
            return pair
    return path.name


def _ros(infos: Files) -> tuple[Trio, str]:
    pairs = _ros_pairs(infos)
    if len(pairs) < 2:
        raise InputError(
            TWO_ONLY if pairs else "holds no stereo pair with a baseline above zero: name the folder of all the files"
        )
    if len(pairs.keys() & {"LC", "CR", "LR"}) < 2:
        raise InputError("its file names do not say which pair is which: put LC, CR or LR in each, as in LC_right.yaml")
    if "LR" not in pairs:
        (left, centre), (shared, right) = pairs["LC"], pairs["CR"]
        right = _moved(right, shared, centre)
    elif "LC" in pairs:
        (left, right), (shared, centre) = pairs["LR"], pairs["LC"]
        centre = _moved(centre, shared, left)
    else:
        (left, right), (centre, shared) = pairs["LR"], pairs["CR"]
        centre = _moved(centre, shared, right)
    lengths = (f"{name} {1000 * np.linalg.norm(second.translation_m):.1f} mm" for name, (_, second) in pairs.items())
    return (left, centre, right), f"ROS camera_info pairs: {', '.join(lengths)}."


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


def _opencv(values: dict[str, Any], size: tuple[int, int] | None) -> tuple[Trio, str]:
    """In the names of OpenCV's own three-camera sample, or those of its stereo one carried on to a third."""

    def named(*keys: str) -> str:
        return next((key for key in keys if key in values), keys[0])

    if not values.keys() & {"m3", "k3", "cameramatrix3"}:
        raise InputError(f"{TWO_ONLY}: add M3, D3, R13 and T13")
    sides = size or [values.get(named(f"image_{side}", f"image{side}")) for side in ("width", "height")]
    if None in sides:
        raise InputError("has no image_width and image_height: give --size")
    shifts = [np.zeros(3), _numbers(values, named("t12", "t"), 3), _numbers(values, "t13", 3)]
    turns = [np.eye(3), _numbers(values, named("r12", "r"), 3, 3), _numbers(values, "r13", 3, 3)]
    unit, per_m = ("millimetres", 1000) if np.linalg.norm(shifts[2]) > 20 else ("metres", 1)
    if 1 < np.linalg.norm(shifts[2]) <= 20:
        raise InputError(
            f"T13 is {np.linalg.norm(shifts[2]):.3g} long, in a unit that is not clear: convert T12 and T13 to metres"
        )

    def camera(n: int) -> Camera:
        matrix = _numbers(values, named(f"m{n}", f"k{n}", f"cameramatrix{n}"), 3, 3)
        lens = _lens(matrix, _numbers(values, named(f"d{n}", f"distcoeffs{n}")), sides)
        return Camera(lens, turns[n - 1], shifts[n - 1] / per_m)

    return (camera(1), camera(2), camera(3)), f"OpenCV FileStorage, with translations taken to be in {unit}."
