"""EuRoC's `cam0/sensor.yaml`, `cam1/sensor.yaml` and so on. `T_BS` takes a camera's points to the body's frame."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibration.foreign_yaml import parse_yaml
from calibration.formats.common import Document, Hints, Imported, choose, listed, naming, roles, transform_of
from calibration.formats.kalibr import pinhole_lens
from calibration.geometry import Camera
from onboard.errors import InputError

NAME = "EuRoC sensor.yaml"


def recognises(text: str) -> bool:
    return bool(re.search(r"\bt_bs\b", text) and re.search(r"\b(intrinsics|camera_model)\b", text))


def read(documents: Sequence[Document], hints: Hints) -> Imported:
    if len({document.name.lower().rpartition("cam")[0] for document in documents}) > 1:
        raise InputError(f"holds the cameras of several recordings ({listed(documents)}): name the folder of one")
    if hints.chosen is None and len(documents) > 1:  # The layout makes cam0 the left view, wherever it stands.
        hints = replace(hints, chosen=(0, 1))
    numbered = {
        int([str(n), *re.findall(r"cam(\d{1,3})", document.name.lower())][-1]): document
        for n, document in enumerate(documents)
    }
    chosen, cameras = choose(dict.fromkeys(numbered, 0.0), hints), []
    for document in (numbered[n] for n in chosen):
        with naming(document.name):
            sensor = parse_yaml(document.text)
            from_body = np.linalg.inv(transform_of(sensor, "t_bs"))
            lens = pinhole_lens(sensor, "distortion_coefficients", hints)
        cameras.append(Camera(lens, from_body[:3, :3], from_body[:3, 3]))
    return tuple(cameras), f"EuRoC calibration: {roles([numbered[n].name for n in chosen])}."
