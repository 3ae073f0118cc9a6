"""`trisight replay`: a sheet of pictures and a row of figures for each frame, and one report."""

import csv
import io
import math
from dataclasses import astuple, dataclass, fields
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from rich.progress import track

from onboard.errors import InputError
from onboard.files import check_writable, write_atomically
from onboard.safety.frames import to_body
from onboard.safety.surroundings import Surroundings
from tools.pictures.page import Picture, Section, Table, write_page
from tools.pictures.panels import encode, sheet
from tools.replay.steps import Account, Options, Step, replay_steps

SHEETS_IN_REPORT, ROWS_IN_REPORT, ROWS_PRINTED = 12, 500, 20


@dataclass(frozen=True)
class Figures:
    frame: str
    density: float
    mean_label_px: float
    mean_bound_px: float
    label_coverage: float
    nearest_m: float
    """Guarded mode's nearest worst-case obstacle."""
    command_m_s: float
    command_rad_s: float
    reason: str

    @classmethod
    def of(cls, step: Step) -> "Figures":
        sample, estimate, around = step.observation.sample, step.observation.estimate, step.observation.obstacles
        means = [
            float(p[sample.labelled].mean()) if sample.labelled.any() else math.nan
            for p in (sample.label, estimate.bounds.either_px)
        ]
        nearest_m = math.nan
        if isinstance(around, Surroundings):
            nearest_m = float(np.hypot(*to_body(around.points.worst_m, around.fix.pose)).min(initial=np.inf))
        coverage = math.nan if estimate.coverage is None else estimate.coverage
        density = float(np.mean(sample.disparity >= 0))
        return cls(
            step.name,
            density,
            means[0],
            means[1],
            coverage,
            nearest_m,
            *step.decision.command,
            str(step.decision.reason),
        )

    def cells(self) -> list[str]:
        return [
            value if isinstance(value, str) else "" if math.isnan(value) else f"{value:.3f}" for value in astuple(self)
        ]


def replay(path: Path, out: Path, options: Options, every: int) -> None:
    account, rows, sheets, stride = Account(), list[Figures](), list[Picture](), 1
    steps, backend = replay_steps(path, options, account), ""
    check_writable(out / "report.html")
    for index, step in enumerate(track(steps, "Replaying", transient=True)):
        rows.append(Figures.of(step))
        backend = step.pipeline.stereo.backend
        if index % every == 0:
            write_atomically(out / "frames" / f"{index:06d}.png", encode(sheet(step.observation)))
        if index % stride == 0:  # An even spread, however many frames there turn out to be.
            sheets.append(
                Picture(encode(sheet(step.observation), ".jpg"), "jpeg", f"{step.name}. Black means no value.")
            )
            if len(sheets) > SHEETS_IN_REPORT:
                sheets, stride = sheets[::2], 2 * stride
    if not rows:
        raise InputError(f"{path}: holds no frame")

    notes = [*dict.fromkeys(account.notes), f"{len(rows)} frames, with the kernels on {backend}."]
    if account.commands:
        notes.append(f"{account.commands - account.differing} of {account.commands} commands equal the recorded ones.")
    else:
        notes.append(f"Each frame is judged alone, with a desired speed of {options.desired[0]:g} m/s.")
    columns = [field.name for field in fields(Figures)]
    _write_csv(out / "frames.csv", columns, rows)
    plots = [Picture.of_figure(_curves(rows), "Frame by frame.")] if len(rows) > 1 else []
    table = Table(columns, [row.cells() for row in rows[:: math.ceil(len(rows) / ROWS_IN_REPORT)]])
    sections = [
        Section("Summary", notes, pictures=plots),
        Section("Pictures", pictures=sheets),
        Section("Figures", tables=[table]),
    ]
    write_page(out / "report.html", f"trisight replay of {path.absolute().name}", sections)
    Table(columns, [row.cells() for row in rows[:: math.ceil(len(rows) / ROWS_PRINTED)]]).print()
    print(*notes, f"Report: {out / 'report.html'}", sep="\n")


def _write_csv(path: Path, columns: list[str], rows: list[Figures]) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    for name, *rest in (row.cells() for row in rows):
        writer.writerow([f"'{name}" if name[0] in "=+-@\t\r" else name, *rest])  # A spreadsheet would run such a name.
    write_atomically(path, text.getvalue().encode(errors="replace"))


def _curves(rows: list[Figures]) -> Figure:
    figure = Figure((11, 5), layout="constrained")
    names = "nearest_m", "command_m_s", "mean_bound_px", "label_coverage"
    for axes, name in zip(figure.subplots(2, 2, sharex=True).flat, names, strict=True):
        axes.plot([getattr(row, name) for row in rows], ".-", markersize=3)
        axes.set(xlabel="frame", ylabel=name)
    return figure
