"""One randomised run of the campaign, and its score against the truth."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from onboard.pipeline import Pipeline, Result
from onboard.rig import Rig
from onboard.safety.frames import to_body
from onboard.safety.settings import SafetySettings
from tools.simulator.cameras import Cameras, Sensor
from tools.simulator.episode import Conditions, Tick, kinematic_robot, run_episode, run_unfiltered
from tools.simulator.going_scenes import GOING_FAMILIES
from tools.simulator.hazard_scenes import HAZARD_FAMILIES, SIDESTEP_M_S
from tools.simulator.interior_scenes import INTERIORS, PAINTED_ROUTE, repainted
from tools.simulator.pattern_scenes import REPEATING
from tools.simulator.robot import Gait
from tools.simulator.routes import MARGINS_M, Stage, furnish, route_scene
from tools.simulator.scenes import FAMILIES, Approach, Scene
from tools.simulator.scoring import Score as Score
from tools.simulator.scoring import score_run
from tools.simulator.shutter import Shutter

Watch = Callable[[Tick, Result], None]
BASELINES_M = {3: 0.10, 2: 0.05}
"""By the number of cameras."""
CONSTANT_MARGINS_PX = {"constant 1 px": 1, "constant 3 px": 3}
VARIANTS = ("online", "trainer off", *CONSTANT_MARGINS_PX, "no memory", "real shutter", "noiseless", "jpeg")
JPEG_QUALITY = 70
SCORE_EVERY_S, LONG_SCORE_EVERY_S = 0.5, 3.0
"""How often the bound is scored: in the stopping families, and in the longer ones."""
SLOW_M_S = 0.2
SLOW_EVERY = 3
"""Every third seed runs at SLOW_M_S, the speed at which the resting gap is judged."""


@dataclass(frozen=True)
class Trial:
    variant: str
    family: str
    seed: int
    cameras: int = 3

    @property
    def rig(self) -> Rig:
        return Rig.ideal(baseline_m=BASELINES_M[self.cameras], cameras=self.cameras)

    @property
    def sideways_m_s(self) -> float:
        return SIDESTEP_M_S * (self.family == "sidestep")


def draw_conditions(trial: Trial, fastest_m_s: float = 0.8) -> tuple[np.random.Generator, Approach, Conditions]:
    """With the generator, from which the scene is drawn next."""
    rng = np.random.default_rng([trial.seed, zlib.crc32(trial.family.encode())])
    speed_m_s = SLOW_M_S if trial.seed % SLOW_EVERY == 0 else rng.uniform(SLOW_M_S, fastest_m_s)
    distance_m = rng.uniform(1.0, 1.3) + 1.5 * (speed_m_s - SLOW_M_S)
    approach = Approach(speed_m_s, distance_m, rng.uniform(-0.15, 0.15), rng.uniform(-0.3, 0.3))
    shares = [0.4, 0.3, 0.15, 0.15] if trial.family in FAMILIES else [0.75, 0.15, 0.05, 0.05]  # Long runs are dear.
    frame_hz = float(rng.choice([10, 15, 20, 30], p=shares))
    return rng, approach, Conditions(trial.seed, frame_hz, Sensor.random(rng), Gait.random(rng))


def draw(trial: Trial) -> tuple[Scene, Approach, Conditions]:
    """Every variant and rig gets the same scene for one family and seed."""
    rng, approach, conditions = draw_conditions(trial)
    if trial.family == PAINTED_ROUTE:
        scene, approach, conditions = draw(replace(trial, family="safe route"))
        return repainted(rng, scene), approach, conditions
    if trial.family not in MARGINS_M:
        families = FAMILIES | GOING_FAMILIES | HAZARD_FAMILIES | INTERIORS | REPEATING
        return families[trial.family](rng, approach), approach, conditions

    def unfiltered(scene: Scene) -> list[Tick]:
        return run_unfiltered(scene, kinematic_robot(scene, conditions), conditions.frame_hz)

    stage = Stage(furnish, unfiltered, SafetySettings().discs)
    return route_scene(rng, trial.seed, MARGINS_M[trial.family], stage), approach, conditions


class BoundScore:
    """Watches a run, and now and then compares the worst case with the true disparity."""

    def __init__(self, scene: Scene, truth: Cameras, every_s: float, watch: Watch | None) -> None:
        self._world, self._truth, self._every_s, self._watch = scene.world, truth, every_s, watch
        self._slots: dict[int, tuple[float, float]] = {}

    def __call__(self, tick: Tick, result: Result) -> None:
        if (slot := int(tick.time_s / self._every_s)) not in self._slots and not result.observation.fault:
            over = result.worst_disparity - self._truth.true_disparity(self._world.at(tick.time_s), tick.body)
            self._slots[slot] = np.mean(over >= -0.5), np.maximum(over, 0).mean()
        if self._watch:
            self._watch(tick, result)

    def added_to(self, score: Score) -> Score:
        coverage, excess_px = np.mean(list(self._slots.values()) or [(np.nan, np.nan)], axis=0).tolist()
        return replace(score, coverage=coverage, excess_px=excess_px)


def _varied(sensor: Sensor, trial: Trial) -> Sensor:
    match trial.variant:
        case "real shutter":
            rng = np.random.default_rng([trial.seed, zlib.crc32(trial.family.encode()), 1])
            return replace(sensor, shutter=Shutter.random(rng))
        case "noiseless":
            return replace(sensor, noise_grey=0.0)
        case "jpeg":
            return replace(sensor, jpeg_quality=JPEG_QUALITY)
    return sensor


def run_trial(trial: Trial, watch: Watch | None = None) -> Score:
    scene, _, conditions = draw(trial)
    steering = trial.family == "lone obstacle"
    pipeline, trainer = Pipeline(trial.rig, steering=steering, max_sideways_m_s=trial.sideways_m_s), None
    if trial.variant == "online":
        from tools.offboard_trainer import Trainer

        trainer = Trainer(seed=trial.seed)
    elif trial.variant in CONSTANT_MARGINS_PX:
        from tools.simulator.ablations import use_constant_margin

        use_constant_margin(pipeline, CONSTANT_MARGINS_PX[trial.variant])
    elif trial.variant == "no memory":
        from tools.simulator.ablations import forget_obstacles

        forget_obstacles(pipeline)
    conditions = replace(conditions, sensor=_varied(conditions.sensor, trial))
    truth = Cameras(pipeline.rig, Sensor(misalignment_rad=0), np.random.default_rng(0))
    bound = BoundScore(scene, truth, SCORE_EVERY_S if trial.family in FAMILIES else LONG_SCORE_EVERY_S, watch)
    ticks = run_episode(scene, pipeline, conditions, trainer, bound)
    score = bound.added_to(score_run(scene, ticks, pipeline.settings.discs, conditions.frame_hz))
    return replace(score, approaches=count_approaches(scene, ticks, pipeline.rig, pipeline.settings.safe_radius_m))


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
