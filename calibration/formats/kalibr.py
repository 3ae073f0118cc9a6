"""A Kalibr camchain: `cam0`, `cam1` and so on, each placed against the one before, in metres."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from calibration.foreign_yaml import parse_yaml
from calibration.formats.common import (
    Document,
    Hints,
    Imported,
    choose,
    lens_of,
    naming,
    numbers,
    only,
    roles,
    transform_of,
)
from calibration.geometry import Camera
from onboard.errors import InputError
from onboard.rig import Lens

NAME = "Kalibr camchain"


def recognises(text: str) -> bool:
    return bool(re.search(r"\bcam0['\"]?\s?:", text) and re.search(r"\b(intrinsics|camera_model|t_cn_cnm1)\b", text))


def pinhole_lens(entry: dict[str, Any], coefficients: str, hints: Hints) -> Lens:
    """EuRoC's files describe a lens in the same way, but for the key of its coefficients."""
    if (kind := str(entry["camera_model"]).strip().lower()) != "pinhole":
        raise InputError(
            f"the camera model {kind[:40]} is not supported: calibrate it as pinhole-radtan or pinhole-equi"
        )
    fx, fy, cx, cy = numbers(entry, "intrinsics", 4)
    matrix = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
    return lens_of(matrix, numbers(entry, coefficients), entry["resolution"], entry.get("distortion_model"), hints)


def read(documents: Sequence[Document], hints: Hints) -> Imported:
    chain, transforms = parse_yaml(only(documents).text), [np.eye(4)]
    while (name := f"cam{len(transforms)}") in chain:
        with naming(name):
            transforms.append(transform_of(chain[name], "t_cn_cnm1") @ transforms[-1])
    chosen = choose({n: np.linalg.inv(transform)[0, 3] for n, transform in enumerate(transforms)}, hints)
    cameras = []
    for n in chosen:
        entry = chain[f"cam{n}"]
        with naming(f"cam{n}"):
            lens = pinhole_lens(entry, "distortion_coeffs", hints)
        cameras.append(Camera(lens, transforms[n][:3, :3], transforms[n][:3, 3]))
    return tuple(cameras), f"{NAME} of {len(transforms)} cameras: {roles([f'cam{n}' for n in chosen])}."
