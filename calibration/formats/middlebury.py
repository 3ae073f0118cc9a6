"""The `calib.txt` of Middlebury and ETH3D: two rectified camera matrices, and the baseline in millimetres."""

import re
from collections.abc import Sequence

from calibration.formats.common import Document, Hints, Imported, choose, entries_of, number, numbers, only
from calibration.formats.common import rectified_camera as camera

NAME = "Middlebury or ETH3D calib.txt"


def recognises(text: str) -> bool:
    return bool(re.search(r"\bcam[01]\s*=\s*\[", text))


def read(documents: Sequence[Document], hints: Hints) -> Imported:
    values = entries_of(only(documents).text, "=")
    size = (number(values, "width"), number(values, "height")) if values.keys() & {"width", "height"} else None
    x_m = {0: 0.0, 1: number(values, "baseline") / 1000}
    order = choose(x_m, hints) if hints.chosen else x_m
    cameras = tuple(camera(numbers(values, f"cam{n}", 3, 3), x_m[n], size, hints) for n in order)
    return cameras, f"{NAME}, for rectified images."
