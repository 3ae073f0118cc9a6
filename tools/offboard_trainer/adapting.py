"""Online training beside a replay, as it would have gone on the robot."""

import contextlib
import math
from collections.abc import Callable, Iterator
from pathlib import Path

from onboard.errors import InputError
from onboard.files import check_writable, write_atomically
from tools.offboard_trainer.trainer import Trainer
from tools.replay.footage import Step

TRAIN_EVERY_S, PUSH_EVERY_STEPS = 0.2, 5


@contextlib.contextmanager
def adapting(out: Path) -> Iterator[Callable[[Step], None]]:
    """Gives what to call with each step. The last weights that were accepted are written, even after an error."""
    check_writable(out)
    trainer: Trainer | None = None
    trained_s, accepted, last = -math.inf, b"", None

    def push() -> None:
        nonlocal accepted
        if trainer and trainer.steps and last and last.pipeline.load_weights(weights := trainer.export()):
            accepted = weights

    def watch(step: Step) -> None:
        nonlocal trainer, trained_s, last
        if step.observation.fault or 0 <= step.time_s - trained_s < TRAIN_EVERY_S:
            return
        trainer, trained_s, last = trainer or Trainer(step.observation.estimate.model.weights), step.time_s, step
        trainer.add(step.observation.sample)
        trainer.step()
        if trainer.steps % PUSH_EVERY_STEPS == 0:
            push()

    try:
        yield watch
    finally:
        push()
        if accepted:
            write_atomically(out, accepted)
            print(f"Weights: {out}")
    if not accepted:
        raise InputError(
            f"{out} was not written: {(last and last.pipeline.refusal) or 'no frame could be learned from'}"
        )
