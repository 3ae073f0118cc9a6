"""`trisight replay`: a row of figures for each frame, sheets of pictures, and one report."""

import csv
import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.progress import MofNCompleteColumn, Progress

from onboard.errors import InputError, TrisightError
from onboard.files import check_writable, write_atomically
from tools.pictures.panels import encode, sheet
from tools.replay.figures import COLUMNS, Figures
from tools.replay.report import ROWS_IN_REPORT, ROWS_PRINTED, SHEETS_IN_REPORT, Report
from tools.replay.steps import Account, Options, Step, replay_steps

__all__ = ["ROWS_IN_REPORT", "ROWS_PRINTED", "SHEETS_IN_REPORT", "Figures", "replay"]
SHEETS_SAVED = 200
"""Unless `every` is given. Each is about a megabyte."""
PROGRESS_LINE_S = 5.0


def replay(
    path: Path | Sequence[Path],
    out: Path,
    options: Options,
    every: int | None = None,
    watch: Callable[[Step], None] | None = None,
) -> None:
    """If the input fails part of the way, or at Ctrl-C, the frames before are written out before the error goes on."""
    account, named = Account(), path if isinstance(path, Path) else path[0]
    steps = replay_steps(path, options, account)
    for name in ("report.html", "frames.csv"):
        check_writable(out / name)
    if (first := next(steps, None)) is None:
        raise InputError(f"{named}: holds no frame that can be read")
    report, every = Report(account), every or math.ceil((account.frames or 1) / SHEETS_SAVED)
    title, kept = f"trisight replay of {named.absolute().name}", 0
    try:
        with _rows(out / "frames.csv") as write_row:
            for step in _with_progress(itertools.chain([first], steps), account.frames):
                row = Figures.of(step)
                write_row(row)
                report.add(step, row)
                if watch:
                    watch(step)
                index, kept = kept, kept + 1
                if index % every == 0:
                    write_atomically(out / "frames" / f"{index:06d}.png", encode(sheet(step.observation)))
    except (TrisightError, KeyboardInterrupt) as error:
        account.notes.insert(0, f"The replay ended early, after {kept} frames: {str(error) or 'it was interrupted'}.")
        raise
    finally:
        if kept:
            report.write(out / "report.html", title)


@contextmanager
def _rows(path: Path) -> Iterator[Callable[[Figures], None]]:
    """Rows go to disk as they come. After a kill they are in NAME.part, and an earlier file is untouched."""
    part = path.with_name(f"{path.name}.part")

    def write(row: Figures) -> None:
        name, *rest = row.cells()
        writer.writerow([f"'{name}" if name[0] in "=+-@\t\r" else name, *rest])  # A spreadsheet would run such a name.

    try:
        with part.open("w", 1, "utf-8", "replace", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(COLUMNS)
            try:
                yield write
            finally:
                part.replace(path)
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror}") from None


def _with_progress(steps: Iterator[Step], total: int | None) -> Iterator[Step]:
    """A bar on a terminal, and a line now and then in a log."""
    progress, said_s = Progress(*Progress.get_default_columns(), MofNCompleteColumn(), transient=True), time.monotonic()
    if progress.console.is_terminal:
        with progress:
            yield from progress.track(steps, total, description="Replaying")
        return
    for count, step in enumerate(steps, 1):
        yield step
        if time.monotonic() - said_s > PROGRESS_LINE_S:
            print(f"Replayed {count}{f' of {total}' if total else ''} frames", flush=True)
            said_s = time.monotonic()
