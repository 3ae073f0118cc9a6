"""A black mat and a black step, which one frame shows alike. Each begins 1.4 m ahead, and runs from side to side."""

from dataclasses import replace

import numpy as np
import pytest

from onboard import Pipeline, Rig
from tests.support.sights import LOOK, ROOM, ahead_m, swaying, walked_up
from tools.simulator.cameras import Cameras, Sensor
from tools.simulator.furniture import block
from tools.simulator.world import Surface

BLACK = Surface(albedo=0.04, contrast=0)


def world(top_m, deep_m):
    thing = block((1.4, 1.4 + deep_m), (-9, 9), (-0.01, top_m), BLACK)
    return replace(ROOM, solids=(block((7, 8), (-12, 12), (0, 2.5), LOOK), thing), ambient=1)


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize(("top_m", "deep_m"), [(0.12, 0.4), (0.16, 0.9)])
def test_a_step_is_kept_once_its_foot_has_left_the_view(top_m, deep_m, cameras):
    assert 1.25 < ahead_m(walked_up(world(top_m, deep_m), cameras, 1.0).points, 0.2) < 1.42


@pytest.mark.parametrize(("top_m", "kept"), [(0.002, False), (0.13, True)], ids=["a mat", "a step"])
def test_cameras_that_look_down_tell_them_apart_with_the_foot_still_in_view(top_m, kept):
    rig = Rig.ideal().changed(pitch_rad=0.26)
    pipeline, eyes = Pipeline(rig), Cameras(rig, Sensor(), np.random.default_rng(0))
    for frame, body in enumerate(swaying(0.85)):
        result = pipeline.step(eyes.capture(world(top_m, 1.0), body), frame / 10, body.pose, body.attitude)
    assert (ahead_m(result.observation.obstacles.points, 0.2) < 1.42) == kept


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize(("top_m", "kept"), [(0.002, False), (0.2, True)], ids=["a mat", "a box"])
def test_to_one_side_their_ends_tell_them_apart(top_m, kept, cameras):
    wall, _ = (scene := world(top_m, 0.6)).solids
    scene = replace(scene, solids=(wall, block((1.4, 1.6), (0.15, 9), (-0.01, top_m), BLACK)))
    x, y = walked_up(scene, cameras, 1.0).points.worst_m
    assert ((x < 1.45) & (y > 0.2) & (y < 0.28)).any() == kept
