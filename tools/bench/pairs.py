"""Two cameras against real ground truth: ETH3D's two-view scenes, at half size."""

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from calibration.importers import find_rig
from onboard.drivers.cameras.image_folders import entries, read_image, read_images
from onboard.errors import InputError
from onboard.pipeline import Pipeline
from onboard.rig import Rig
from tools.bench.middlebury import Photographs
from tools.bench.peers import peers
from tools.bench.score import PEER_DISPARITIES, no_learning_baseline, print_excess_ratio, scene_table


def load_pairs(folder: Path) -> list[tuple[Photographs, Rig]]:
    """The left view is number 1 and the right one number 5, as in Middlebury's scenes."""
    scenes = []
    for scene in (path for path in entries(folder) if (path / "disp0.png").is_file()):
        truth, views = (
            read_image(scene / "disp0.png")[::2, ::2] / 512,
            read_images([scene / "im0.png", scene / "im1.png"]),
        )
        if (found := find_rig(scene)) is None:
            raise InputError(f"{scene}: has no calib.txt")
        left, right = (cv2.resize(view, truth.shape[::-1], interpolation=cv2.INTER_AREA) for view in views)
        rig = Rig.ideal(truth.shape[1], truth.shape[0], found[0].focal_px / 2, found[0].baseline_m, cameras=2)
        scenes.append((Photographs(scene.name, {1: left, 5: right}, truth), rig))
    if not scenes:
        raise InputError(f"{folder}: holds no scene folder with im0.png, im1.png and disp0.png")
    return scenes


def score_pairs(pairs: Sequence[tuple[Photographs, Rig]]) -> None:
    scenes = [scene for scene, _ in pairs]
    results = [(scene, Pipeline(rig).step(scene.triple(1, 5))) for scene, rig in pairs]
    matching = {"our ELAS": [scene.density_and_bad2(result.disparity) for scene, result in results]}
    for name, peer in peers(PEER_DISPARITIES).items():
        matching[name] = [scene.density_and_bad2(np.rint(peer(*scene.triple(1, 5)))) for scene in scenes]
    print("Two cameras. Matching: density / bad-2")
    scene_table(scenes, matching, "{:.1%} / {:.2%}").print()
    figures = [
        (
            *s.coverage_and_excess(r.worst_disparity),
            _mean_error_px(s, r.disparity),
            _mean_error_px(s, r.subpixel_disparity),
        )
        for s, r in results
    ]
    title = "coverage / excess / mean error in whole pixels / with fractions"
    scene_table(scenes, {title: figures}, "{:.2%} / {:.2f} px / {:.3f} px / {:.3f} px").print()
    ours, fused = [each[:2] for each in figures], [result.observation.maps.filled for _, result in results]
    print_excess_ratio(ours, no_learning_baseline(scenes, fused, np.mean(ours, axis=0)[0]))


def _mean_error_px(scene: Photographs, disparity: np.ndarray) -> float:
    return float(np.abs(disparity - scene.truth)[(scene.truth > 0) & (disparity >= 0)].mean())
