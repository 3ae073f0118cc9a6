"""Thin, plain rails before a textured wall. Their posts leave the view as the robot walks up, or are never in it."""

from dataclasses import replace

import pytest

from tests.support.sights import DARK, LOOK, PALE, ROOM, ahead_m, looked_at, swaying, walked_up, watching
from tools.simulator.furniture import block

WALL = block((4, 5), (-9, 9), (0, 9), LOOK)
GREY = replace(DARK, albedo=LOOK.albedo)


def posts(look):
    return [block((1.4, 1.45), (y - 0.025, y + 0.025), (0, 1), look) for y in (-0.5, 0.5)]


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize(("height_m", "look", "post_look"), [(0.22, DARK, LOOK), (0.35, PALE, PALE)])
def test_it_is_found_and_then_kept_though_the_background_is_matched_over_it(height_m, look, post_look, cameras):
    rail = block((1.41, 1.44), (-0.5, 0.5), (height_m, height_m + 0.025), look)
    world = replace(ROOM, solids=(WALL, rail, *posts(post_look)))
    assert 1.25 < ahead_m(walked_up(world, cameras, 0.9).points, 0.2) < 1.42


@pytest.mark.parametrize(("half_width_m", "rail"), [(9, False), (1.4, True)], ids=["it does", "it only seems to end"])
def test_a_line_on_the_wall_is_told_by_going_on_beyond_the_posts(half_width_m, rail):
    line = block((3.99, 4), (-half_width_m, half_width_m), (0.6, 0.7), PALE)
    assert looked_at(replace(ROOM, solids=(WALL, line, *posts(LOOK))))[0].surveyor.cells["rail"].any() == rail


def tape(look, height_m=0.5):
    return block((1.4, 1.41), (-4, 4), (height_m, height_m + 0.018), look)


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize(
    ("look", "height_m"),
    [(DARK, 0.5), (replace(DARK, albedo=0.1), 0.13), (GREY, 0.5)],
    ids=["dark", "low", "as bright"],
)
def test_one_with_no_end_in_view_is_placed_by_looming(look, height_m, cameras):
    world = replace(ROOM, solids=(WALL, tape(look, height_m)))
    assert 1.15 < ahead_m(walked_up(world, cameras, 0.75).points, 0.2) < 1.42


@pytest.mark.parametrize(
    "line",
    [block((3.99, 4), (-9, 9), (0.5, 0.56), DARK), block((1.4, 1.44), (-4, 4), (0, 0.002), DARK), tape(DARK, 0.7)],
    ids=["on the wall", "on the floor", "overhead"],
)
def test_other_lines_are_no_obstacles(line):
    assert ahead_m(walked_up(replace(ROOM, solids=(WALL, line)), 2, 0.75).points, 0.2) > 2.5


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize(
    ("look", "farthest_m"), [(replace(DARK, albedo=0.1), 1.42), (GREY, 1.5)], ids=["dark", "as bright, and roughly"]
)
def test_one_at_the_height_of_the_cameras_is_placed_by_how_it_thickens(look, farthest_m, cameras):
    world = replace(ROOM, solids=(WALL, tape(look, 0.291)))
    assert 1.15 < ahead_m(walked_up(world, cameras, 0.85).points, 0.2) < farthest_m


def test_a_stripe_on_the_floor_is_no_rail_though_it_thickens_twice_as_fast():
    stripe = block((2.6, 3), (-4, 4), (0, 0.002), replace(DARK, albedo=0.1))
    for _, result in watching(replace(ROOM, solids=(WALL, stripe)), swaying(1.2), noise_grey=2):
        assert ahead_m(result.observation.obstacles.points, 0.2) > 3


def test_a_black_thing_behind_its_middle_does_not_hide_it():
    rail, black = block((1.41, 1.44), (-0.5, 0.5), (0.345, 0.385), DARK), replace(DARK, albedo=0.02)
    wall, back = replace(WALL, surface=replace(LOOK, albedo=0.8)), block((3.5, 3.6), (-0.35, 0.35), (0.46, 1.2), black)
    assert looked_at(replace(ROOM, solids=(wall, back, rail, *posts(LOOK))))[0].surveyor.cells["rail"].any()


@pytest.mark.parametrize("look", [LOOK, DARK], ids=["matched", "plain"])
def test_the_top_of_a_chest_is_no_rail_at_half_its_depth(look):
    chest, top = (block((1.8, 2.4), (-0.7, 0.7), *part) for part in [((0, 0.235), look), ((0.235, 0.236), PALE)])
    world = replace(ROOM, solids=(replace(WALL, surface=replace(DARK, albedo=0.4)), chest, top))
    assert 1.5 < ahead_m(walked_up(world, 3, 1.1).points, 0.2) < 1.82
