"""Trials in the furnished rooms, and their report. A trial's variant names the robot."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from onboard.pipeline import Pipeline
from onboard.rig import Rig
from onboard.safety.frames import compose, relative
from onboard.safety.settings import Disc, SafetySettings
from tools.pictures.page import Section
from tools.simulator.cameras import Sensor
from tools.simulator.episode import Conditions, Tick, kinematic_robot, run_episode, run_unfiltered, scene_gait
from tools.simulator.findings import all_met, columns_of, family_section, publish, target_tables, worst_runs
from tools.simulator.going_scenes import CLEAR
from tools.simulator.groups import Groups
from tools.simulator.hazard_scenes import EDGES, HAZARD_FAMILIES, LYING, NO_EDGES
from tools.simulator.robot import Robot
from tools.simulator.rooms import go2, room
from tools.simulator.rooms.assets import Assets
from tools.simulator.rooms.catalogue import catalogue
from tools.simulator.rooms.studio import Studio, StudioCameras
from tools.simulator.routes import MARGINS_M, Stage, route_scene
from tools.simulator.scenes import Scene
from tools.simulator.scoring import Score, score_run
from tools.simulator.targets import HAZARD_TARGETS, Scores, going_targets
from tools.simulator.trials import LONG_SCORE_EVERY_S, BoundScore, Trial, Watch, draw_conditions

ROBOTS = ("kinematic", "go2")
GROUPS: Groups = {
    "approaches": {"furniture": 24},
    "clear": dict.fromkeys(CLEAR, 8),
    "routes": {"safe route": 24},
    "edges": dict.fromkeys(EDGES, 8),
    "no-edges": dict.fromkeys(NO_EDGES, 4),
    "glass-doors": {"glass door": 12, "open door": 4},
    "lying": dict.fromkeys(LYING, 4),
    "sideways": {"sidestep": 4},
}
TARGETS = going_targets(1.0, 22 / 24)
FASTEST_M_S = {"kinematic": 0.8, "go2": 1.0}
FRAME_HZ = 10.0
PIECES_ON_A_ROUTE = 8


def mounted(trial: Trial) -> tuple[Rig, tuple[Disc, ...]]:
    """The rig, and the footprint."""
    if trial.variant == "go2":
        return trial.rig.changed(forward_m=go2.CAMERAS_AHEAD_M, height_m=go2.HEIGHT_M), go2.FOOTPRINT
    return trial.rig, SafetySettings().discs


def _robot(assets: Assets, trial: Trial, scene: Scene, conditions: Conditions) -> Robot:
    if trial.variant == "go2":
        gait = scene_gait(scene, conditions)
        return go2.Go2(assets.folder, gait, np.random.default_rng(conditions.seed), scene.start)
    return kinematic_robot(scene, conditions)


def draw(assets: Assets, trial: Trial) -> tuple[Scene, Conditions]:
    """Both rigs get the same scene. The robots' routes differ, as their footprints do."""
    rng, approach, conditions = draw_conditions(trial, FASTEST_M_S[trial.variant])
    conditions, models, discs = replace(conditions, frame_hz=FRAME_HZ), catalogue(assets.folder), mounted(trial)[1]

    def unfiltered(scene: Scene) -> list[Tick]:
        return run_unfiltered(scene, _robot(assets, trial, scene, conditions), FRAME_HZ)

    def rehearse(scene: Scene) -> list[Tick]:
        return run_unfiltered(scene, kinematic_robot(scene, conditions), FRAME_HZ)

    if trial.family in MARGINS_M:
        furnish = partial(room.furnish, room.pick(rng, models, PIECES_ON_A_ROUTE))
        stage = Stage(furnish, unfiltered, discs, rehearse if trial.variant == "go2" else None)
        return route_scene(rng, trial.seed, MARGINS_M[trial.family], stage), conditions
    longer_m = max(disc.forward_m + disc.radius_m for disc in discs) - SafetySettings().safe_radius_m
    approach = replace(approach, distance_m=approach.distance_m + longer_m)
    if trial.family in HAZARD_FAMILIES:
        return room.hazard_scene(trial.family, rng, approach, models), conditions
    if trial.family not in CLEAR:
        return room.approach_scene(rng, approach, models), conditions
    scene = room.clear_scene(trial.family, rng, approach, models)
    # Real legs veer. As a good operator would, aim off by what the unfiltered robot loses on the way.
    ahead_m, left_m, _ = relative(unfiltered(scene)[-1].body.pose, scene.start)
    return replace(scene, start=compose(scene.start, (0.0, 0.0, -math.atan2(left_m, ahead_m)))), conditions


def run_trial(assets: Assets, trial: Trial, watch: Watch | None = None) -> Score:
    (scene, conditions), (rig, discs) = draw(assets, trial), mounted(trial)
    pipeline = Pipeline(rig, footprint=discs, max_sideways_m_s=trial.sideways_m_s)
    rng = np.random.default_rng([trial.seed, 1])
    assert isinstance(scene.world, room.Room)
    with Studio(scene.world, rig, assets.textures, rng) as studio:
        cameras = StudioCameras(studio, rig, conditions.sensor, rng)
        bound = BoundScore(
            scene, StudioCameras(studio, rig, Sensor(misalignment_rad=0), rng), LONG_SCORE_EVERY_S, watch
        )
        robot = _robot(assets, trial, scene, conditions)
        ticks = run_episode(scene, pipeline, conditions, watch=bound, cameras=cameras, robot=robot)
    return bound.added_to(score_run(scene, ticks, discs, FRAME_HZ))


def report(assets: Assets, scores: Scores, path: Path) -> bool:
    """Prints and writes the report. Returns whether every target is met."""
    seeds, columns = sorted({trial.seed for trial in scores}), columns_of(scores, ROBOTS)
    setting = (
        f"Seeds {seeds[0]} to {seeds[-1]}, at {FRAME_HZ:g} frames a second, with the trainer off. The kinematic robot "
        f"walks at up to {FASTEST_M_S['kinematic']:g} m/s, and the Go2 at up to {FASTEST_M_S['go2']:g} m/s. A gap is "
        "true clearance from the footprint. Two cameras are 50 mm apart."
    )
    sections = [
        Section("Going", [setting], target_tables(scores, TARGETS, columns)),
        Section("Edges, glass, lying odometry and sidesteps", tables=target_tables(scores, HAZARD_TARGETS, columns)),
        *(family_section(scores, robot) for robot in ROBOTS),
        worst_runs(scores, ROBOTS, lambda trial: draw(assets, trial)[0]),
    ]
    publish(path, "trisight in furnished rooms", sections)
    return all_met(scores, TARGETS + HAZARD_TARGETS, columns)
