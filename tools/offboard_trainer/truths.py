"""Photographs with measured disparity, for pretraining the bound model."""

import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np

from onboard.drivers.cameras.image_folders import entries, read_images
from onboard.errors import InputError

Known = tuple[Sequence[np.ndarray], np.ndarray]
"""Two or three views, and the left one's true disparity against the right one. That is NaN where it is unknown."""
TruthJob = Callable[[], Known]
FORMS = 30
"""Of each scene. They differ in size, baseline, cameras, contrast and noise."""


def photographed(folder: Path, seed: int) -> Iterator[TruthJob]:
    """Each scene is a folder as Middlebury's 2005 and 2006 sets have it, at half size."""
    scenes = [path for path in entries(folder) if (path / "disp1.png").is_file()]
    if not scenes:
        raise InputError(f"{folder}: holds no scene folder with view1.png to view5.png and disp1.png")
    return (
        functools.partial(_form, scene, [seed, index, form])
        for index, scene in enumerate(scenes)
        for form in range(FORMS)
    )


def _form(scene: Path, seed: list[int]) -> Known:
    rng = np.random.default_rng(seed)
    step, numbers = 2 if rng.random() < 0.7 else 1, (0, 1, 2) if rng.random() < 0.6 else (0, 2)
    grey, *views = read_images([scene / "disp1.png", *(scene / f"view{1 + n * step}.png" for n in numbers)])
    width, height = (round(side * scale) for scale in [rng.uniform(0.35, 0.7)] for side in grey.shape[::-1])
    truth = cv2.resize(grey, (width, height), interpolation=cv2.INTER_NEAREST_EXACT) * (
        step / 4 * width / grey.shape[1]
    )
    contrast, noise = (
        rng.choice([plain, rng.uniform(*spoiled)]) for plain, spoiled in ((1, (0.3, 1.1)), (0, (0.3, 2.5)))
    )
    upright = rng.choice([1, -1])

    def exposed(view: np.ndarray) -> np.ndarray:
        small = cv2.resize(view.astype(np.float32), (width, height), interpolation=cv2.INTER_AREA)[::upright]
        return np.rint(80 + contrast * (small - 80) + rng.normal(0, noise, small.shape)).clip(0, 255).astype(np.uint8)

    return [exposed(view) for view in views], np.where(truth > 0, truth, np.nan)[::upright]
