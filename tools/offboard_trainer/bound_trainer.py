"""Adapts the bound model with no truth, from hindsight and from the third view.

Both kinds of label miss most real errors, so a label that shows none is not taken at its word. It only lowers the
chance that the starting model gave, by the share of errors that such labels find.
"""

import copy
import functools
from collections import deque
from dataclasses import astuple

import numpy as np
import torch
from torch import nn

from onboard.kernels.elas import SIXTEENTHS
from onboard.perception import hindsight
from onboard.perception.bound_model import BASE, CUES, OUTPUTS, BoundModel, Cues
from onboard.perception.sample import Sample
from onboard.perception.stereo import Stereo
from onboard.rig import Rig
from tools.offboard_trainer.bound_network import BoundNetwork, outcomes

RATE, BATCH, ROUNDS = 0.0005, 2048, 4
KEPT_FRAMES, ROWS = 128, 1500
"""Each frame gives up to so many rows of each kind: from hindsight, from the third view, and unlabelled."""
HINDSIGHT_FINDS, THIRD_VIEW_FINDS = 0.5, 0.2
AVERAGING = 0.9


@functools.lru_cache(maxsize=4)
def _pair(height: int, width: int) -> Stereo:
    return Stereo(Rig.ideal(width, height, cameras=2), backend="host")


class BoundTrainer:
    def __init__(self, start: BoundModel, seed: int = 0) -> None:
        self.start, self._prior, self.network = start, BoundNetwork(start).requires_grad_(False), BoundNetwork(start)
        self.average = copy.deepcopy(self._prior)
        self._optimiser = torch.optim.Adam(self.network.parameters(), RATE)
        self._rng = np.random.default_rng(seed)
        self._earlier: deque[Sample] = deque(maxlen=64)
        self._waiting: deque[Sample] = deque(maxlen=8)
        self._rows: deque[torch.Tensor] = deque(maxlen=KEPT_FRAMES)
        """Each row is the cues, and then what each output should be."""

    def add(self, sample: Sample) -> None:
        if sample.fused:
            self._waiting.append(sample)
            self._earlier.appendleft(sample)

    def step(self) -> None:
        """Labels the newest frame that waits, and takes a few steps of Adam."""
        if self._waiting and (rows := self._labelled(self._waiting.pop())):
            self._rows.append(torch.cat(rows))
        for _ in range(ROUNDS if self._rows else 0):
            frames = (self._rows[index] for index in self._rng.integers(len(self._rows), size=16))
            batch = torch.cat([rows[self._rng.integers(len(rows), size=BATCH // 16)] for rows in frames])
            self._optimiser.zero_grad()
            nn.functional.binary_cross_entropy_with_logits(self.network(batch[:, :CUES]), batch[:, CUES:]).backward()
            self._optimiser.step()
        with torch.no_grad():
            for average, current in zip(self.average.parameters(), self.network.parameters(), strict=True):
                average.lerp_(current, 1 - AVERAGING)

    def _labelled(self, sample: Sample) -> list[torch.Tensor]:
        assert sample.fused
        rows = []
        if (earlier := hindsight.partner(sample, self._earlier)) and (found := hindsight.labels(earlier, sample)):
            rows.append(self._taught(earlier, found, HINDSIGHT_FINDS))
        if sample.fused.cameras > 2:  # The outer pair is judged as a rig of its own, by what all three saw.
            y, x = np.nonzero(sample.fused.seen >= 0)
            fine = (sample.fused.seen == sample.disparity)[y, x]
            found = hindsight.Labels(
                y, x, np.where(fine, sample.fused.sixteenths[y, x] / SIXTEENTHS, sample.fused.seen[y, x])
            )
            alone = Sample.whole(_pair(*sample.left.shape).match([sample.left, sample.right]))
            rows += [self._taught(alone, found, THIRD_VIEW_FINDS)] if y.size else []
        if rows:  # What no label reaches must stay as it was.
            y, x = (self._rng.integers(side, size=ROWS) for side in sample.left.shape)
            rows.append(self._taught(sample, hindsight.Labels(y, x, np.zeros(ROWS)), 0.0))
        return rows

    def _taught(self, sample: Sample, found: hindsight.Labels, finds: float) -> torch.Tensor:
        cues, picks = Cues(sample.left.shape).read(sample), self._rng.permutation(found.rows.size)[:ROWS]
        where = np.s_[:, found.rows[picks] // 2, found.columns[picks] // 2]
        inputs, shown = torch.from_numpy(cues.planes[where].T.copy()), torch.zeros(picks.size, OUTPUTS)
        nearer = np.s_[:, : len(BASE)]
        shown[nearer] = torch.from_numpy(outcomes(cues, *(each[picks, None] for each in astuple(found)))[nearer])
        chances = self._prior(inputs).sigmoid()
        chances[nearer] *= (1 - finds) / (1 - finds * chances[nearer])
        return torch.cat([inputs, torch.maximum(shown, chances)], 1)
