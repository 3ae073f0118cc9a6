"""The campaign's report."""

from pathlib import Path

from matplotlib.figure import Figure

from tools.pictures.page import Picture, Section
from tools.simulator.findings import all_met, columns_of, family_section, publish, target_tables, worst_runs
from tools.simulator.targets import (
    CROSSED_M,
    GOING_TARGETS,
    HARD,
    HAZARD_TARGETS,
    INTERIOR_TARGETS,
    OPEN,
    PATTERN_TARGETS,
    SOLID,
    STILL,
    TARGETS,
    TEXTURELESS_TARGETS,
    Scores,
    Target,
    select,
)
from tools.simulator.trials import SLOW_M_S, VARIANTS, draw

__all__ = ["CROSSED_M", "HARD", "OPEN", "SOLID", "STILL", "TARGETS", "Scores", "Target", "report"]
JUDGED_VARIANTS = VARIANTS[:2]


def _scatter(scores: Scores) -> Figure:
    figure, families = Figure((11, 4), layout="constrained"), [family for family in STILL if family != "open floor"]
    axes = figure.subplots()
    for offset, variant in enumerate(VARIANTS):
        points = [
            (i + 0.8 * (offset + 0.5) / len(VARIANTS) - 0.4, s.least_gap_m)
            for i, f in enumerate(families)
            for s in select(scores, variant, [f])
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
    seeds, columns = sorted({trial.seed for trial in scores}), columns_of(scores, JUDGED_VARIANTS)
    setting = (
        f"Seeds {seeds[0]} to {seeds[-1]}, at 0.2 to 0.8 m/s and 10 to 30 frames a second. A gap is true clearance "
        "less the safe radius. Two cameras are 50 mm apart."
    )
    shared = {(t.family, t.seed, t.cameras) for t in scores if t.variant not in JUDGED_VARIANTS}
    ablation = {t: score for t, score in scores.items() if (t.family, t.seed, t.cameras) in shared}
    ablated = TARGETS if any(family in STILL for family, _, _ in shared) else GOING_TARGETS
    sections = [
        Section("Going", [setting], target_tables(scores, GOING_TARGETS, columns)),
        Section(
            "Stopping",
            [f"Resting gaps are those of the runs at {SLOW_M_S} m/s."],
            target_tables(scores, TARGETS, columns),
            [Picture.of_figure(_scatter(scores), "Each run with three cameras.")],
        ),
        Section("Things with no texture", tables=target_tables(scores, TEXTURELESS_TARGETS, columns)),
        Section("Painted interiors", tables=target_tables(scores, INTERIOR_TARGETS, columns)),
        Section("Things that repeat", tables=target_tables(scores, PATTERN_TARGETS, columns)),
        Section("Edges, glass, lying odometry and sidesteps", tables=target_tables(scores, HAZARD_TARGETS, columns)),
        *(family_section(scores, variant) for variant in JUDGED_VARIANTS),
        Section(
            "Ablation, on the same scenes", tables=target_tables(ablation, ablated, columns_of(ablation, VARIANTS))
        ),
        worst_runs(scores, JUDGED_VARIANTS, lambda trial: draw(trial)[0]),
    ]
    publish(path, "trisight campaign", sections)
    apart = TEXTURELESS_TARGETS + INTERIOR_TARGETS + PATTERN_TARGETS + HAZARD_TARGETS
    return all_met(scores, GOING_TARGETS + TARGETS + apart, columns)
