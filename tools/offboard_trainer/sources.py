"""Where pretraining's triples come from. Each source is a stream of jobs, so that ranks can share the work."""

import importlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from onboard.drivers.cameras.image_folders import ImageFolders, entries, image_files, read_images
from onboard.drivers.flights.recording import read_frames
from onboard.errors import InputError
from tools.replay.bag_files import is_bag
from tools.replay.footage import NONE, Account, Options
from tools.replay.inputs import flight_files, open_footage

Job = Callable[[], Sequence[np.ndarray]]
"""Gives one frame's two or three views, from left to right."""
RAIL_SCALES = (0.4, 0.5, 0.6)


def __getattr__(name: str) -> Any:
    """Rendered triples come from the simulator, which uses the trainer. Their source imports from here too."""
    if name != "simulated":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module("tools.simulator.clutter").simulated


def stored(path: Path) -> Iterator[Job]:
    """A recording, a bag, a video, left/, right/ and any centre/, a rail sequence, or a folder of any of those."""
    if path.is_file():
        return (partial(list, images) for images in _frames(path))
    inside = entries(path)
    if any(entry.name.strip().lower() in ("left", "right") for entry in inside):
        return (partial(read_images, paths) for paths in ImageFolders(path).triples)
    views = [image for image in image_files(path) if image.stem.lower().startswith("view")]
    if len(views) >= 3:
        return _rail(views)
    parts = [entry for entry in inside if (entry.is_dir() and not entry.is_symlink()) or is_bag(entry)]
    if not parts:
        raise InputError(f"{path}: holds no recording, no left/ and right/, and no view0, view1, view2...")
    return (job for part in parts for job in stored(part))


def _frames(path: Path) -> Iterator[Sequence[np.ndarray]]:
    if flight_files([path]):
        yield from (frame.images for frame in read_frames(path))
        return
    with open_footage([path], Options(odometry=NONE, commands=NONE), Account()) as footage:
        yield from (shot.images for shot in footage.shots)


def _rail(views: list[Path]) -> Iterator[Job]:
    """Equally spaced views from left to right: any equally spaced three are a triple, also mirrored or upside down."""
    for step in range(1, (len(views) + 1) // 2):
        for first, scale, mirror, invert in product(range(len(views) - 2 * step), RAIL_SCALES, (1, -1), (1, -1)):
            yield partial(_rail_triple, views[first : first + 2 * step + 1 : step], scale, mirror, invert)


def _rail_triple(paths: list[Path], scale: float, mirror: int, invert: int) -> list[np.ndarray]:
    images = [cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA) for image in read_images(paths)]
    return [image[::invert, ::mirror] for image in images[::mirror]]
