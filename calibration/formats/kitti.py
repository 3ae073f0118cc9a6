"""KITTI: the odometry set's `calib.txt` of projection matrices, and the raw set's `calib_cam_to_cam.txt`.

Cameras 0 and 1 are the grey pair, and 2 and 3 the colour pair. Lengths are in metres.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from calibration.formats.common import (
    Document,
    Hints,
    Imported,
    choose,
    entries_of,
    lens_of,
    numbers,
    only,
    rectified_camera,
    roles,
    rotation_of,
)
from calibration.geometry import Camera
from onboard.errors import InputError

NAME = "KITTI calib.txt"
BARE_ROW = re.compile(r"^[ \t]*[-+.\d]\S*(?:[ \t]+[-+.\d]\S*){11}[ \t]*$", re.M)


def recognises(text: str) -> bool:
    if re.search(r"^[ \t]*(p[0-3]|p_rect_0\d)[ \t]*:[ \t]*[-+.\d]\S*[ \t]+[-+.\d]", text, re.M):
        return True
    try:  # A line of poses.txt has twelve numbers too, but starts with a cosine, not a focal length.
        first, skew, *_ = BARE_ROW.findall(text)[0].split()
        return 10 < float(first) < 1e5 and float(skew) == 0
    except (IndexError, ValueError):
        return False


def read(documents: Sequence[Document], hints: Hints) -> Imported:
    text = only(documents).text
    values = entries_of(text, ":")
    keys = {int(match[1]): key for key in values if (match := re.fullmatch(r"p(?:_rect_0)?(\d)", key))}
    if not keys:
        rows = re.findall(r"^[^\S\n]*[-+.\d][^#\n]*", text, re.M)
        values, keys = {f"P{n}": row for n, row in enumerate(rows)}, {n: f"P{n}" for n in range(len(rows))}
    if hints.chosen is None and len(keys) > 1:
        grey, colour = ({f"image_{n}", f"image_0{n}"} & hints.folders for n in (0, 2))
        in_colour = {2, 3} <= keys.keys() and (0 not in keys or (colour and not grey))
        hints = replace(hints, chosen=(2, 3) if in_colour else (0, 1))
    chosen = choose(dict.fromkeys(keys, 0.0), hints)
    raw = f"s_0{chosen[0]}" in values and hints.size == tuple(numbers(values, f"s_0{chosen[0]}", 2))
    cameras = tuple(_raw(values, n, hints) if raw else _rectified(values, keys[n], hints) for n in chosen)
    names = roles([f"camera {n}" for n in chosen])
    return cameras, f"KITTI calibration, for {'raw' if raw else 'rectified'} images: {names}."


def _rectified(values: dict[str, str], key: str, hints: Hints) -> Camera:
    projection, size_key = numbers(values, key, 3, 4), f"s{key[1:]}"
    if projection[0, 0] <= 0:
        raise InputError(f"{key} has a focal length of {projection[0, 0]:g}, which must be above 0")
    size = numbers(values, size_key, 2).tolist() if size_key in values else None
    x_m = (projection[0, 2] * projection[2, 3] - projection[0, 3]) / projection[0, 0]
    return rectified_camera(projection[:, :3], x_m, size, hints)


def _raw(values: dict[str, str], n: int, hints: Hints) -> Camera:
    size = numbers(values, f"s_0{n}", 2).tolist()
    lens = lens_of(numbers(values, f"k_0{n}", 3, 3), numbers(values, f"d_0{n}"), size, None, hints)
    return Camera(lens, rotation_of(numbers(values, f"r_0{n}", 3, 3), f"R_0{n}"), numbers(values, f"t_0{n}", 3))
