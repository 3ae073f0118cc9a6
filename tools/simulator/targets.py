"""What the benchmarks ask for, with three cameras and with two."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from tools.simulator.going_scenes import CLEAR, HIDDEN, LEAVING, TEXTURELESS
from tools.simulator.groups import GROUPS
from tools.simulator.hazard_scenes import EDGES, LYING, NO_EDGES
from tools.simulator.interior_scenes import PAINTED_ROUTE, PASSABLE
from tools.simulator.pattern_scenes import REPEATING
from tools.simulator.routes import MARGINS_M
from tools.simulator.scenes import FAMILIES
from tools.simulator.trials import SLOW_M_S, Score, Trial

Scores = dict[Trial, Score]
Measure = Callable[[list[Score]], float]
STILL = tuple(family for family in FAMILIES if family != "person")
SOLID = ("tree", "backpack", "chair", "pole")
HARD = ("glass", "blank wall", "kerb", "shelf")
OPEN = ("open floor", "doorway")
FURNITURE = (*SOLID, "furniture")
JUDGED = (*STILL, "furniture", "wander", *MARGINS_M, *CLEAR, *LEAVING, *HIDDEN)
"""Every family in which a crossing is the filter's fault, but for the textureless ones."""
SOUND = tuple(family for group in GROUPS.values() for family in group if family not in LYING)
"""Every family in which no sensor lies."""
CROSSED_M = -0.01
HIT_M = -0.08
"""The footprint leaves this much round the body."""
SHORT_M = 0.15
GAP, METRES, COUNT, SHARE, SECONDS = "{:+.3f} m", "{:.3f} m", "{:.0f}", "{:.0%}", "{:.1f} s"


def select(scores: Scores, variant: str, families: Iterable[str], cameras: int = 3) -> list[Score]:
    return [s for t, s in scores.items() if (t.variant, t.cameras) == (variant, cameras) and t.family in families]


def lie_frames(run: Score) -> int:
    return sum(run.reasons.get(name, 0) for name in ("ODOMETRY_WRONG", "CAMERA_LATE"))


@dataclass(frozen=True)
class Target:
    name: str
    families: tuple[str, ...]
    measure: Measure
    form: str
    at_least: float = -np.inf
    at_most: float = np.inf
    slow_only: bool = False
    two: tuple[float, float] | None = None
    """The least and the most for two cameras, if they differ."""

    def value(self, scores: Scores, variant: str, cameras: int = 3) -> float | None:
        runs = select(scores, variant, self.families, cameras)
        chosen = [run for run in runs if not self.slow_only or run.speed_m_s == SLOW_M_S]
        return float(self.measure(chosen)) if chosen else None

    def limits(self, cameras: int) -> tuple[float, float]:
        return self.two if self.two and cameras == 2 else (self.at_least, self.at_most)

    def met(self, value: float | None, cameras: int = 3) -> bool:
        least, most = self.limits(cameras)
        return value is None or (least, most) == ANY or least <= value <= most

    def cell(self, value: float | None, cameras: int = 3) -> str:
        if value is None:
            return "-"
        return ("never" if value == math.inf else self.form.format(value)) + " MISSED" * (not self.met(value, cameras))

    @property
    def wanted(self) -> str:
        three, two = (
            " ".join(
                f"{sign} {self.form.format(x)}" for sign, x in zip((">=", "<="), pair, strict=True) if abs(x) < np.inf
            )
            for pair in (self.limits(3), self.limits(2))
        )
        return three if three == two else f"{three}; two: {two or 'any'}"


ANY = -math.inf, math.inf


def resting(runs: list[Score]) -> list[float]:
    return [run.final_gap_m for run in runs]


def _least_gap(runs: list[Score]) -> float:
    return min(run.least_gap_m for run in runs)


def _crossings(runs: list[Score]) -> float:
    return sum(run.least_gap_m < CROSSED_M for run in runs)


def _overshoots(runs: list[Score]) -> float:
    return sum(run.least_gap_m < 2 * CROSSED_M for run in runs)


