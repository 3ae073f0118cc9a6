"""`trisight train`: receives samples, trains one model for each robot, and pushes weights back."""

import logging
import sys
import threading
import time
from pathlib import Path

from rich.live import Live
from rich.table import Table

from onboard.drivers.trainer.link import Kind, unpack
from onboard.errors import InputError
from onboard.perception.sample import Sample
from tools.offboard_trainer.link import TrainerLink
from tools.offboard_trainer.pupil import Progress, Pupil

SAVE_EVERY_S = 60.0
COLUMNS = ("robot", "samples", "steps", "loss", "coverage", "mean bound", "weights' age", "silent for")
log = logging.getLogger(__name__)


def serve(link: TrainerLink, folder: Path, push_every_s: float, stop: threading.Event) -> None:
    pupils: dict[str, Pupil] = {}
    busy = False
    with Live(refresh_per_second=1, transient=True) as live:
        try:
            while not stop.is_set():
                for received in link.receive(0 if busy else 0.1):
                    _hear(pupils, received.robot, received.message, folder)
                now_s, busy = time.monotonic(), False
                for pupil in pupils.values():
                    busy |= _tend(pupil, link, push_every_s, now_s)
                live.update(_table([pupil.progress(now_s) for pupil in pupils.values()]))
        finally:
            for pupil in pupils.values():
                pupil.save(time.monotonic())


def _hear(pupils: dict[str, Pupil], robot: str, message: bytes, folder: Path) -> None:
    try:
        weights_in_use, payload = unpack(message, Kind.SAMPLE)
        sample = Sample.from_bytes(payload)
    except InputError as error:
        log.warning("%s: %s", robot, error)
        return
    if robot not in pupils:
        log.info("%s: connected", robot)
        pupils[robot] = Pupil(robot, folder, time.monotonic())
    pupils[robot].hear(sample, weights_in_use, time.monotonic())


def _tend(pupil: Pupil, link: TrainerLink, push_every_s: float, now_s: float) -> bool:
    if now_s - pupil.saved_s >= SAVE_EVERY_S:
        pupil.save(now_s)
    if not pupil.is_active(now_s):
        return False
    pupil.step()
    if now_s - pupil.pushed_s >= push_every_s:
        link.push(pupil.robot, pupil.export(now_s))
        if not sys.stdout.isatty():
            log.info("%s", ", ".join(map(" ".join, zip(COLUMNS, _cells(pupil.progress(now_s)), strict=True))))
    return True


def _cells(progress: Progress) -> list[str]:
    figures = (
        (progress.loss, "{:.3f}"),
        (progress.coverage, "{:.2%}"),
        (progress.mean_bound_px, "{:.2f} px"),
        (progress.weights_age_s, "{:.0f} s"),
        (progress.silent_s, "{:.0f} s"),
    )
    shown = ["-" if value is None else form.format(value) for value, form in figures]
    return [progress.robot, str(progress.samples), str(progress.steps), *shown]


def _table(rows: list[Progress]) -> Table:
    table = Table(*COLUMNS, caption=None if rows else "waiting for a robot")
    for row in rows:
        table.add_row(*_cells(row))
    return table
