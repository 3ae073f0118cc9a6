"""All that the trainer service keeps for one robot."""

import logging
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from onboard.errors import InputError
from onboard.generations import Generations, checksum
from onboard.perception.conformal import coverage
from onboard.perception.error_model import ErrorModel
from onboard.perception.sample import Sample
from tools.offboard_trainer import checkpoint
from tools.offboard_trainer.trainer import Trainer

IDLE_S = 3.0
"""With no new sample for this long, training pauses: more passes over the same frames would only overfit."""
SIGMA = 0.99
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Progress:
    robot: str
    samples: int
    steps: int
    loss: float | None
    coverage: float | None
    """Of the newest frame's labels, by the last weights pushed."""
    mean_bound_px: float | None
    weights_age_s: float | None
    """Since the weights that the robot is using were pushed. None if they did not come from this run."""
    silent_s: float


class Pupil:
    def __init__(self, robot: str, folder: Path, now_s: float) -> None:
        self.robot, self._checkpoints = robot, Generations(folder / robot, ".npz", checkpoint.MAX_BYTES)
        self.trainer = self._resume()
        self.heard_s = self.pushed_s = self.saved_s = now_s
        self._saved_steps, self._samples, self._in_use = self.trainer.steps, 0, ""
        self._losses: deque[float] = deque(maxlen=30)
        self._pushes: deque[tuple[str, float]] = deque(maxlen=1000)
        self._coverage: float | None = None
        self._mean_bound_px: float | None = None

    def hear(self, sample: Sample, weights_in_use: str, now_s: float) -> None:
        self.trainer.add(sample)
        self._samples, self._in_use, self.heard_s = self._samples + 1, weights_in_use, now_s

    def is_active(self, now_s: float) -> bool:
        return now_s - self.heard_s < IDLE_S and bool(self.trainer.recent)

    def step(self) -> None:
        if (loss := self.trainer.step()) is not None:
            self._losses.append(loss)

    def export(self, now_s: float) -> bytes:
        weights, sample, self.pushed_s = self.trainer.export(), self.trainer.recent[-1], now_s
        bounds = ErrorModel(weights, "cpu").predict(sample, SIGMA)
        self._coverage, self._mean_bound_px = coverage(sample, bounds), float(bounds.either_px[sample.labelled].mean())
        self._pushes.append((checksum(weights), now_s))
        return weights

    def save(self, now_s: float) -> None:
        self.saved_s = now_s
        if self.trainer.steps == self._saved_steps:
            return
        try:
            self._checkpoints.save(checkpoint.dump(self.trainer))
            self._saved_steps = self.trainer.steps
        except InputError as error:
            log.error("%s: no checkpoint was saved: %s", self.robot, error)

    def progress(self, now_s: float) -> Progress:
        age_s = next((now_s - at_s for name, at_s in self._pushes if name == self._in_use), None)
        loss = float(np.mean(self._losses)) if self._losses else None
        figures = loss, self._coverage, self._mean_bound_px, age_s
        return Progress(self.robot, self._samples, self.trainer.steps, *figures, now_s - self.heard_s)

    def _resume(self) -> Trainer:
        for data in self._checkpoints.intact():
            try:
                trainer = checkpoint.load(data)
            except InputError as error:
                log.warning("%s: %s", self.robot, error)
            else:
                log.info("%s: resumed at step %d", self.robot, trainer.steps)
                return trainer
        return Trainer()
