"""Furniture of one paint, whose front is 1.4 m ahead of where the walk starts."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.sights import DARK, LOOK, PALE, ROOM, ahead_m, looked_at, surveyed, walked_up
from tools.simulator.furniture import block, facing, place, post

WALL = block((4, 5), (-9, 9), (0, 5), PALE)
PLAIN_FLOOR = replace(ROOM.floor, surface=replace(PALE, albedo=0.45))


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize("way_m", [0.65, 1.0], ids=["with its foot in view", "when it fills the view"])
def test_the_wall_over_a_chest_is_no_underside(way_m, cameras):
    world = replace(ROOM, solids=(WALL, block((1.4, 1.8), (-0.5, 0.5), (0, 0.44), DARK)))
    assert 1.2 < ahead_m(walked_up(world, cameras, way_m).points, 0.2) < 1.41


@pytest.mark.parametrize(("depth_m", "yaw_rad"), [(0.25, 0.8), (0.6, 1.0)])
def test_the_corner_of_a_cabinet_is_neither_a_rug_nor_a_spike(depth_m, yaw_rad):
    cabinet = facing(place([block((0, depth_m), (0, 0.6), (0, 1.8), DARK)], 0, 0, yaw_rad), 1.4, 0)
    world = replace(ROOM, solids=(replace(WALL, surface=LOOK), *cabinet), ambient=1)
    assert 1.25 < ahead_m(walked_up(world, 2, 0.6).points, 0.3) < 1.37


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_drum_keeps_its_front_when_only_its_sides_are_in_view(cameras):
    world = replace(ROOM, floor=PLAIN_FLOOR, solids=(WALL, post(1.56, 0, 0.16, (0, 1.5), DARK)), ambient=1)
    assert 1.27 < ahead_m(walked_up(world, cameras, 1.0).points, 0.2) < 1.38


def test_a_plain_floor_runs_right_up_to_the_foot_of_a_cabinet():
    world = replace(ROOM, floor=PLAIN_FLOOR, solids=(WALL, block((1.4, 1.8), (-0.4, 0.4), (0, 1.5), DARK)))
    points = walked_up(world, 3, 0.3).points
    x, y, _ = points.position_m
    assert x[abs(y) < 0.2].min() == pytest.approx(1.4, abs=0.05)


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_pole_before_a_plain_wall_is_not_that_walls_end(cameras):
    walls = block((2.6, 5), (-9, -1.05), (0, 5), LOOK), block((2.6, 5), (-1.05, 9), (0, 5), PALE)
    world = replace(ROOM, solids=(*walls, post(1.4, -0.38, 0.012, (0, 1.5), DARK)), ambient=1)
    assert ahead_m(walked_up(world, cameras, 0.3).points, 0.2) > 1.7


@pytest.mark.parametrize("cameras", [2, 3])
def test_the_wall_that_shows_round_a_bed_on_legs_is_no_underside(cameras):
    legs = [post(x, y, 0.02, (0, 0.24), DARK) for x in (1.5, 2.5) for y in (-0.45, 0.45)]
    world = replace(ROOM, solids=(WALL, block((1.4, 2.6), (-0.6, 0.6), (0.24, 0.46), DARK), *legs), ambient=1)
    assert 1.15 < ahead_m(walked_up(world, cameras, 0.8).points, 0.2) < 1.41


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_leg_shows_how_near_the_sofa_over_it_is_though_its_ends_are_out_of_view(cameras):
    black = replace(DARK, albedo=0.08)
    body, leg = block((0.9, 1.4), (-2, 2), (0.08, 0.9), black), block((0.9, 0.94), (-0.42, -0.38), (0, 0.08), black)
    with_leg, without = (looked_at(replace(ROOM, solids=parts), cameras)[1] for parts in ((body, leg), (body,)))
    assert 0.75 < ahead_m(with_leg) < 0.92 and ahead_m(without) > 0.97


@pytest.mark.parametrize(("wall", "measured"), [(LOOK, True), (PALE, False)], ids=["matched ends", "blank beyond"])
def test_a_cabinet_needs_no_room_for_feet_once_its_ends_show_that_it_has_none(wall, measured):
    world = replace(ROOM, solids=(replace(WALL, surface=wall), block((0.8, 1.2), (-0.25, 0.25), (0, 0.55), DARK)))
    assert (np.median(surveyed(world)["worst_px"][15:35, 35:50]) == 0) == measured
