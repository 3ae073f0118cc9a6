"""One run in lock step. The pipeline gets images, odometry and attitude; the truth goes only into the log."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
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
STUCK_S, STUCK_M = 8.0, 0.05
"""A run on a route ends once the robot has kept within this distance for this long."""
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


def scene_gait(scene: Scene, conditions: Conditions) -> Gait:
    """With the scene's fault in the odometry."""
    return replace(conditions.gait, lie=scene.lie[0], lies_s=scene.lie[1:])


def kinematic_robot(scene: Scene, conditions: Conditions) -> Robot:
    return Robot(scene_gait(scene, conditions), np.random.default_rng(conditions.seed).spawn(2)[1], scene.start)


def run_unfiltered(scene: Scene, robot: Robot, frame_hz: float) -> list[Tick]:
    """The robot does as it is told, so nothing needs drawing."""
    operator, ticks = scene.operator(), []
    for _ in range(round(scene.duration_s * frame_hz) + 1):
        time_s, body = robot.time_s, robot.body
        desired, clearance_m = operator(time_s, body.pose), scene.world.at(time_s).clearance_m(*body.pose[:2])
        ticks.append(Tick(time_s, body, robot.speed_m_s, clearance_m, desired, desired, Reason.CLEAR))
        if _over(scene, ticks, frame_hz):
            break
        robot.command(desired)
        robot.advance(1 / frame_hz)
    return ticks


def _over(scene: Scene, ticks: list[Tick], frame_hz: float) -> bool:
    pose, patience = ticks[-1].body.pose, round(STUCK_S * frame_hz)
    waited = scene.route is not None and len(ticks) > patience
    stuck = waited and all(math.dist(tick.body.pose[:2], pose[:2]) < STUCK_M for tick in ticks[-patience:])
    return stuck or ticks[-1].clearance_m < 0.05 or scene.arrived(pose)


def run_episode(
    scene: Scene,
    pipeline: Pipeline,
    conditions: Conditions,
    trainer: "Trainer | None" = None,
    watch: Callable[[Tick, Result], None] | None = None,
    until_rest: bool = True,
    cameras: Cameras | None = None,
    robot: Robot | None = None,
) -> list[Tick]:
    """With a trainer, it takes a step every 0.2 s and its weights are offered every second."""
    cameras = cameras or Cameras(pipeline.rig, conditions.sensor, np.random.default_rng(conditions.seed).spawn(1)[0])
    robot, operator = robot or kinematic_robot(scene, conditions), scene.operator()
    still = until_rest and len(scene.script) == 1 and not scene.world.moves and not scene.patient
    train_every, push_every, rest = (
        max(1, round(s * conditions.frame_hz)) for s in (TRAIN_EVERY_S, PUSH_EVERY_S, REST_S)
    )
    ticks: list[Tick] = []
    for frame in range(round(scene.duration_s * conditions.frame_hz) + 1):
        time_s, body = robot.time_s, robot.body
        world, desired = scene.world.at(time_s), operator(time_s, body.pose)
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
        if (still and resting) or _over(scene, ticks, conditions.frame_hz):
            break
        robot.command(result.command)
        robot.advance(1 / conditions.frame_hz)
    return ticks