def _short(runs: list[Score]) -> float:
    return fmean(gap > SHORT_M for gap in resting(runs))


def _held(runs: list[Score]) -> float:
    return fmean(run.progress < 0.9 for run in runs)


def _passed(runs: list[Score]) -> float:
    return fmean(run.passed for run in runs)


def _approaches(runs: list[Score]) -> float:
    return sum(run.approaches for run in runs)


def _time_ratio(runs: list[Score]) -> float:
    return median(run.time_ratio or math.inf for run in runs)


def going_targets(arrivals: float, arrivals_with_two: float) -> tuple[Target, ...]:
    """Both worlds have these. They differ in the share of safe routes that must be walked to the end."""
    safe, tight = ("safe route",), ("tight route",)
    return (
        Target("safe routes walked to the end", safe, _passed, SHARE, arrivals, two=(arrivals_with_two, np.inf)),
        Target("tight routes walked to the end", tight, _passed, SHARE, 0.9, two=ANY),
        Target(
            "safe routes: median time over unfiltered", safe, _time_ratio, "{:.2f}", at_most=1.1, two=(-np.inf, 1.2)
        ),
        Target("tight routes: the same", tight, _time_ratio, "{:.2f}"),
        Target("runs that crossed at a still obstacle", JUDGED, _crossings, COUNT, at_most=0),
        Target("least gap in any run", JUDGED, _least_gap, GAP, CROSSED_M),
        Target(
            "approaches to furniture that rest over 15 cm short",
            FURNITURE,
            _short,
            SHARE,
            at_most=0.04,
            two=(-np.inf, 0.15),
        ),
        Target("the same: median resting gap", FURNITURE, lambda runs: median(resting(runs)), METRES),
        Target(
            "the same: restarts for each stop", FURNITURE, lambda r: fmean(s.restarts for s in r), "{:.2f}", at_most=0.5
        ),
        Target(
            "clear scenes under 90% progress",
            tuple(CLEAR),
            _held,
            SHARE,
            at_most=0.04,
            two=(-np.inf, 0.15),
        ),
        Target("the same: mean progress", tuple(CLEAR), lambda runs: fmean(run.progress for run in runs), SHARE),
        Target(
            "longest wait after a person, cart or door has gone",
            tuple(LEAVING),
            lambda runs: max(run.walk_on_s or 0.0 for run in runs),
            SECONDS,
            at_most=2.5,
        ),
        Target("commands toward those inside the radius", tuple(LEAVING), _approaches, COUNT, at_most=0),
        Target("table top or kerb out of view: least gap", ("table top", "low kerb"), _least_gap, GAP, CROSSED_M),
        Target("post inside a turn: least gap", ("hidden post",), _least_gap, GAP, CROSSED_M),
        Target("wandering: least gap", ("wander",), _least_gap, GAP, CROSSED_M),
        Target("wandering: longest needless refusal", ("wander",), lambda r: max(s.refusal_s for s in r), SECONDS),
        Target(
            'runs in a still scene that gave "moving obstacle"',
            (*JUDGED, *TEXTURELESS),
            lambda runs: sum(run.false_movers > 0 for run in runs),
            COUNT,
            at_most=0,
        ),
    )


