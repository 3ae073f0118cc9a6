"""A plain floor between plain walls, with a rug from 1 m to 2.2 m ahead. Its right side is 0.3 m from the way."""

from dataclasses import replace

import numpy as np
import pytest

from onboard.kernels.survey import Source
from tests.support.sights import DARK, LOOK, PALE, ROOM, ahead_m, walked_up, watching
from tools.simulator.cameras import Body
from tools.simulator.furniture import block

FLOOR, BLACK = replace(PALE, albedo=0.5), replace(DARK, albedo=0.15)
WALL, POST = block((4.5, 5), (-9, 9), (0, 3), PALE), block((1.1, 1.2), (0.6, 0.7), (0, 1), LOOK)
RUG = block((1, 2.2), (-0.3, 0.5), (-0.01, 0.002), BLACK)


def painted(*solids):
    return replace(ROOM, floor=replace(ROOM.floor, surface=FLOOR), solids=(WALL, POST, *solids), ambient=1)


@pytest.mark.parametrize("cameras", [2, 3])
def test_the_floor_beside_a_rug_is_no_wall_and_no_drop(cameras):
    x, y = walked_up(painted(RUG), cameras, 1.0).points.worst_m
    assert not ((x < 3) & (y < 0.3)).any()


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_kerb_of_another_brightness_beside_the_rug_is_kept(cameras):
    kerb = block((1, 2.2), (-2, -0.3), (0, 0.16), DARK)
    x, y = walked_up(painted(RUG, kerb), cameras, 1.0).points.worst_m
    assert np.count_nonzero((x < 2.2) & (np.abs(y + 0.3) < 0.1)) > 10


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_box_in_the_rugs_place_is_no_mat(cameras):
    box = block((1.4, 2.2), (-0.3, 0.5), (0, 0.14), BLACK)
    assert ahead_m(walked_up(painted(box), cameras, 1.0).points, 0.2) < 1.42


@pytest.mark.parametrize("seen_before", [True, False])
def test_the_floor_stays_floor_when_the_robot_turns_from_what_showed_it(seen_before):
    world = painted(block((-9, 9), (-3, -2.5), (0, 3), PALE))
    yaws = np.linspace(0, -np.pi / 2, 12).tolist()[0 if seen_before else -1 :]
    *_, (pipeline, _) = watching(world, [Body(pose=(0, 0, yaw)) for yaw in yaws], noise_grey=2)
    assert ((pipeline.surveyor.cells["source"][35:] == Source.PLAIN).mean() > 0.9) == seen_before
