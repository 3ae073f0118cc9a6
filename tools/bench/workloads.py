"""The frames that are timed, with their true disparity."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from onboard.drivers.cameras.image_folders import entries, read_images
from onboard.errors import InputError
from onboard.rig import Rig
from tools.bench.middlebury import Photographs
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.scenes import paper_scene

RENDERED = ("tree", "backpack", "chair", "glass", "pole", "kerb", "shelf", "doorway")


@dataclass(frozen=True)
class Workload:
    name: str
    rig: Rig
    frames: Sequence[Photographs]


def scaled_rig(width: int) -> Rig:
    return Rig.ideal(width, width * 5 // 8, 216 * width / 320)


def _frame(name: str, triple: Sequence[np.ndarray], truth: np.ndarray) -> Photographs:
    return Photographs(name, dict(zip((1, 3, 5), map(np.ascontiguousarray, triple), strict=True)), truth)


def rendered(width: int) -> Workload:
    rig, frames = scaled_rig(width), []
    for family in RENDERED:
        cameras, world, body = (
            Cameras(rig, Sensor(), np.random.default_rng(0)),
            paper_scene(family, 0).world,
            Body((0.4, 0, 0)),
        )
        truth = cameras.true_disparity(world, body)
        frames.append(_frame(family, cameras.capture(world, body), np.where(truth > 0.01, truth, 0)))
    return Workload("rendered", rig, frames)


def photographed(folder: Path, width: int) -> Workload:
    """Middlebury scenes, scaled to the width and cropped to the height."""
    rig, frames = scaled_rig(width), []
    for scene in (path for path in entries(folder) if (path / "disp1.png").is_file()):
        grey, *views = read_images([scene / name for name in ("disp1.png", "view1.png", "view3.png", "view5.png")])
        scale = width / grey.shape[1]
        size = width, max(round(grey.shape[0] * scale), rig.height)
        rows = slice(top := (size[1] - rig.height) // 2, top + rig.height)
        triple = [
            cv2.resize(view, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)[rows]
            for view in views
        ]
        frames.append(
            _frame(scene.name, triple, cv2.resize(grey, size, interpolation=cv2.INTER_NEAREST_EXACT)[rows] * scale / 2)
        )
    if not frames:
        raise InputError(f"{folder}: holds no scene folder with view1.png, view3.png, view5.png and disp1.png")
    return Workload("photographs", rig, frames)
