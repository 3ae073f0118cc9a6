"""One ROS camera's calibration, from a YAML file, the calibrator's `ost.txt`, or a saved `topic echo`."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibration.foreign_yaml import parse_yaml
from calibration.formats.common import Document, Hints, lens_of, naming, number, numbers, rotation_of
from onboard.errors import InputError
from onboard.rig import Lens

MESSAGE_KEYS = {
    "image_width": "width",
    "image_height": "height",
    "camera_matrix": "k",
    "distortion_coefficients": "d",
    "rectification_matrix": "r",
    "projection_matrix": "p",
}
OST_KEYS = {
    "width": "image_width",
    "height": "image_height",
    "camera matrix": "camera_matrix",
    "distortion": "distortion_coefficients",
    "rectification": "rectification_matrix",
    "projection": "projection_matrix",
}
MAX_CAMERAS = 16
"""In one file."""


@dataclass(frozen=True)
class CameraInfo:
    name: str
    values: dict[str, Any]
    """Under the keys of the YAML file."""
    projection: np.ndarray

    def rectification(self) -> np.ndarray:
        with naming(self.name):
            return rotation_of(numbers(self.values, "rectification_matrix", 3, 3), "rectification_matrix")

    def lens(self, hints: Hints) -> Lens:
        """A message describes the whole sensor, of which the images may be a binned window."""
        values = self.values
        with naming(self.name):
            matrix, window = numbers(values, "camera_matrix", 3, 3), values.get("roi") or {}
            size = np.array([number(values, "image_width"), number(values, "image_height")])
            if window and number(window, "width"):
                size = np.array([number(window, "width"), number(window, "height")])
                matrix[:2, 2] -= number(window, "x_offset"), number(window, "y_offset")
            for axis, key in enumerate(("binning_x", "binning_y")):
                if key in values and (binning := number(values, key)) > 1:
                    matrix[axis, 2] -= (binning - 1) / 2
                    matrix[axis], size[axis] = matrix[axis] / binning, size[axis] // binning
            distortion = numbers(values, "distortion_coefficients")
            return lens_of(matrix, distortion, size.tolist(), values.get("distortion_model"), hints)


def _is_ost(text: str) -> bool:
    return bool(re.search(r"^[^\S\n]*camera[^\S\n]matrix[^\S\n]*$", text, re.M | re.I) and "[image]" in text.lower())


def _is_message(text: str) -> bool:
    return all(re.search(rf"^[^\w\n]*{key}\W?\s?:", text, re.M | re.I) for key in ("distortion_model", "k", "width"))


def recognises(text: str) -> bool:
    is_file = "projection_matrix" in text or ("camera_name" in text and "camera_matrix" in text)
    return is_file or _is_ost(text) or _is_message(text)


def read_infos(document: Document) -> list[CameraInfo]:
    with naming(document.name):
        text = document.text
        cameras = _ost(text) if _is_ost(text) else _messages(text) if _is_message(text) else [parse_yaml(text)]
        return [
            CameraInfo(
                document.name + f" (camera {n})" * (len(cameras) > 1),
                values,
                numbers(values, "projection_matrix", 3, 4),
            )
            for n, values in enumerate(cameras, 1)
        ]


def _ost(text: str) -> list[dict[str, Any]]:
    """Each camera starts at `[image]`. A line of words names the numbers below it. No lens model is named."""
    cameras = []
    for part in _few(re.sub("[#;].*", "", text.lower()).split("[image]")[1:]):
        values, key = dict[str, list[str]](), ""
        for line in (" ".join(line.split()) for line in part.splitlines()):
            if re.fullmatch(r"\[.*\]|[a-z ]{4,}", line):
                key = OST_KEYS.get(line, "")
            elif key:
                values.setdefault(key, []).append(line)
        cameras.append({key: " ".join(lines) for key, lines in values.items()})
    return cameras


def _messages(text: str) -> list[dict[str, Any]]:
    """An echo repeats its message, may start with warnings, and is cut short by Ctrl-C."""
    parts = [part for part in re.split(r"^---.*$", text, flags=re.M) if _is_message(part)]
    if len(parts) > 1 and "do_rectify" not in parts[-1].lower():
        parts.pop()
    bodies = (re.sub(r"\A(?s:.*?)^header\s?:.*\n(?:[ \t].*\n|\n)*", "", part, flags=re.M | re.I) for part in parts)
    messages = [parse_yaml(body) for body in _few(list(dict.fromkeys(body.strip("\n") for body in bodies)))]
    return [message | {key: message[short] for key, short in MESSAGE_KEYS.items()} for message in messages]


def _few(cameras: list[str]) -> list[str]:
    if len(cameras) > MAX_CAMERAS:
        raise InputError(f"describes {len(cameras)} cameras, and the limit is {MAX_CAMERAS}")
    return cameras
