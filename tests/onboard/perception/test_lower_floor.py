"""Ground whose grain is too faint for stereo to match."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.support.sights import LOOK, ROOM, looked_at
from tools.simulator.furniture import block
from tools.simulator.world import Shape, Solid, Surface

FAINT = Surface("rough", 1, 1.0, albedo=0.6, contrast=0.045)
WALL = block((7, 8), (-9, 9), (-3, 9), replace(LOOK, albedo=0.2, contrast=0))


def edge_m(cameras, *solids, floor=FAINT, **world):
    landing = block((-9, 0.8), (-9, 9), (-3, 0), floor)
    points = looked_at(replace(ROOM, floor=landing, solids=(WALL, *solids), **world), cameras, noise_grey=2)[1]
    x, y = points.worst_m[:, points.drop]
    return x[np.abs(y) < 0.3].min(initial=math.inf)


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize("fall_m", [0.002, 0.05, 0.2])
def test_a_floor_that_looks_the_same_is_an_edge_if_its_grain_lies_over_a_step_down(fall_m, cameras):
    found_m = edge_m(cameras, block((0.8, 9), (-9, 9), (-3, -fall_m), FAINT))
    assert 0.6 < found_m < 0.86 if fall_m > 0.1 else found_m == math.inf


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_falling_ramp_is_no_edge(cameras):
    slope = math.radians(-8)
    middle_m = 0.8 + 4 * math.cos(slope), 0, 4 * math.sin(slope) - 0.005
    assert edge_m(cameras, Solid(Shape.BOX, middle_m, (4, 9, 0.005), FAINT, (0, -slope, 0))) > 1.5


@pytest.mark.parametrize("cameras", [2, 3])
def test_the_faint_reflection_of_a_wall_is_no_edge(cameras):
    plain, wall = replace(FAINT, contrast=0), block((1.8, 2), (-9, 9), (0, 3), replace(FAINT, contrast=0.2))
    world = replace(ROOM, floor=replace(ROOM.floor, surface=plain), solids=(wall,), polish=0.1)
    assert not looked_at(world, cameras, noise_grey=2)[1].drop.any()
