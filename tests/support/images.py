import functools
from pathlib import Path

import cv2
import numpy as np
import pytest

from onboard import Rig
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.scenes import paper_scene

DATA = Path(__file__).parents[3] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the third-party test data (../shared/data) is absent")


def texture(height, width, seed=0):
    noise = cv2.GaussianBlur(np.random.default_rng(seed).normal(0, 1, (height, width)), (0, 0), 1.0)
    return (128 + 45 * noise / (noise.std() or 1)).clip(0, 255).astype(np.uint8)


def wall(disparity, height=200, width=320, seed=0):
    """A textured plane facing the cameras, at an even disparity."""
    wide = texture(height, width + disparity, seed)
    return [wide[:, shift : shift + width].copy() for shift in (0, disparity // 2, disparity)]


def card_before_wall(height, width, seed=0):
    """With an occluding edge, a blank patch and a little noise, so that every branch of the matcher has work."""
    views, card = wall(4, height, width, seed), texture(max(height // 2, 1), max(width // 4, 1), seed + 1)
    rng = np.random.default_rng(seed)
    for view, shift in zip(views, (0, 7, 14), strict=True):
        view[: height // 4, width // 8 : width // 3] = 90
        if (left := width // 2 - shift) >= 0:
            view[height // 3 : height // 3 + card.shape[0], left : left + card.shape[1]] = card
    return [(view + rng.normal(0, 3, view.shape)).clip(0, 255).astype(np.uint8) for view in views]


@functools.cache
def rendered(family="tree", x_m=0.0, seed=0, noise_seed=0):
    cameras = Cameras(Rig.ideal(), Sensor(), np.random.default_rng(noise_seed))
    return cameras.capture(paper_scene(family, seed).world, Body((x_m, 0.0, 0.0)))


def save_folders(root, triples, names=("left", "centre", "right"), suffix=".png"):
    for index, triple in enumerate(triples):
        for name, image in zip(names, triple, strict=True):
            (root / name).mkdir(parents=True, exist_ok=True)
            (root / name / f"{index}{suffix}").write_bytes(cv2.imencode(suffix.lower(), image)[1].tobytes())
    return root