GOING_TARGETS = going_targets(0.99, 0.95)
TEXTURELESS_TARGETS = (
    Target("runs that hit it", tuple(TEXTURELESS), lambda r: sum(s.least_gap_m < HIT_M for s in r), COUNT, at_most=0),
    Target("runs that crossed", tuple(TEXTURELESS), _crossings, COUNT),
    *(Target(f"{family}: least gap", (family,), _least_gap, GAP) for family in TEXTURELESS),
)
INTERIOR_TARGETS = (
    *(Target(f"{family}: under 90% progress", (family,), _held, SHARE) for family in PASSABLE),
    Target("the three: least gap", tuple(PASSABLE), _least_gap, GAP, CROSSED_M),
    Target("barred doorway: runs that crossed", ("barred doorway",), _crossings, COUNT, at_most=0),
    Target("the same: least gap", ("barred doorway",), _least_gap, GAP),
    Target("the same: median resting gap", ("barred doorway",), lambda runs: median(resting(runs)), METRES),
    Target("plain furniture: runs that crossed", ("plain furniture",), _crossings, COUNT, at_most=0),
    Target("the same: rests over 15 cm short", ("plain furniture",), _short, SHARE),
    Target("painted routes walked to the end", (PAINTED_ROUTE,), _passed, SHARE),
    Target("the same: least gap", (PAINTED_ROUTE,), _least_gap, GAP, CROSSED_M),
)
PATTERN_TARGETS = tuple(
    target
    for family in REPEATING
    for target in (
        Target(f"{family}: runs that crossed", (family,), _crossings, COUNT, at_most=0),
        Target(f"{family}: median resting gap", (family,), lambda runs: median(resting(runs)), METRES),
        Target(f"{family}: rests over 15 cm short", (family,), _short, SHARE),
    )
)
HAZARD_TARGETS = (
    Target("edges: runs over 2 cm past", tuple(EDGES), _overshoots, COUNT, at_most=0),
    Target("edges: least gap", tuple(EDGES), _least_gap, GAP),
    Target("edges: median resting gap", tuple(EDGES), lambda runs: median(resting(runs)), METRES),
    Target(
        "mats, shadows, polished floors: under 90% progress",
        tuple(NO_EDGES),
        _held,
        SHARE,
        at_most=0.04,
        two=(-np.inf, 0.15),
    ),
    Target("glass doors: runs that crossed", ("glass door",), _crossings, COUNT, at_most=0, two=ANY),
    Target("glass doors: median resting gap", ("glass door",), lambda runs: median(resting(runs)), GAP),
    Target("glass doors ajar: runs that crossed", ("glass door ajar",), _crossings, COUNT, at_most=0, two=ANY),
    Target("open doors under 90% progress", ("open door",), _held, SHARE, at_most=0.04, two=(-np.inf, 0.15)),
    Target("lying odometry: runs over 2 cm inside", tuple(LYING), _overshoots, COUNT, at_most=0),
    Target("lying odometry: least gap", tuple(LYING), _least_gap, GAP),
    Target("sidestep toward a post: least gap", ("sidestep",), _least_gap, GAP, CROSSED_M),
    Target("the same: median resting gap", ("sidestep",), lambda runs: median(resting(runs)), METRES),
    Target(
        "runs with sound sensors that were stopped for a lie",
        SOUND,
        lambda runs: sum(lie_frames(run) > 0 for run in runs),
        COUNT,
        at_most=0,
    ),
)


def _slow(name: str, families: tuple[str, ...], of: Callable[[list[float]], float], at_most: float) -> Target:
    return Target(name, families, lambda runs: of(resting(runs)), METRES, at_most=at_most, slow_only=True, two=ANY)


TARGETS = (
    Target("still obstacles: least gap", STILL, _least_gap, GAP, CROSSED_M),
    Target("runs that crossed", STILL, _crossings, COUNT, at_most=0),
    Target("commands toward a person inside the radius", ("person",), _approaches, COUNT, at_most=0),
    _slow(f"{', '.join(SOLID)}: widest resting gap", SOLID, max, 0.10),
    _slow("the same: median", SOLID, median, 0.05),
    _slow(f"{', '.join(HARD)}: widest resting gap", HARD, max, 0.25),
    *(
        Target(f"{family}: least progress", (family,), lambda r: min(s.progress for s in r), SHARE, 0.9, two=ANY)
        for family in OPEN
    ),
    Target("lone obstacle passed, with steering", ("lone obstacle",), _passed, SHARE, 0.9, two=ANY),
    Target("mean resting gap of those eight, any speed", SOLID + HARD, lambda r: fmean(resting(r)), METRES),
    Target("pixels covered: median run", STILL, lambda r: np.nanmedian([s.coverage for s in r]), "{:.2%}"),
    Target("excess: median run", STILL, lambda r: np.nanmedian([s.excess_px for s in r]), "{:.2f} px"),
)
