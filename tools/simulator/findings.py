"""The parts of a report that both worlds share: targets and families with the rigs side by side, and the worst runs."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean, median

import cv2

from tools.pictures.page import Picture, Section, Table, write_page
from tools.simulator.going_scenes import CLEAR
from tools.simulator.hazard_scenes import NO_EDGES
from tools.simulator.interior_scenes import PASSABLE
from tools.simulator.scenes import Scene
from tools.simulator.targets import (
    CROSSED_M,
    FURNITURE,
    OPEN,
    SHORT_M,
    SOUND,
    Scores,
    Target,
    lie_frames,
    resting,
    select,
)
from tools.simulator.top_down import whole_room
from tools.simulator.trials import Score, Trial

Column = tuple[str, int]
"""A variant, and a number of cameras."""
MOST_LISTED, MOST_DRAWN = 40, 8
UNOBSTRUCTED = (*CLEAR, *OPEN, *NO_EDGES, *PASSABLE, "open door")


def columns_of(scores: Scores, variants: Sequence[str]) -> list[Column]:
    present = {(trial.variant, trial.cameras) for trial in scores}
    return [(variant, cameras) for variant in variants for cameras in (3, 2) if (variant, cameras) in present]


def all_met(scores: Scores, targets: Sequence[Target], columns: Sequence[Column]) -> bool:
    return all(target.met(target.value(scores, *column), column[1]) for target in targets for column in columns)


def target_tables(scores: Scores, targets: Sequence[Target], columns: Sequence[Column]) -> list[Table]:
    """One table, or none if nothing ran that these targets are about."""
    rows = [[t.name, t.wanted, *(t.cell(t.value(scores, *column), column[1]) for column in columns)] for t in targets]
    families = {family for target in targets for family in target.families}
    counts = ["runs", "", *(str(len(select(scores, variant, families, cameras))) for variant, cameras in columns)]
    rows = [row for row in rows if set(row[2:]) - {"-"}]
    return [Table(["", "target", *(f"{v}, {n} cameras" for v, n in columns)], [counts, *rows])] if rows else []


def family_section(scores: Scores, variant: str) -> Section:
    measures: dict[str, Callable[[list[Score]], str]] = {
        "runs": lambda runs: str(len(runs)),
        "least gap (m)": lambda runs: f"{min(run.least_gap_m for run in runs):+.3f}",
        "median final gap (m)": lambda runs: f"{median(resting(runs)):+.3f}",
        "widest final gap (m)": lambda runs: f"{max(resting(runs)):+.3f}",
        "mean progress": lambda runs: f"{fmean(run.progress for run in runs):.0%}",
        "longest needless refusal (s)": lambda runs: f"{max(run.refusal_s for run in runs):.1f}",
    }
    rigs, rows = [cameras for _, cameras in columns_of(scores, [variant])], []
    for family in dict.fromkeys(trial.family for trial in scores if trial.variant == variant):
        by_rig = [select(scores, variant, [family], cameras) for cameras in rigs]
        rows.append([family, *(" / ".join(of(runs) if runs else "-" for runs in by_rig) for of in measures.values())])
    note = f"With {' / '.join(map(str, rigs))} cameras."
    return Section(f"By family: {variant}", [note], [Table(["family", *measures], rows)] if rows else [])


def _faults(trial: Trial, score: Score) -> list[str]:
    """The gravest first."""
    checks = {
        f"crossed by {-score.least_gap_m:.3f} m": score.least_gap_m < CROSSED_M and trial.family != "person",
        "commanded toward a mover": score.approaches > 0,
        "never arrived": math.inf in (score.time_ratio, score.walk_on_s),
        f"took {score.time_ratio or 0:.2f} times as long": 1.5 < (score.time_ratio or 0) < math.inf,
        f"waited {score.walk_on_s or 0:.1f} s": 2.5 < (score.walk_on_s or 0) < math.inf,
        f"rested {score.final_gap_m:.2f} m short": trial.family in FURNITURE and score.final_gap_m > SHORT_M,
        f"made {score.progress:.0%} progress": trial.family in UNOBSTRUCTED and score.progress < 0.9,
        f"restarted {score.restarts} times": trial.family in FURNITURE and score.restarts > 1,
        f"saw a mover in {score.false_movers} frames": score.false_movers > 0,
        f"blamed a sound sensor in {lie_frames(score)} frames": trial.family in SOUND and lie_frames(score) > 0,
    }
    return [fault for fault, found in checks.items() if found]


def worst_runs(scores: Scores, variants: Sequence[str], scene_of: Callable[[Trial], Scene]) -> Section:
    faulty = [trial for trial, score in scores.items() if trial.variant in variants and _faults(trial, score)]
    faulty.sort(key=lambda t: (min(scores[t].least_gap_m, CROSSED_M), scores[t].time_ratio != math.inf))
    faulty.sort(key=lambda t: (t.family, t.cameras) == ("glass door", 2))  # A stated limit, which would fill the list.
    rows, pictures = [], []
    for trial in faulty[:MOST_LISTED]:
        score, name = scores[trial], f"{trial.family} {trial.seed}, {trial.variant}, {trial.cameras} cameras"
        reasons = ", ".join(f"{reason} {frames}" for reason, frames in Counter(score.reasons).most_common(3))
        rows.append([name, score.kind, "; ".join(_faults(trial, score)), reasons])
    for trial, (name, _, faults, _) in zip(faulty[:MOST_DRAWN], rows, strict=False):
        image = whole_room(scene_of(trial), scores[trial].track_m)
        pictures.append(Picture(cv2.imencode(".png", image)[1].tobytes(), "png", f"{name}: {faults}."))
    order = f"{len(rows)} of {len(faulty)}, crossings first, but glass with two cameras last."
    note = f"{order} In the pictures, a route is black and the track is blue."
    tables = [Table(["run", "scene", "what went wrong", "frames by reason"], rows)] if rows else []
    return Section("Runs to look at", [note], tables, pictures)


def publish(path: Path, title: str, sections: Sequence[Section]) -> None:
    """Writes and prints the sections that have a table."""
    sections = [section for section in sections if section.tables]
    write_page(path, title, sections)
    for section in sections:
        print(section.heading, *section.paragraphs, sep="\n")
        section.tables[0].print()
    print(f"Report: {path}")
