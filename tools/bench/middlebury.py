"""Middlebury scenes with structured-light truth, and the figures that are scored against it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from onboard.drivers.cameras.image_folders import entries, read_images
from onboard.errors import InputError
from onboard.rig import Rig


@dataclass(frozen=True)
class Photographs:
    """Equally spaced views, by their number."""

    name: str
    views: Mapping[int, np.ndarray]
    truth: np.ndarray
    """Of view 1 against view 5; zero where unknown."""

    @property
    def rig(self) -> Rig:
        return Rig.ideal(self.truth.shape[1], self.truth.shape[0])

    def triple(self, *numbers: int) -> list[np.ndarray]:
        return [self.views[number] for number in numbers or (1, 3, 5)]

    def density_and_bad2(self, disparity: np.ndarray) -> tuple[float, float]:
        matched = (self.truth > 0) & (disparity >= 0)
        return matched.sum() / (self.truth > 0).sum(), float(np.mean(np.abs(disparity - self.truth)[matched] > 2))

    def coverage_and_excess(self, worst: np.ndarray) -> tuple[float, float]:
        over = (worst - self.truth)[self.truth > 0]
        return float(np.mean(over >= -0.5)), float(np.maximum(over, 0).mean())

    def sparsification_auc(self, disparity: np.ndarray, doubt: np.ndarray) -> float:
        """Mean bad-2 of what is left, as matches are dropped from the most doubted down. Lower is better."""
        matched = (self.truth > 0) & (disparity >= 0)
        bad = (np.abs(disparity - self.truth) > 2)[matched]
        _, level, count = np.unique(doubt[matched], return_inverse=True, return_counts=True)
        expected = np.repeat(np.bincount(level, bad) / count, count)  # Ties are dropped in no particular order.
        return float(np.mean(np.cumsum(expected) / np.arange(1, bad.size + 1)))


def load_scenes(folder: Path) -> list[Photographs]:
    """At half the size of the files."""
    scenes = []
    for scene in (path for path in entries(folder) if (path / "disp1.png").is_file()):
        grey, *views = read_images([scene / "disp1.png", *(scene / f"view{number}.png" for number in range(7))])
        truth = grey[::2, ::2] / 4
        halved = [cv2.resize(view, truth.shape[::-1], interpolation=cv2.INTER_AREA) for view in views]
        scenes.append(Photographs(scene.name, dict(enumerate(halved)), truth))
    if not scenes:
        raise InputError(f"{folder}: holds no scene folder with view0.png to view6.png and disp1.png")
    return scenes
