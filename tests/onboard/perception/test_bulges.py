"""How far a plain thing is taken to stand out from its outline."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.sights import LOOK, PALE, ROOM, ahead_m, looked_at, surveyed
from tools.simulator.furniture import block
from tools.simulator.world import Shape

WALL = block((4, 5), (-9, 9), (0, 9), LOOK)


def disc(front_m, radius_m, heights_m, look=PALE):
    return block((front_m, front_m + 2 * radius_m), (-radius_m, radius_m), heights_m, look, Shape.CYLINDER)


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize("tapers", [True, False], ids=["a lamp's shade", "a board as wide"])
def test_an_evenly_lit_thing_is_round_if_it_widens_down_to_a_rim(tapers, cameras):
    shade = [disc(0.45 + up, 0.12 - up, (0.35 + up, 0.355 + up)) for up in np.arange(0, 0.09, 0.005)]
    board = block((0.57, 0.58), (-0.12, 0.12), (0.35, 0.44), PALE)
    world = replace(ROOM, solids=(WALL, *(shade if tapers else [board])), ambient=1)
    assert ahead_m(looked_at(world, cameras)[1]) == pytest.approx(0.43 if tapers else 0.54, abs=0.04)


def test_a_lower_edge_at_the_horizon_is_not_the_foot_of_the_plain_wall_behind():
    floor = replace(ROOM.floor, surface=replace(ROOM.floor.surface, albedo=0.5))
    wall, board = block((4, 5), (-9, 9), (0, 9), replace(PALE, albedo=0.38)), disc(0.55, 0.15, (0.297, 0.45))
    world = replace(ROOM, floor=floor, solids=(wall, board), ambient=1)
    assert looked_at(world)[0].surveyor.cells["disparity_px"][17:23, 40:46].min() > 25


def test_a_white_post_is_round_though_clipping_hides_its_shading():
    post = disc(0.45, 0.1, (0, 1), replace(PALE, albedo=1))
    assert 0.33 < ahead_m(looked_at(replace(ROOM, solids=(WALL, post), ambient=1), exposure=1.5)[1]) < 0.46


def test_a_bulge_is_not_added_to_the_front_that_a_foot_shows():
    mound = block((0.8, 1.4), (-0.3, 0.3), (-0.6, 0.6), PALE, Shape.ELLIPSOID)
    front = looked_at(replace(ROOM, solids=(WALL, mound)))[0].surveyor.cells[20:33, 42]
    assert front["disparity_px"].min() > 26 and front["bulge_m"].max() < 0.03


def test_no_row_stands_out_alone():
    bulge_m = looked_at(replace(ROOM, solids=(WALL, disc(0.6, 0.2, (0, 0.4))), ambient=0.6))[0].surveyor.cells[
        "bulge_m"
    ]
    assert bulge_m.max() > 0.05 and (bulge_m[1:-1] - np.maximum(bulge_m[:-2], bulge_m[2:])).max() < 0.01


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_ball_is_known_by_its_outline_though_a_plain_wall_leaves_its_top_unmatched(cameras):
    ball = block((0.9, 1.6), (-0.35, 0.35), (0, 0.7), PALE, Shape.ELLIPSOID)
    world = replace(ROOM, solids=(replace(WALL, surface=replace(PALE, albedo=0.6)), ball))
    assert surveyed(world, cameras)["dome"].sum() > 100
