"""One run in lock step. The pipeline gets images, odometry and attitude; the truth goes only into the log."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from onboard.pipeline import Pipeline, Result
from onboard.safety.reasons import Command, Reason
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.robot import Gait, Robot
from tools.simulator.scenes import Scene

if TYPE_CHECKING:
    from tools.offboard_trainer import Trainer

REST_S, REST_M = 2.0, 0.004
"""A run ends early once the robot has kept within this distance for this long, with nothing about to change."""
TRAIN_EVERY_S, PUSH_EVERY_S = 0.2, 1.0


@dataclass(frozen=True)
class Conditions:
    seed: int = 0
    frame_hz: float = 10.0
    sensor: Sensor = field(default_factory=Sensor)
    gait: Gait = field(default_factory=Gait)


@dataclass(frozen=True)
class Tick:
    time_s: float
    body: Body
    speed_m_s: float
    clearance_m: float
    desired: Command
    command: Command
    reason: Reason


def run_episode(
    scene: Scene,
    pipeline: Pipeline,
    conditions: Conditions,
    trainer: "Trainer | None" = None,
    watch: Callable[[Tick, Result], None] | None = None,
    until_rest: bool = True,
) -> list[Tick]:
    """With a trainer, it takes a step every 0.2 s and its weights are offered every second."""
    camera_rng, robot_rng = np.random.default_rng(conditions.seed).spawn(2)
    cameras, robot = Cameras(pipeline.rig, conditions.sensor, camera_rng), Robot(conditions.gait, robot_rng)
    still = until_rest and len(scene.script) == 1 and not any(any(solid.velocity_m_s) for solid in scene.world.solids)
    train_every, push_every, rest = (
        max(1, round(s * conditions.frame_hz)) for s in (TRAIN_EVERY_S, PUSH_EVERY_S, REST_S)
    )
    ticks: list[Tick] = []
    for frame in range(round(scene.duration_s * conditions.frame_hz) + 1):
        time_s, body = robot.time_s, robot.body
        world, desired = scene.world.at(time_s), scene.desired(time_s)
        result = pipeline.step(cameras.capture(world, body), time_s, *robot.sense(), desired)
        clearance_m = world.clearance_m(*body.pose[:2])
        ticks.append(Tick(time_s, body, robot.speed_m_s, clearance_m, desired, result.command, result.reason))
        if watch:
            watch(ticks[-1], result)
        if trainer:
            trainer.add(result.sample)
            if frame % train_every == 0:
                trainer.step()
            if (frame + 1) % push_every == 0:
                pipeline.load_weights(trainer.export())
        resting = len(ticks) > 2 * rest and sum(abs(t.speed_m_s) for t in ticks[-rest:]) < REST_M * conditions.frame_hz
        if (still and resting) or clearance_m < 0.05 or body.pose[0] >= scene.goal_m:
            break
        robot.command(result.command)
        robot.advance(1 / conditions.frame_hz)
    return ticks
