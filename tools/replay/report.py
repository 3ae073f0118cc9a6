"""The replay's report. It keeps a bounded amount, however long the footage is."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
from matplotlib.figure import Figure

from tools.pictures.page import Picture, Section, Table, write_page
from tools.pictures.panels import encode, sheet
from tools.replay import film
from tools.replay.figures import COLUMNS, Figures, number
from tools.replay.footage import LOST, NONE, RECORDED, TOO_FAST, VISUAL, Account, Step

SHEETS_IN_REPORT, ROWS_IN_REPORT, ROWS_PRINTED = 12, 500, 20
FILM_FRAMES, MAX_STRETCHES = 200, 200
JOIN_S = 0.5
"""Changes of the command that are this close together are one stretch."""
SHOWN = ("frame", "time_s", "density", "nearest_m", "desired_m_s", "command_m_s", "command_rad_s", "odometry", "reason")
ODOMETRY_NOTES = {
    RECORDED: "Frames placed by the recorded odometry: {}.",
    VISUAL: "Frames placed by visual odometry: {}.",
    LOST: "Frames at which visual odometry was lost, so that the filter started afresh: {}.",
    TOO_FAST: "Frames that moved faster than the filter's robot can, and were each judged alone: {}.",
}
T = TypeVar("T")


class Spread(Generic[T]):
    """At most `limit` of a stream's items, evenly spaced, however many there turn out to be."""

    def __init__(self, limit: int, expected: int | None) -> None:
        self.items: list[T] = []
        self._limit, self._stride, self._offered = limit, max(1, math.ceil((expected or 0) / limit)), 0

    def offer(self, make: Callable[[], T]) -> None:
        if self._offered % self._stride == 0:
            self.items.append(make())
            if len(self.items) > self._limit:
                self.items, self._stride = self.items[::2], 2 * self._stride
        self._offered += 1


@dataclass
class _Stretch:
    first: Figures
    last: Figures
    slowest: Figures
    nearest_m: float

    def cells(self) -> list[str]:
        times = number(self.first.time_s), number(self.last.time_s)
        speeds = number(self.slowest.desired_m_s), number(self.slowest.command_m_s)
        return [self.first.frame, *times, *speeds, number(self.nearest_m), self.slowest.reason]


class Report:
    def __init__(self, account: Account) -> None:
        self._account, self._backend = account, ""
        self._rows = Spread[Figures](ROWS_IN_REPORT, account.frames)
        self._sheets = Spread[Picture](SHEETS_IN_REPORT, account.frames)
        self._film = Spread[tuple[float, bytes]](FILM_FRAMES, account.frames)
        self._odometry, self._faults, self._changed = Counter[str](), Counter[str](), 0
        self._stretches: list[_Stretch] = []

    def add(self, step: Step, row: Figures) -> None:
        self._backend, caption = step.pipeline.stereo.backend, f"{Path(step.source).name or step.name}."
        self._rows.offer(lambda: row)
        self._sheets.offer(lambda: Picture(encode(sheet(step.observation), ".jpg"), "jpeg", caption))
        self._film.offer(lambda: (step.time_s, film.film_frame(step)))
        self._odometry[row.odometry] += 1
        self._faults.update([str(step.observation.fault)] if row.fault else [])
        if row.reason:
            self._changed += 1
            self._stretch(row)

    def write(self, path: Path, title: str) -> None:
        """Also prints the gist."""
        notes, rows = self._notes(), self._rows.items
        columns = ["from frame", "from_s", "to_s", "desired_m_s", "slowest_m_s", "nearest_m", "reason"]
        stretches = [Table(columns, [stretch.cells() for stretch in self._stretches])] if self._stretches else []
        verdict = f"The command was changed in {self._changed} of {self._odometry.total()} frames."
        if len(self._stretches) == MAX_STRETCHES:
            verdict += f" The first {MAX_STRETCHES} stretches are listed, and frames.csv has them all."
        plots = [Picture.of_figure(_curves(rows), "Frame by frame.")] if len(rows) > 1 else []
        sections = [
            Section("The run", [verdict], pictures=[self._animation(), *plots]),
            Section("Summary", notes),
            *([Section("Where the command was changed", tables=stretches)] if stretches else []),
            Section("Pictures", ["Black means no value."], pictures=self._sheets.items),
            Section("Figures", ["frames.csv has every frame, and more columns."], [_table(rows)]),
        ]
        write_page(path, title, sections)
        _table(rows[:: math.ceil(len(rows) / ROWS_PRINTED)]).print()
        print(*notes, verdict, f"Report: {path}", sep="\n")

    def _stretch(self, row: Figures) -> None:
        if self._stretches and 0 <= row.time_s - (stretch := self._stretches[-1]).last.time_s <= JOIN_S:
            stretch.last, stretch.nearest_m = row, float(np.fmin(stretch.nearest_m, row.nearest_m))
            stretch.slowest = min(stretch.slowest, row, key=lambda each: abs(each.command_m_s))
        elif len(self._stretches) < MAX_STRETCHES:
            self._stretches.append(_Stretch(row, row, row, row.nearest_m))

    def _notes(self) -> list[str]:
        account, frames = self._account, self._odometry.total()
        notes = [*account.notes, f"{frames} frames, with the kernels on {self._backend}."]
        notes += [note.format(self._odometry[kind]) for kind, note in ODOMETRY_NOTES.items() if self._odometry[kind]]
        if self._odometry[NONE] == frames:
            notes.append("Each frame is judged alone.")
        notes += [f"Frames that could not be used: {count}, as {fault}." for fault, count in self._faults.items()]
        if account.commands:
            equal = account.commands - account.differing
            notes.append(f"{equal} of {account.commands} commands equal the recorded ones.")
        else:
            notes.append("The footage goes on as it was taken, whatever the filter would have sent.")
        return notes

    def _animation(self) -> Picture:
        times_s, stills = zip(*self._film.items, strict=True)
        durations_ms = np.append(1000 * np.diff(times_s), 1000).clip(40, 1000).round().astype(int)
        return Picture.of_stills(stills, durations_ms.tolist(), film.CAPTION)


def _table(rows: list[Figures]) -> Table:
    return Table(SHOWN, [[cells[COLUMNS.index(name)] for name in SHOWN] for cells in map(Figures.cells, rows)])


def _curves(rows: list[Figures]) -> Figure:
    figure = Figure((11, 5), layout="constrained")
    speed, nearest, bound, coverage = figure.subplots(2, 2, sharex=True).flat
    times_s = [row.time_s for row in rows]
    speed.plot(times_s, [row.desired_m_s for row in rows], "--", color="grey", label="desired")
    speed.legend()
    names = "command_m_s", "nearest_m", "mean_bound_px", "label_coverage"
    for axes, name in zip((speed, nearest, bound, coverage), names, strict=True):
        axes.plot(times_s, [getattr(row, name) for row in rows], ".-", markersize=3)
        axes.set(xlabel="time_s", ylabel=name)
    return figure
