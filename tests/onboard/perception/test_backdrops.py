"""Plain, level bands that end at the jambs of a doorway 1.4 m ahead."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.sights import DARK, LIGHT, LOOK, PALE, ROOM, ahead_m, swaying, walked_up, watching
from tools.simulator.furniture import block

JAMBS = [block((1.4, 1.5), sorted((y, 9 * y)), (0, 2), LOOK) for y in (-0.475, 0.475)]


def hall(*solids, wall=LOOK):
    return replace(ROOM, solids=(block((7, 8), (-12, 12), (0, 2.5), wall), *JAMBS, *solids))


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize("wall", [LOOK, replace(PALE, albedo=0.6)], ids=["textured", "plain"])
def test_the_sky_over_a_far_wall_does_not_hang_in_a_doorway(wall, cameras):
    around = walked_up(hall(wall=wall), cameras, 0.95)
    x, y = around.frontier_m
    assert ahead_m(around.points, 0.33) > 2.5 and x[(np.abs(y) < 0.2) & (x > 1)].min() > 2.5


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize("deep_m", [0.05, 1.2])
def test_a_plain_panel_across_the_doorway_does_however_deep_it_is(deep_m, cameras):
    panel = block((1.4, 1.4 + deep_m), (-0.475, 0.475), (0.52, 2), replace(PALE, albedo=0.3))
    assert 1.0 < ahead_m(walked_up(replace(hall(panel), ambient=1), cameras, 0.95).points, 0.2) < 1.44


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize("heights_m", [(0, 0.9), (0.8, 2)], ids=["a two-toned wall", "a window"])
def test_a_band_on_a_wall_three_metres_beyond_does_not(heights_m, cameras):
    wall, band = block((4.5, 5), (-9, 9), (0, 3), PALE), block((4.48, 4.5), (-9, 9), heights_m, DARK)
    assert ahead_m(walked_up(hall(wall, band), cameras, 0.7).points, 0.3) > 2.5


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize("heights_m", [[(0.14, 0.22)], [(0.35, 0.5)], [(z, z + 0.05) for z in (0.35, 0.45, 0.55)]])
def test_planks_across_the_doorway_do_before_a_plain_wall(heights_m, cameras):
    planks = [block((1.42, 1.45), (-0.5, 0.5), heights, replace(PALE, albedo=0.2)) for heights in heights_m]
    world = hall(block((4.5, 5), (-9, 9), (0, 3), replace(PALE, albedo=0.6)), *planks)
    assert 1.0 < ahead_m(walked_up(world, cameras, 0.9).points, 0.2) < 1.44


def painted(*solids):
    """A plain floor, and a plain wall three metres beyond the doorway."""
    floor = replace(ROOM.floor, surface=replace(PALE, albedo=0.35))
    return replace(hall(block((4.5, 5), (-9, 9), (0, 3), PALE), *solids), floor=floor)


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_skirting_board_does_not_stay_in_the_doorway_once_the_jambs_have_left_the_view(cameras):
    world, guessed = painted(block((4.48, 4.5), (-9, 9), (0, 0.12), DARK)), []
    for _, result in watching(world, swaying(0.95), cameras, noise_grey=2):
        points = result.observation.obstacles.points
        x, y = points.worst_m[:, ~points.seen]
        guessed.append(np.count_nonzero((np.abs(y) < 0.33) & (x < 2.5)))
    assert max(guessed) > 10 and guessed[-1] == 0


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_plank_stays_though_the_bands_over_it_and_under_it_are_far(cameras):
    plank = block((1.42, 1.45), (-0.5, 0.5), (0.4, 0.45), DARK)
    world = painted(block((4.48, 4.5), (-9, 9), (1.5, 3), DARK), plank)
    assert 1.0 < ahead_m(walked_up(world, cameras, 0.9).points, 0.2) < 1.44


def test_a_plain_floor_that_the_robot_has_walked_on_runs_to_the_far_foot_of_a_blank_wall():
    x, y = walked_up(painted(), 3, 1.6).frontier_m
    assert x[(np.abs(y) < 0.2) & (x > 1.6)].min() > 3.5


def test_the_end_of_a_hallway_does_not_stand_at_the_front_of_a_plain_runner():
    walls = [block((-1, 5), sorted((y, 2 * y)), (0, 3), PALE) for y in (-0.8, 0.8)]
    runner = block((0.9, 2.5), (-0.35, 0.35), (-0.01, 0.002), DARK)
    world = replace(painted(), solids=(block((4.5, 5), (-9, 9), (0, 3), PALE), *walls, runner))
    assert ahead_m(walked_up(world, 3, 0.15).points, 0.1) > 2.2


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_far_wall_does_not_stand_at_the_front_of_a_plain_rug(cameras):
    rug, skirting = block((1.6, 2.6), (-1.5, 1.5), (-0.01, 0.002), LIGHT), block((4.48, 4.5), (-9, 9), (0, 0.12), DARK)
    points = walked_up(painted(rug, skirting), cameras, 1.15).points
    assert ahead_m(points, 0.2) > 1.8


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_cabinet_that_is_as_bright_as_the_far_wall_stands_on_its_own_foot(cameras):
    cabinet, skirting = block((1.7, 2), (0.15, 2), (0, 2), PALE), block((4.48, 4.5), (-9, 9), (0, 0.12), DARK)
    world = replace(painted(cabinet, skirting), ambient=1)
    x, y, z = walked_up(world, cameras, 0.9).points.position_m
    assert np.count_nonzero((np.abs(x - 1.7) < 0.1) & (np.abs(y - 0.27) < 0.12) & (z > 0.35)) > 10
