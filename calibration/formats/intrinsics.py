"""One rectified camera matrix and a baseline, as scripts save them from a RealSense.

K (3x3 intrinsic matrix):
430 0 424
0 430 240
0 0 1
baseline (meters): 0.05
"""

import re
from collections.abc import Sequence

from calibration.formats.common import (
    Document,
    Hints,
    Imported,
    choose,
    metres_per_unit,
    number,
    numbers,
    only,
    rectified_camera,
)
from onboard.errors import InputError

NAME = "camera matrix and baseline"
MATRIX = re.compile(r"^[^\S\n]*k\b[^:\n]{0,40}intrinsic[^:\n]{0,40}:([^:]*?)(?=^[^\S\n]*[a-z]|\Z)", re.M)
BASELINE = re.compile(r"^[^\S\n]*baseline[^\S\n]*(?:\((.{0,40})\))?[^\S\n]*[:=][^\S\n]*(\S+)(.*)", re.M)


def recognises(text: str) -> bool:
    return bool(MATRIX.search(text))


def read(documents: Sequence[Document], hints: Hints) -> Imported:
    text = re.sub(r"#.*|[^\S\n]+", " ", only(documents).text.lower())
    matrices, baselines = MATRIX.findall(text), BASELINE.findall(text)
    if len(matrices) != 1 or len(baselines) != 1:
        raise InputError("must have one K matrix, and one line such as 'baseline (meters): 0.05'")
    matrix, (unit, length, unit_after) = numbers({"K": matrices[0]}, "K", 3, 3), baselines[0]
    baseline = number({"baseline": length}, "baseline")
    scale, lengths = metres_per_unit(abs(baseline), unit or unit_after.strip(), hints)
    x_m = {0: 0.0, 1: baseline * scale}
    cameras = tuple(
        rectified_camera(matrix, x_m[n], None, hints) for n in (choose(x_m, hints) if hints.chosen else x_m)
    )
    return cameras, f"A {NAME}, for rectified images, with {lengths}."
