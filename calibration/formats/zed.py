"""A ZED's factory file, `SN<serial>.conf`: both lenses at each resolution, and lengths in millimetres."""

import re
from collections.abc import Sequence

import cv2
import numpy as np

from calibration.formats.common import (
    Document,
    Hints,
    Imported,
    choose,
    entries_of,
    lens_of,
    model_named,
    naming,
    number,
    only,
)
from calibration.geometry import Camera
from onboard.errors import InputError
from onboard.rig import Lens

NAME = "ZED factory file"
SIZES = {
    "2k": (2208, 1242),
    "fhd1200": (1920, 1200),
    "fhd": (1920, 1080),
    "hd": (1280, 720),
    "svga": (960, 600),
    "vga": (672, 376),
}
"""Of one view."""
ALIASES = {"hd2k": "2k", "hd1200": "fhd1200", "hd1080": "fhd", "hd720": "hd", "wvga": "vga"}
Sections = dict[str, dict[str, str]]


def recognises(text: str) -> bool:
    return bool(re.search(r"\[\s*(left|right)_cam_\w+\s*\]", text))


def read(documents: Sequence[Document], hints: Hints) -> Imported:
    sections = _sections(only(documents).text)
    mode = _resolution([mode for mode in SIZES if f"[left_cam_{mode}]" in sections], hints)
    left, right = (_lens(sections, f"[{side}_cam_{mode}]", SIZES[mode], hints) for side in ("left", "right"))
    stereo = sections["[stereo]"]
    with naming("[STEREO]"):
        turn = cv2.Rodrigues(np.array([number(stereo, f"{axis}_{mode}") for axis in ("rx", "cv", "rz")]))[0]
        offsets = [next((number(stereo, k) for k in (f"{t}_{mode}", t) if k in stereo), 0.0) for t in ("ty", "tz")]
        shift_m = -np.array([number(stereo, "baseline"), *offsets]) / 1000
    cameras = Camera(left, np.eye(3), np.zeros(3)), Camera(right, turn, shift_m)
    note = f"{NAME}, for raw images at {mode.upper()} ({left.width}x{left.height})."
    return tuple(cameras[n] for n in choose({0: 0.0, 1: 1.0}, hints)), note


def _sections(text: str) -> Sections:
    _, *parts = re.split(r"^[^\S\n]*\[[^\S\n]*(\w+)[^\S\n]*\]", re.sub(";.*", "", text.lower()), flags=re.M)
    bodies: dict[str, list[str]] = {}
    for name, body in zip(parts[::2], parts[1::2], strict=True):
        bodies.setdefault(name, []).append(body.replace(":", "="))
    return {f"[{name}]": entries_of("\n".join(body), "=") for name, body in bodies.items()}


def _resolution(modes: list[str], hints: Hints) -> str:
    name, fitting = (hints.resolution or "").strip().lower(), modes
    if name:
        fitting = [mode for mode in modes if mode == ALIASES.get(name, name)]
    elif hints.size:
        fitting = [mode for mode in modes if SIZES[mode] == hints.size]
    if len(fitting) == 1:
        return fitting[0]
    asked = hints.resolution or "x".join(map(str, hints.size or ()))
    offered = ", ".join(f"{mode.upper()} ({SIZES[mode][0]}x{SIZES[mode][1]})" for mode in modes) or "none that is known"
    raise InputError(
        f"has {f'no resolution {asked[:40]}' if asked else 'several resolutions'}: "
        f"give --resolution, or the --size of one view, out of {offered}"
    )


def _lens(sections: Sections, name: str, size: tuple[int, int], hints: Hints) -> Lens:
    values = sections[name]
    with naming(name.upper()):
        fx, fy, cx, cy, k1, k2 = (number(values, key) for key in ("fx", "fy", "cx", "cy", "k1", "k2"))
        p1, p2, k3, k4, k5, k6 = (
            number(values, key) if key in values else 0.0 for key in ("p1", "p2", "k3", "k4", "k5", "k6")
        )
        named, distortion = "radtan", [k1, k2, p1, p2, k3, k4, k5, k6]
        if k4 and "k6" not in values:  # k1 to k4 alone are what a fisheye lens has.
            if p1 or p2 or not hints.model:
                raise InputError("has k4 but no k6, so its lens model is not clear: if it is a fisheye, say --model")
            named = hints.model
            distortion = [k1, k2, k3, k4] if model_named(named) == "equidistant" else distortion
        return lens_of(np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]]), np.array(distortion), size, named, hints)
