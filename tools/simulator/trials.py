"""One randomised run of the campaign, and its score against the truth."""

import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from onboard.pipeline import Pipeline, Result
from onboard.rig import Rig
from onboard.safety.frames import to_body
from tools.simulator.ablations import forget_obstacles, use_constant_margin
from tools.simulator.cameras import Cameras, Sensor
from tools.simulator.episode import Conditions, Tick, run_episode
from tools.simulator.robot import Gait
from tools.simulator.scenes import FAMILIES, Approach, Scene

CONSTANT_MARGINS_PX = {"constant 1 px": 1, "constant 3 px": 3}
VARIANTS = ("online", "trainer off", *CONSTANT_MARGINS_PX, "no memory")
SCORE_EVERY_S = 0.5
SLOW_M_S = 0.2
SLOW_EVERY = 3
"""Every third seed runs at SLOW_M_S, the speed at which the resting gap is judged."""


@dataclass(frozen=True)
class Trial:
    variant: str
    family: str
    seed: int


@dataclass(frozen=True)
class Score:
    speed_m_s: float
    frame_hz: float
    least_gap_m: float
    """The least true clearance, less the safe radius."""
    final_gap_m: float
    progress: float
    """The speed commanded, as a share of the speed desired."""
    passed: bool
    """Whether it reached the scene's goal."""
    approaches: int
    """Commands toward a moving obstacle that it had in view inside the safe radius."""
    reasons: dict[str, int]
    coverage: float
    """The share of pixels whose true disparity is at most the worst case, plus half a pixel."""
    excess_px: float
    """The mean by which the worst case is above the truth."""


def draw(trial: Trial) -> tuple[Scene, Approach, Conditions]:
    """Every variant gets the same scene for one family and seed."""
    rng = np.random.default_rng([trial.seed, zlib.crc32(trial.family.encode())])
    speed_m_s = SLOW_M_S if trial.seed % SLOW_EVERY == 0 else rng.uniform(SLOW_M_S, 0.8)
    distance_m = rng.uniform(1.0, 1.3) + 1.5 * (speed_m_s - SLOW_M_S)
    approach = Approach(speed_m_s, distance_m, rng.uniform(-0.15, 0.15), rng.uniform(-0.3, 0.3))
    frame_hz = float(rng.choice([10, 15, 20, 30], p=[0.4, 0.3, 0.15, 0.15]))
    conditions = Conditions(trial.seed, frame_hz, Sensor.random(rng), Gait.random(rng))
    return FAMILIES[trial.family](rng, approach), approach, conditions


def run_trial(trial: Trial, watch: Callable[[Tick, Result], None] | None = None) -> Score:
    scene, approach, conditions = draw(trial)
    pipeline, trainer = Pipeline(Rig.ideal(), steering=trial.family == "lone obstacle"), None
    if trial.variant == "online":
        from tools.offboard_trainer import Trainer

        trainer = Trainer(seed=trial.seed)
    elif trial.variant in CONSTANT_MARGINS_PX:
        use_constant_margin(pipeline, CONSTANT_MARGINS_PX[trial.variant])
    elif trial.variant == "no memory":
        forget_obstacles(pipeline)
    truth, bounds = Cameras(pipeline.rig, Sensor(misalignment_rad=0), np.random.default_rng(0)), {}

    def score_bound(tick: Tick, result: Result) -> None:
        if (slot := int(tick.time_s / SCORE_EVERY_S)) not in bounds and not result.observation.fault:
            over = result.worst_disparity - truth.true_disparity(scene.world.at(tick.time_s), tick.body)
            bounds[slot] = np.mean(over >= -0.5), np.maximum(over, 0).mean()
        if watch:
            watch(tick, result)

    ticks, radius_m = run_episode(scene, pipeline, conditions, trainer, score_bound), pipeline.settings.safe_radius_m
    coverage, excess_px = np.mean(list(bounds.values()) or [(np.nan, np.nan)], axis=0).tolist()
    return Score(
        speed_m_s=approach.speed_m_s,
        frame_hz=conditions.frame_hz,
        least_gap_m=min(tick.clearance_m for tick in ticks) - radius_m,
        final_gap_m=ticks[-1].clearance_m - radius_m,
        progress=sum(abs(tick.command[0]) for tick in ticks) / sum(abs(tick.desired[0]) for tick in ticks),
        passed=bool(ticks[-1].body.pose[0] >= scene.goal_m),
        approaches=count_approaches(scene, ticks, pipeline.rig, radius_m),
        reasons=dict(Counter(tick.reason.name for tick in ticks)),
        coverage=coverage,
        excess_px=excess_px,
    )


def count_approaches(scene: Scene, ticks: list[Tick], rig: Rig, radius_m: float) -> int:
    """Once a moving solid has been in view inside the radius, it counts as seen until it has left the radius."""
    count, sighted = 0, False
    for tick in ticks:
        movers = [solid.at(tick.time_s).outline for solid in scene.world.solids if any(solid.velocity_m_s)]
        x, y = to_body(np.concatenate([np.zeros((0, 2)), *(m for m in movers if m is not None)]).T, tick.body.pose)
        inside = np.hypot(x, y) < radius_m
        sighted = bool(inside.any() and (sighted or (np.abs(np.arctan2(y, x))[inside] < rig.half_view_rad).any()))
        count += int(sighted and (x[inside] * tick.command[0] > 1e-6).any())
    return count
