"""Trains the bound model on true disparity. Nothing else in trisight learns from truth."""

from collections.abc import Iterable

import numpy as np
import torch
from rich.progress import track

from onboard.errors import InputError
from onboard.perception.bound_model import CUES, BoundModel, Cues
from onboard.perception.sample import Sample
from onboard.perception.stereo import Stereo
from onboard.rig import Rig
from tools.offboard_trainer.bound_network import BoundNetwork, outcomes
from tools.offboard_trainer.truths import Known, TruthJob

BATCH, PEAK_RATE = 2048, 0.015
PHOTOGRAPHED_SHARE = 0.75
"""Of each batch. Rendered worlds have far more blank things, which teach a timid bound."""
PIXELS_PER_ROW = 40
"""One block is drawn for so many pixels of a frame."""


def pretrain_bound(
    photographed: Iterable[TruthJob], rendered: Iterable[TruthJob], steps: int, seed: int = 0
) -> tuple[BoundModel, float]:
    """With its mean loss over the last tenth of the steps."""
    rng = np.random.default_rng(seed)
    sources = []
    for jobs, share in ((photographed, PHOTOGRAPHED_SHARE), (rendered, 1 - PHOTOGRAPHED_SHARE)):
        if sum(map(len, frames := [_rows(job(), rng) for job in track(list(jobs), "Matching")])):
            sources.append((torch.from_numpy(np.concatenate(frames)), round(share * BATCH)))
    if not sources:
        raise InputError("no pixel has a known disparity, so there is nothing to train on")
    losses = []
    torch.manual_seed(seed)
    network = BoundNetwork()
    optimiser = torch.optim.Adam(network.parameters(), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, PEAK_RATE, total_steps=steps + 10)
    for _ in track(range(steps), "Training"):
        batch = torch.cat([rows[torch.randint(len(rows), (count,))] for rows, count in sources])
        loss = torch.nn.functional.binary_cross_entropy_with_logits(network(batch[:, :CUES]), batch[:, CUES:])
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        losses.append(loss.item())
    return network.model(), float(np.mean(losses[-max(1, steps // 10) :]))


def _rows(known: Known, rng: np.random.Generator) -> np.ndarray:
    """The cues of some blocks, and then their outcomes."""
    (images, truth), (height, width) = known, known[1].shape
    cues = Cues(truth.shape).read(Sample.whole(Stereo(Rig.ideal(width, height, cameras=len(images))).match(images)))
    y, x = (2 * rng.integers(side // 2, size=(truth.size // PIXELS_PER_ROW, 1)) for side in truth.shape)
    rows, columns = y + np.array([0, 0, 1, 1]), x + np.array([0, 1, 0, 1])
    table = np.hstack(
        [cues.planes[:, y[:, 0] // 2, x[:, 0] // 2].T, outcomes(cues, rows, columns, truth[rows, columns])]
    )
    return table[np.isfinite(truth[rows, columns]).all(axis=1)]
