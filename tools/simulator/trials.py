"""One randomised run of the campaign, and its score against the truth."""

import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calibration.rig import Rig
from onboard.pipeline import Pipeline, Result
from onboard.safety.frames import to_body
from tools.simulator.ablations import forget_obstacles, use_constant_margin
from tools.simulator.cameras import Sensor
from tools.simulator.episode import Conditions, Tick, run_episode
from tools.simulator.robot import Gait
from tools.simulator.scenes import FAMILIES, Approach, Scene

VARIANTS = ("online", "trainer off", "constant margin", "no memory")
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
    elif trial.variant == "constant margin":
        use_constant_margin(pipeline)
    elif trial.variant == "no memory":
        forget_obstacles(pipeline)
    ticks, radius_m = run_episode(scene, pipeline, conditions, trainer, watch), pipeline.settings.safe_radius_m
    return Score(
        speed_m_s=approach.speed_m_s,
        frame_hz=conditions.frame_hz,
        least_gap_m=min(tick.clearance_m for tick in ticks) - radius_m,
        final_gap_m=ticks[-1].clearance_m - radius_m,
        progress=sum(abs(tick.command[0]) for tick in ticks) / sum(abs(tick.desired[0]) for tick in ticks),
        passed=bool(ticks[-1].body.pose[0] >= scene.goal_m),
        approaches=count_approaches(scene, ticks, pipeline.rig, radius_m),
        reasons=dict(Counter(tick.reason.name for tick in ticks)),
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
