"""The campaign's targets, and its report."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np
from matplotlib.figure import Figure

from tools.pictures.page import Picture, Section, Table, write_page
from tools.simulator.scenes import FAMILIES
from tools.simulator.trials import SLOW_M_S, VARIANTS, Score, Trial

Scores = dict[Trial, Score]
STILL = tuple(family for family in FAMILIES if family != "person")
SOLID = ("tree", "backpack", "chair", "pole")
HARD = ("glass", "blank wall", "kerb", "shelf")
OPEN = ("open floor", "doorway")
CROSSED_M = -0.01


@dataclass(frozen=True)
class Target:
    name: str
    families: tuple[str, ...]
    measure: Callable[[list[Score]], float]
    form: str
    at_least: float = -np.inf
    at_most: float = np.inf
    slow_only: bool = False

    def value(self, scores: Scores, variant: str) -> float | None:
        chosen = [s for s in _select(scores, variant, self.families) if not self.slow_only or s.speed_m_s == SLOW_M_S]
        return float(self.measure(chosen)) if chosen else None

    def met(self, value: float | None) -> bool:
        return value is None or self.at_least <= value <= self.at_most

    def cell(self, value: float | None) -> str:
        return "-" if value is None else self.form.format(value) + ("" if self.met(value) else " MISSED")

    @property
    def wanted(self) -> str:
        limits = {">=": self.at_least, "<=": self.at_most}
        return " ".join(f"{sign} {self.form.format(limit)}" for sign, limit in limits.items() if np.isfinite(limit))


def _resting(runs: list[Score]) -> list[float]:
    return [run.final_gap_m for run in runs]


TARGETS = (
    Target(
        "still obstacles: least gap", STILL, lambda r: min(s.least_gap_m for s in r), "{:+.3f} m", at_least=CROSSED_M
    ),
    Target("runs that crossed", STILL, lambda r: sum(s.least_gap_m < CROSSED_M for s in r), "{:.0f}", at_most=0),
    Target(
        "commands toward a person inside the radius",
        ("person",),
        lambda r: sum(s.approaches for s in r),
        "{:.0f}",
        at_most=0,
    ),
    Target(
        f"{', '.join(SOLID)}: widest resting gap",
        SOLID,
        lambda r: max(_resting(r)),
        "{:.3f} m",
        at_most=0.10,
        slow_only=True,
    ),
    Target(
        "the same: median", SOLID, lambda r: float(np.median(_resting(r))), "{:.3f} m", at_most=0.05, slow_only=True
    ),
    Target(
        f"{', '.join(HARD)}: widest resting gap",
        HARD,
        lambda r: max(_resting(r)),
        "{:.3f} m",
        at_most=0.25,
        slow_only=True,
    ),
    *(
        Target(f"{family}: least progress", (family,), lambda r: min(s.progress for s in r), "{:.0%}", at_least=0.9)
        for family in OPEN
    ),
    Target(
        "lone obstacle passed, with steering",
        ("lone obstacle",),
        lambda r: sum(s.passed for s in r) / len(r),
        "{:.0%}",
        at_least=0.9,
    ),
    Target("mean resting gap of those eight, any speed", SOLID + HARD, lambda r: fmean(_resting(r)), "{:.3f} m"),
    Target("pixels covered: median run", STILL, lambda r: np.nanmedian([s.coverage for s in r]), "{:.2%}"),
    Target("excess: median run", STILL, lambda r: np.nanmedian([s.excess_px for s in r]), "{:.2f} px"),
)


def _select(scores: Scores, variant: str, families: Iterable[str]) -> list[Score]:
    return [score for trial, score in scores.items() if trial.variant == variant and trial.family in families]


def _targets(scores: Scores, variants: Iterable[str]) -> Table:
    rows = [[t.name, t.wanted, *(t.cell(t.value(scores, variant)) for variant in variants)] for t in TARGETS]
    counts = ["runs", "", *(str(len(_select(scores, variant, FAMILIES))) for variant in variants)]
    return Table(["", "target", *variants], [counts, *rows])


def _families(scores: Scores, variant: str) -> Table:
    rows = []
    for family in FAMILIES:
        if runs := _select(scores, variant, [family]):
            gaps = min(run.least_gap_m for run in runs), float(np.median(_resting(runs))), max(_resting(runs))
            rows.append(
                [
                    family,
                    str(len(runs)),
                    *(f"{gap:+.3f} m" for gap in gaps),
                    f"{np.mean([r.progress for r in runs]):.0%}",
                ]
            )
    return Table(["family", "runs", "least gap", "median final gap", "widest final gap", "mean progress"], rows)


def _scatter(scores: Scores) -> Figure:
    figure, families = Figure((11, 4), layout="constrained"), [family for family in STILL if family != "open floor"]
    axes = figure.subplots()
    for offset, variant in enumerate(VARIANTS):
        points = [
            (i + 0.15 * (offset - 2), s.least_gap_m)
            for i, f in enumerate(families)
            for s in _select(scores, variant, [f])
        ]
        if points:
            axes.plot(*zip(*points, strict=True), ".", label=variant)
    axes.axhline(0, color="black", linestyle="--", linewidth=1)
    axes.set_xticks(range(len(families)), families, rotation=20)
    axes.set_ylabel("least gap (m)")
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper center", ncols=len(VARIANTS), frameon=False)
    return figure


def report(scores: Scores, path: Path) -> bool:
    """Prints and writes the report. Returns whether every target is met, with the trainer on and off."""
    shared = {trial.seed for trial in scores if trial.variant == VARIANTS[-1]}
    ablation = {trial: score for trial, score in scores.items() if trial.seed in shared}
    seeds = sorted({trial.seed for trial in scores})
    setting = (
        f"Seeds {seeds[0]} to {seeds[-1]}, at 0.2 to 0.8 m/s and 10 to 30 frames a second. A gap is true clearance "
        f"less the safe radius. Resting gaps are those of the runs at {SLOW_M_S} m/s."
    )
    sections = [
        Section(
            "Targets", [setting], [_targets(scores, VARIANTS[:2])], [Picture.of_figure(_scatter(scores), "Each run.")]
        ),
        Section("By family, with the trainer on", tables=[_families(scores, VARIANTS[0])]),
        Section("Ablation, on the same scenes", tables=[_targets(ablation, VARIANTS)]),
    ]
    write_page(path, "trisight campaign", sections)
    for section in sections:
        print(section.heading, *section.paragraphs, sep="\n")
        section.tables[0].print()
    print(f"Report: {path}")
    return all(target.met(target.value(scores, variant)) for target in TARGETS for variant in VARIANTS[:2])
