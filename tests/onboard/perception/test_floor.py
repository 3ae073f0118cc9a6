import math
from dataclasses import replace

import numpy as np
import pytest

from onboard import Pipeline, Rig
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.furniture import block, room, textured
from tools.simulator.world import Shape, Solid

RNG = np.random.default_rng(3)
ROOM, LOOK = room(RNG, [], 9, 4), textured(RNG)


def nearest_obstacle_m(world, attitude=(0, 0), reported=None, rig=None):
    rig = rig or Rig.ideal()
    images = Cameras(rig, Sensor(), np.random.default_rng(0)).capture(world, Body(attitude=attitude))
    x, y = Pipeline(rig).step(images, attitude=reported or attitude).observation.obstacles.points.position_m[:2]
    return x[np.abs(y) < 0.5].min(initial=math.inf)


def with_solids(*solids):
    return replace(ROOM, solids=(*ROOM.solids, *solids))


@pytest.mark.parametrize(
    ("attitude", "reported"), [((0.1, 0.12), None), ((-0.1, -0.08), None), ((0.04, 0.06), (0.001, 0))]
)
def test_the_floor_is_no_obstacle_under_roll_and_pitch_even_if_they_are_misreported(attitude, reported):
    assert nearest_obstacle_m(ROOM, attitude, reported) > 2.5


def test_a_gentle_ramp_is_floor():
    slope = math.radians(5)
    ramp = Solid(
        Shape.BOX, (1 + 3 * math.cos(slope), 0, 3 * math.sin(slope) - 0.05), (3, 4, 0.05), LOOK, (0, -slope, 0)
    )
    assert nearest_obstacle_m(with_solids(ramp)) > 2.5


@pytest.mark.parametrize(
    ("heights_m", "counts"), [((0, 0.05), False), ((0, 0.13), True), ((0.55, 0.7), True), ((0.68, 0.8), False)]
)
def test_only_the_height_band_counts(heights_m, counts):
    found_m = nearest_obstacle_m(with_solids(block((1.0, 1.3), (-0.6, 0.6), heights_m, LOOK)))
    assert found_m == pytest.approx(1.0, abs=0.08) if counts else found_m > 2.5


def test_a_mount_that_is_forward_high_and_tilted_is_allowed_for():
    rig = Rig.ideal(height_m=0.4).model_copy(update={"forward_m": 0.25, "pitch_rad": 0.25})
    assert nearest_obstacle_m(with_solids(block((1.0, 1.3), (-0.6, 0.6), (0, 0.4), LOOK)), rig=rig) == pytest.approx(
        1.0, abs=0.05
    )
