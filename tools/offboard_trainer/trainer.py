"""Online adaptation: the paper's Algorithm 2, on recent frames and a reservoir of older ones."""

import copy
from collections import deque
from dataclasses import replace

import numpy as np
import torch
from torch import nn

from onboard.errors import InputError
from onboard.perception.error_model import SHIPPED, bound_model_in
from onboard.perception.sample import Sample
from tools.offboard_trainer.batches import crop, cross_entropy
from tools.offboard_trainer.bound_trainer import BoundTrainer
from tools.offboard_trainer.export import from_onnx, to_onnx

RATE = 0.001
RECENT_FRAMES = 32
RESERVOIR_FRAMES = 256
MAX_KEPT_PIXELS = 64 << 20
"""Of either store, so that large images keep fewer frames."""
BATCH = 4
WARM_UP_STEPS = 10
"""Adam's first steps move every weight by the full rate, which would undo pretraining."""
AVERAGING = 0.9


class Trainer:
    def __init__(self, weights: bytes | None = None, seed: int = 0) -> None:
        """Starts from the shipped weights, unless it is given others."""
        device = "cuda" if torch.cuda.is_available() else "cpu"
        weights = SHIPPED.read_bytes() if weights is None else weights
        self.network = from_onnx(weights).to(device)
        self.bound = BoundTrainer(start, seed) if (start := bound_model_in(weights)) else None
        """Of the bound model, if the weights have one."""
        self.network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.average = copy.deepcopy(self.network).requires_grad_(False)
        self.optimiser = torch.optim.Adam(self.network.parameters(), RATE, foreach=True)
        self._rng = np.random.default_rng(seed)
        self.recent: deque[Sample] = deque()
        self.reservoir: list[Sample] = []
        self.retired = 0
        """How many frames have left `recent`. The reservoir is an even sample of them."""
        self.steps = 0

    def add(self, sample: Sample) -> None:
        if not isinstance(sample, Sample):
            raise InputError(f"the trainer takes a result's `sample`, not {type(sample).__name__}")
        if not sample.labelled.any():
            return
        room = max(1, MAX_KEPT_PIXELS // sample.left.size)
        sample = sample.detached()
        if self.bound:
            self.bound.add(sample)
        self.recent.append(replace(sample, fused=None).detached())
        while len(self.recent) > min(RECENT_FRAMES, room):
            old, self.retired = self.recent.popleft(), self.retired + 1
            self.reservoir.append(old)
            if len(self.reservoir) > (limit := min(RESERVOIR_FRAMES, room)):
                if (slot := self._rng.integers(self.retired)) < limit:
                    self.reservoir[slot] = old
                del self.reservoir[limit:]

    def step(self) -> float | None:
        """One step of Adam. Returns the mean cross entropy, or None while there is no label to learn from."""
        if not self.recent:
            return None
        if self.bound:
            self.bound.step()
        stores = [self.recent] * (BATCH - 1) + [self.reservoir or self.recent]
        crops = [crop(store[self._rng.integers(len(store))], self._rng.random(2).tolist()) for store in stores]
        total, pixels = cross_entropy(self.network, crops)
        loss = total / pixels.clamp(min=1)
        self.steps += 1
        self.optimiser.param_groups[0]["lr"] = RATE * min(1.0, self.steps / WARM_UP_STEPS)
        self.optimiser.zero_grad()
        loss.backward()
        if nn.utils.clip_grad_norm_(self.network.parameters(), 1.0).isfinite():
            self.optimiser.step()
        with torch.no_grad():
            for average, current in zip(self.average.parameters(), self.network.parameters(), strict=True):
                average.lerp_(current, 1 - AVERAGING)
        return loss.item()

    def export(self) -> bytes:
        """ONNX bytes of a running average of the weights, which is steadier than the last step's."""
        return to_onnx(self.average, bound=self.bound.average.model() if self.bound else None)
