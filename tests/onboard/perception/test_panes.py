"""Dirt that one frame does not show, on a pane 1.2 m ahead."""

from dataclasses import replace

import numpy as np
import pytest

from onboard import Pipeline, Rig
from tests.support.sights import ROOM, ahead_m, swaying, walked_up, watching
from tools.simulator.cameras import Cameras, Sensor
from tools.simulator.furniture import block
from tools.simulator.world import Surface

FAINT = {2: 0.04, 3: 0.011}
"""By the number of cameras."""


def glazed(dirt):
    return replace(
        ROOM, glass=block((1.2, 1.206), (-3, 3), (0, 2), Surface("rough", 1, 1.0, albedo=dirt, contrast=0.4))
    )


@pytest.mark.parametrize("cameras", [2, 3])
def test_it_adds_up_over_a_walk_and_a_clean_pane_gives_nothing(cameras):
    assert ahead_m(walked_up(glazed(FAINT[cameras]), cameras, 0.7).points, 0.3) == pytest.approx(1.1, abs=0.1)
    assert ahead_m(walked_up(glazed(0), cameras, 0.7).points, 0.3) > 2.5


@pytest.mark.parametrize("cameras", [2, 3])
def test_it_does_not_add_up_at_rest(cameras):
    *_, (_, result) = watching(glazed(FAINT[cameras]), swaying(0.7)[-1:] * 10, cameras, noise_grey=2)
    assert ahead_m(result.observation.obstacles.points, 0.3) > 1.5


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_pane_stays_while_the_robot_waits_and_goes_when_it_opens(cameras):
    rig, walk = Rig.ideal(cameras=cameras, baseline_m=0.05 * (cameras - 1)), swaying(0.7)
    pipeline, eyes = Pipeline(rig), Cameras(rig, Sensor(noise_grey=2), np.random.default_rng(0))
    script = [(glazed(FAINT[cameras]), body) for body in walk + walk[-1:] * 20] + [(ROOM, walk[-1])] * 25
    results = [
        pipeline.step(eyes.capture(world, body), frame / 10, body.pose, body.attitude)
        for frame, (world, body) in enumerate(script)
    ]
    shut_m, open_m = (ahead_m(results[frame].observation.obstacles.points, 0.15) for frame in (-26, -1))
    assert shut_m < 1.2 and open_m > 2.5
