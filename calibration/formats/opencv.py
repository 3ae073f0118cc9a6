"""OpenCV's FileStorage, as YAML, JSON or XML, in the names of its stereo and three-camera samples."""

import re
from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from calibration.foreign_yaml import MAX_DEPTH, parse_yaml
from calibration.formats.common import (
    Document,
    Hints,
    Imported,
    choose,
    lens_of,
    listed,
    metres_per_unit,
    model_named,
    naming,
    numbers,
    roles,
    rotation_of,
)
from calibration.geometry import Camera
from onboard.errors import InputError

NAME = "OpenCV FileStorage"
MATRIX, DISTORTION = ("m", "k", "cameramatrix"), ("d", "distcoeffs", "distortioncoefficients")
MODEL_KEY = re.compile(r"(?:distortion|dist|lens|camera)?model(?:type)?([123]?)")
FISHEYE_KEY = re.compile(r"(?:is|use)?fisheye(?:model)?")
Values = dict[str, Any]
"""Keys are in lower case, with no underscores."""


def recognises(text: str) -> bool:
    return _has_matrix(text, r"[mkd][123]|camera_?matrix_?[123]|[rt]|[rt]1[23]")


def has_a_lens(documents: Sequence[Document]) -> bool:
    return any(_has_matrix(document.text, r"[mk]1|camera_?matrix_?1") for document in documents)


def _has_matrix(text: str, key: str) -> bool:
    forms = rf"^({key}) ?:\s*(!!|\[|- |rows|data)", rf'"({key})" ?:\s*[\[{{]', rf"<({key})[ >]"
    return any(re.search(form, text, re.M | re.I) for form in forms)


def read(documents: Sequence[Document], hints: Hints) -> Imported:
    values = _merged(documents)
    if values.keys() & {"xi", "xi1"}:
        raise InputError("the camera model omni (it has xi) is not supported: calibrate it as fisheye")
    poses = {1: (np.eye(3), np.zeros(3)), 2: _pose(values, ("r", "r12"), ("t", "t12"))}
    if values.keys() & {f"{name}3" for name in MATRIX}:
        poses[3] = _pose(values, ("r13",), ("t13",))
    longest = max(float(np.linalg.norm(shift)) for _, shift in poses.values())
    scale, lengths = metres_per_unit(longest, values.get("units", values.get("unit")), hints)
    chosen = choose({n: (-turn.T @ shift)[0] for n, (turn, shift) in poses.items()}, hints)

    def camera(n: int) -> Camera:
        matrix = numbers(values, _key(values, [f"{name}{n}" for name in MATRIX]), 3, 3)
        distortion = numbers(values, _key(values, [f"{name}{n}" for name in DISTORTION]))
        lens = lens_of(matrix, distortion, _size(values), _model(values, n), hints)
        return Camera(lens, poses[n][0], poses[n][1] * scale)

    return tuple(map(camera, chosen)), f"{NAME}, with {lengths}: {roles([f'camera {n}' for n in chosen])}."


def _merged(documents: Sequence[Document]) -> Values:
    """The stereo sample writes intrinsics.yml and extrinsics.yml."""
    values: Values = {}
    for document in documents:
        with naming(document.name):
            content = _parse_xml(document.text) if document.text.lstrip()[:1] == "<" else parse_yaml(document.text)
        content = {key.replace("_", ""): value for key, value in content.items()}
        if any(values[key] != content[key] for key in values.keys() & content.keys() - {"calibrationtime"}):
            raise InputError(f"holds calibrations that disagree ({listed(documents)}): name one")
        values |= content
    return values


def _parse_xml(text: str) -> Values:
    depth = np.cumsum([-1 if tag[1] else 1 for tag in re.finditer(r"<(/?)\w", text)])
    if depth.max(initial=0) > MAX_DEPTH:
        raise InputError(f"passes the limit of {MAX_DEPTH} levels")

    def plain(node: cv2.FileNode) -> Any:
        if node.isMap():
            return {key.lower(): plain(node.getNode(key)) for key in node.keys()}  # noqa: SIM118
        if node.isSeq():
            return [plain(node.at(index)) for index in range(min(node.size(), 100))]
        return node.string() if node.isString() else node.real()

    try:  # The text is decoded already, whatever its declaration says.
        text = '<?xml version="1.0"?>\n' + re.sub(r"<\?xml[^>]{0,200}>", "", text, count=1).lstrip()
        storage = cv2.FileStorage(text, cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY)
        return dict(plain(storage.root()))
    except (cv2.error, SystemError):
        raise InputError("is not XML that OpenCV's FileStorage can read") from None


def _key(values: Values, keys: Sequence[str]) -> str:
    if key := next((key for key in keys if key in values), None):
        return key
    raise InputError(f"has no {keys[0].upper()}: if that is in another file, name the folder that holds both")


def _pose(values: Values, turns: Sequence[str], shifts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    key = _key(values, turns)
    turn = numbers(values, key)
    turn = cv2.Rodrigues(turn)[0] if turn.size == 3 else rotation_of(numbers(values, key, 3, 3), key.upper())
    return turn, numbers(values, _key(values, shifts), 3)


def _size(values: Values) -> Sequence[Any] | None:
    for prefix in ("image", ""):
        if f"{prefix}width" in values:
            return values[f"{prefix}width"], values[f"{prefix}height"]
    return next((numbers(values, key, 2).tolist() for key in ("imagesize", "resolution") if key in values), None)


def _model(values: Values, n: int) -> str | None:
    """FileStorage has no key for the lens model, so people add their own. "pinhole" says nothing of distortion."""
    named = set[str]()
    for key, value in values.items():
        word = str(value).strip().lower()
        if FISHEYE_KEY.fullmatch(key):
            if word not in ("0", "0.0", "false", "1", "1.0", "true"):
                raise InputError(f"{key} is {word[:40]!r}, and must be 0 or 1")
            named.add("radtan" if word[0] in "0f" else "equidistant")
        elif (match := MODEL_KEY.fullmatch(key)) and match[1] in ("", str(n)) and word not in ("pinhole", "stereo", ""):
            named.add(model_named(value) if value is not None else "")
    if len(named := named - {""}) > 1:
        raise InputError("names both a fisheye and a radial-tangential lens model: keep one")
    return next(iter(named), None)
