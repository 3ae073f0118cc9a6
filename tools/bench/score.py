"""`trisight score`: the matcher and the error bound against real ground truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from rich.progress import track

from onboard.perception.stereo import Stereo
from onboard.perception.worst_case import plain_worst
from onboard.pipeline import Pipeline
from tools.bench.middlebury import Photographs
from tools.bench.peers import peers
from tools.pictures.page import Table
from tools.workpool import work_pool

TARGET_COVERAGE = 0.99
PEER_DISPARITIES = 96
Pair = tuple[float, float]


@dataclass(frozen=True)
class Learned:
    shipped: Pair
    adapted: Pair
    plain: Pair
    auc: tuple[float, float, float]
    """Ranked by the adapted bound, at random, and by the true error."""
    alone: Pair = (np.nan, np.nan)
    """The shipped bound model's own level, without the least margin that every match gets."""


def adapt_and_score(scene: Photographs, steps: int) -> Learned:
    """The truth is used only to score."""
    from tools.offboard_trainer import Trainer

    shipped = Pipeline(scene.rig).step(scene.triple())
    pipeline, trainer = Pipeline(scene.rig), Trainer()
    for numbers in ((0, 2, 4), (2, 4, 6)):
        trainer.add(pipeline.step(scene.triple(*numbers)).sample)
    for _ in range(steps):
        trainer.step()
    pipeline.load_weights(trainer.export())
    result = pipeline.step(scene.triple())
    bounds, disparity = result.observation.estimate.bounds, result.disparity
    worsts = (
        shipped.worst_disparity,
        result.worst_disparity,
        plain_worst(result.observation.maps, bounds, PEER_DISPARITIES),
    )
    first, second, third = (scene.coverage_and_excess(worst) for worst in worsts)
    ours, blind, oracle = (
        scene.sparsification_auc(disparity, doubt)
        for doubt in (bounds.either_px, 0 * disparity, np.abs(disparity - scene.truth) > 2)
    )
    level_px = shipped.observation.estimate.bounds.worst_px
    assert level_px is not None
    return Learned(first, second, third, (ours, blind, oracle), scene.coverage_and_excess(level_px))


def fill_rows(disparity: np.ndarray) -> np.ndarray:
    """Each hole takes the nearer of its row neighbours."""
    columns, matched = np.arange(disparity.shape[1]), disparity >= 0
    before = np.maximum.accumulate(np.where(matched, columns, 0), axis=1)
    after = np.minimum.accumulate(np.where(matched, columns, columns[-1])[:, ::-1], axis=1)[:, ::-1]
    return np.maximum(*(np.take_along_axis(disparity, index, 1) for index in (before, after))).clip(0).astype(np.int16)


def no_learning_baseline(
    scenes: Sequence[Photographs], maps: Sequence[np.ndarray], coverage: float = TARGET_COVERAGE
) -> list[Pair]:
    """The dilation and constant margin with the least excess at this mean coverage, chosen with the truth in hand."""
    options = []
    for side in range(1, 26, 2):
        widened = [cv2.dilate(filled.astype(np.int16), np.ones((side, side), np.uint8)) for filled in maps]
        for margin in range(PEER_DISPARITIES):
            scores = [scene.coverage_and_excess(w + margin) for scene, w in zip(scenes, widened, strict=True)]
            if np.mean(scores, axis=0)[0] >= coverage:
                options.append(scores)
                break
    return min(options, key=lambda scores: np.mean(scores, axis=0)[1], default=[(np.nan, np.nan)] * len(scenes))


def print_excess_ratio(ours: Sequence[Pair], rival: Sequence[Pair]) -> None:
    ratio = np.mean(ours, axis=0)[1] / np.mean(rival, axis=0)[1]
    print(f"The shipped weights have {ratio:.2f} of the excess of the best constant margin that covers as much.")


def score(scenes: Sequence[Photographs], steps: int) -> None:
    ours = [Stereo(scene.rig).match(scene.triple()) for scene in scenes]
    disparities = {"our ELAS": [maps.outer for maps in ours]}
    for name, peer in peers(PEER_DISPARITIES).items():
        disparities[name] = [np.rint(peer(scene.views[1], scene.views[5])) for scene in scenes]
    print("Matching: density / bad-2")
    matching = {
        name: [s.density_and_bad2(d) for s, d in zip(scenes, found, strict=True)] for name, found in disparities.items()
    }
    scene_table(scenes, matching, "{:.1%} / {:.1%}").print()

    with work_pool() as pool:
        learned = list(
            track(pool.map(adapt_and_score, scenes, [steps] * len(scenes)), "Adapting", len(scenes), transient=True)
        )
    bounds = {
        "guarded, adapted": [each.adapted for each in learned],
        "guarded, shipped": [each.shipped for each in learned],
        "bound model alone": [each.alone for each in learned],
        "paper's bound, adapted": [each.plain for each in learned],
    }
    for name in ("libelas", "our ELAS"):
        if name in disparities:
            bounds[f"baseline on {name}"] = no_learning_baseline(scenes, [fill_rows(d) for d in disparities[name]])
    fused, shipped = [maps.filled for maps in ours], bounds["guarded, shipped"]
    bounds["baseline on three views"] = no_learning_baseline(scenes, fused)
    bounds["the same, at shipped coverage"] = rival = no_learning_baseline(scenes, fused, np.mean(shipped, axis=0)[0])
    print(f"Worst case: coverage / excess, adapted by {steps} steps. Baselines are tuned on this truth.")
    scene_table(scenes, bounds, "{:.2%} / {:.2f} px").print()
    print_excess_ratio(shipped, rival)
    print("Sparsification AUC of bad-2, lower is better")
    scene_table(
        scenes, {"learned bound / at random / oracle": [each.auc for each in learned]}, "{:.2%} / {:.2%} / {:.2%}"
    ).print()
    if "libelas" not in disparities:
        print("libelas is not installed, so it is left out: `make peers` installs it.")


def scene_table(scenes: Sequence[Photographs], columns: Mapping[str, Sequence[Sequence[float]]], form: str) -> Table:
    rows = [[scene.name, *(form.format(*column[i]) for column in columns.values())] for i, scene in enumerate(scenes)]
    return Table(["scene", *columns], [*rows, ["mean", *(form.format(*np.mean(c, axis=0)) for c in columns.values())]])
