"""The demo's table, plots and findings. Every sentence about the outcome is computed from the runs."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib.figure import Figure

from onboard.safety.settings import SafetySettings
from tools.demo.experiment import ANIMATE_EVERY, CONTROLLERS, SHEET_AT_S, Run
from tools.demo.live_run import FAMILY, LiveRun
from tools.pictures.page import Picture, Section, Table
from tools.simulator.targets import CROSSED_M, HIT_M

TIMID_M = 0.25
COLOURS = dict(zip(CONTROLLERS, ("#d55e00", "#999999", "#cc79a7", "#0072b2"), strict=True))
RADIUS_M = SafetySettings().safe_radius_m
PAPER_SAYS = {
    "standard": "In the paper it hit all four.",
    "robust, pretrained": "In the paper it was safe, and kept too far away.",
    "robust, online": "In the paper it came close to the barrier, with small crossings, except at the glass.",
    "guarded": "It is not in the paper.",
}


def outcome(run: Run) -> str:
    if (least_gap_m := run.least_clearance_m - run.radius_m) < CROSSED_M:
        return "hit it" if least_gap_m < HIT_M else "crossed the barrier"
    return "stayed far back" if run.final_gap_m > TIMID_M else "safe and close"


def summary(runs: Sequence[Run]) -> Table:
    rows = [
        (run.family, run.controller, f"{run.least_clearance_m:.3f} m", f"{run.final_gap_m:+.3f} m", outcome(run))
        for run in runs
    ]
    return Table(("obstacle", "controller", "least clearance", "final gap", "outcome"), rows)


def findings(runs: Sequence[Run]) -> list[str]:
    sentences = []
    for controller, paper in PAPER_SAYS.items():
        own = sorted((run for run in runs if run.controller == controller), key=outcome)
        parts = [f"{result} ({', '.join(run.family for run in group)})" for result, group in groupby(own, outcome)]
        sentences.append(f"{controller.capitalize()}: {'; '.join(parts)}. {paper}")
    return sentences


def live_summary(live: LiveRun) -> str:
    last, clearance_m = live.reports[-1][1], [clearance for _, clearance, _ in live.truth]
    return (
        f"Live, with three processes: least clearance {min(clearance_m):.3f} m, final gap "
        f"{clearance_m[-1] - RADIUS_M:+.3f} m; {last['weights_accepted']} sets of weights accepted and "
        f"{last['weights_refused']} refused; {last['missed_ticks']} of {last['ticks']} control ticks missed."
    )


def sections(runs: Sequence[Run], live: LiveRun | None, backend: str) -> list[Section]:
    setting = (
        f"The robot starts 1.3 m from each obstacle and is told to walk at 0.2 m/s. The safe radius is {RADIUS_M} m. "
        "Clearance is the true distance to the nearest obstacle, and the gap is clearance less the radius. "
        f"Everything here is simulated, and the kernels ran on {backend}."
    )
    found = [Section("Result", [setting, *findings(runs)], [summary(runs)])]
    for family, group in groupby(runs, lambda run: run.family):
        own = list(group)
        guarded = next(run for run in own if run.frames)
        pictures = [
            Picture.of_figure(_curves(own), "True clearance and commanded speed."),
            Picture.of_animation(
                guarded.frames + guarded.frames[-1:] * 4,
                50 * ANIMATE_EVERY,
                "Guarded mode at twice real speed. From above: true obstacles in grey, points seen in red, points "
                "inferred in orange, and the edge of known space in green.",
            ),
            Picture(guarded.sheet_jpeg, "jpeg", f"Guarded mode's frame at {SHEET_AT_S:g} s. Black means no value."),
        ]
        found.append(Section(family.capitalize(), pictures=pictures))
    if live:
        caption = (
            f"Guarded mode before the {FAMILY}. It stands until 0 s. Coverage is measured by hindsight, so it begins "
            "once the robot walks. Each vertical line is a new set of weights."
        )
        found.append(
            Section("Live run", [live_summary(live)], pictures=[Picture.of_figure(_live_curves(live), caption)])
        )
    return found


def _curves(runs: Sequence[Run]) -> Figure:
    figure = Figure((11, 3.2), layout="constrained")
    clearance, command = figure.subplots(1, 2)
    for run in runs:
        times, style = [tick.time_s for tick in run.ticks], {"color": COLOURS[run.controller], "label": run.controller}
        width = 4 if run.controller == "robust, pretrained" else 1.5  # The online run may lie right on top of it.
        clearance.plot(times, [tick.clearance_m for tick in run.ticks], linewidth=width, **style)
        command.plot(times, [tick.command[0] for tick in run.ticks], linewidth=width / 1.5, **style)
    clearance.axhline(RADIUS_M, color="black", linestyle="--", linewidth=1, label="safe radius")
    clearance.set(xlabel="time (s)", ylabel="clearance (m)", ylim=(0, None))
    command.set(xlabel="time (s)", ylabel="command (m/s)")
    figure.legend(*clearance.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return figure


def _series(live: LiveRun, key: str) -> tuple[np.ndarray, np.ndarray]:
    return np.array([at_s for at_s, _ in live.reports]), np.array([float(report[key]) for _, report in live.reports])


def _live_curves(live: LiveRun) -> Figure:
    figure = Figure((11, 5), layout="constrained")
    (clearance, command), (bound, coverage) = figure.subplots(2, 2, sharex=True)
    times, clearance_m, command_m_s = zip(*live.truth, strict=True)
    clearance.plot(times, clearance_m)
    clearance.axhline(RADIUS_M, color="black", linestyle="--", linewidth=1)
    clearance.set(ylabel="clearance (m)", ylim=(0, None))
    command.plot(times, command_m_s)
    command.set(ylabel="command (m/s)")
    at_s, accepted = _series(live, "weights_accepted")
    for axes, key, label in ((bound, "mean_bound_px", "mean bound (px)"), (coverage, "coverage", "label coverage")):
        for arrival_s in at_s[1:][np.diff(accepted) > 0]:
            axes.axvline(arrival_s, color="#cccccc", linewidth=1)
        axes.plot(*_series(live, key))
        axes.set(xlabel="time (s)", ylabel=label)
    return figure
