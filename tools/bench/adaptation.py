"""What a minute of online training does to the bound model after a shift. Truth only scores it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from onboard.perception.bound_model import BoundModel, Cues
from onboard.perception.error_model import SHIPPED, bound_model_in
from onboard.perception.sample import Sample
from onboard.pipeline import Pipeline
from tools.bench.shifts import SHIFTS, shifted_cameras
from tools.pictures.page import Table
from tools.simulator.cameras import Cameras, Sensor
from tools.simulator.episode import TRAIN_EVERY_S, kinematic_robot, run_unfiltered
from tools.simulator.trials import Trial, draw
from tools.workpool import work_pool

TRAINING_S, SCORED_S, FIRST_SEED = 60.0, 30.0, 3000
SIGMAS = 1 - np.geomspace(0.1, 0.0003, 14)


@dataclass(frozen=True)
class Outcome:
    before: tuple[float, float]
    """Coverage and excess."""
    after: tuple[float, float]
    excess_ratio: float
    """After over before, at the coverage after."""


def _walk(shift: str, count: int, seed: int, seconds: float) -> Iterator[tuple[Sample, np.ndarray]]:
    """Along the campaign's routes, one after another, with each frame's true disparity."""
    for index in range(round(seconds / TRAIN_EVERY_S)):
        scene, _, conditions = draw(trial := Trial("online", "safe route", seed + index, count))
        rng, pipeline = np.random.default_rng(trial.seed), Pipeline(trial.rig)
        cameras = shifted_cameras(shift, trial.rig, conditions.sensor, rng)
        truth, robot = Cameras(trial.rig, Sensor(misalignment_rad=0), rng), kinematic_robot(scene, conditions)
        for tick in run_unfiltered(scene, kinematic_robot(scene, conditions), 1 / TRAIN_EVERY_S):
            world = scene.world.at(tick.time_s)
            sample = pipeline.step(cameras.capture(world, robot.body), tick.time_s, *robot.sense(), tick.desired).sample
            yield replace(sample, stamp_s=1000 * index + tick.time_s), truth.true_disparity(world, robot.body)
            if (seconds := seconds - TRAIN_EVERY_S) <= 0:
                return
            robot.command(tick.desired)
            robot.advance(TRAIN_EVERY_S)


def _figures(model: BoundModel, frames: list[tuple[Cues, np.ndarray]], sigma: float = 0.99) -> tuple[float, float]:
    overs = [model.levels(cues, sigma).worst_px - truth for cues, truth in frames]
    return float(np.mean([np.mean(over >= -0.5) for over in overs])), float(np.mean([o.clip(0).mean() for o in overs]))


def adapted(shift: str, count: int) -> Outcome:
    from tools.offboard_trainer.bound_trainer import BoundTrainer

    shipped = bound_model_in(SHIPPED.read_bytes())
    assert shipped
    trainer = BoundTrainer(shipped)
    for sample, _ in _walk(shift, count, FIRST_SEED, TRAINING_S):
        trainer.add(sample)
        trainer.step()
    scored = list(_walk(shift, count, FIRST_SEED + 100, SCORED_S))[::3]
    # A frame with a fault has no place, and stops the robot whatever its bound.
    frames = [
        (Cues(truth.shape).read(sample), truth)
        for sample, truth in scored
        if sample.fused and sample.fused.to_world is not None
    ]
    after, curve = _figures(trainer.average.model(), frames), [_figures(shipped, frames, sigma) for sigma in SIGMAS]
    rival_px = np.interp(after[0], [c for c, _ in curve], [excess for _, excess in curve], left=np.nan, right=np.nan)
    return Outcome(_figures(shipped, frames), after, after[1] / float(rival_px))


def score_adaptation() -> None:
    cases = [(shift, count) for shift in SHIFTS for count in (3, 2)]
    with work_pool() as pool:
        outcomes = list(pool.map(adapted, *zip(*cases, strict=True)))
    rows = [
        [
            shift,
            str(count),
            *("{:.2%} / {:.2f} px".format(*pair) for pair in (o.before, o.after)),
            f"{o.excess_ratio:.2f}",
        ]
        for (shift, count), o in zip(cases, outcomes, strict=True)
    ]
    print(f"Coverage / excess on other routes, before and after {TRAINING_S:.0f} s of online training")
    Table(["shift", "cameras", "before", "after", "excess at equal coverage"], rows).print()
