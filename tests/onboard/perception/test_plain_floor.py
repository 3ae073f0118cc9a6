"""A floor with no texture, up to a wall 2.5 m off."""

from dataclasses import replace

import numpy as np
import pytest

from onboard.kernels.survey import Source
from tests.support.sights import DARK, LIGHT, LOOK, ROOM, ahead_m, looked_at, watching
from tools.simulator.cameras import Body
from tools.simulator.furniture import block, place

GRAIN = block((-9, 0.75), (-9, 9), (-3, 0.001), replace(LIGHT, contrast=0.04, period_m=0.5))


def on_plain_floor(*solids):
    wall = block((2.5, 3), (-9, 9), (0, 5), DARK)
    return replace(ROOM, floor=replace(ROOM.floor, surface=LIGHT), solids=(GRAIN, wall, *solids), ambient=1)


def seam(ahead_m, turn_rad=0.0):
    return place([block((0, 0.02), (-9, 9), (-0.1, 0.002), DARK)], ahead_m, 0, turn_rad)


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize("turn_rad", [0.0, 0.3])
def test_the_floor_goes_on_beyond_a_seam(turn_rad, cameras):
    pipeline, points = looked_at(on_plain_floor(*seam(1.1, turn_rad)), cameras, noise_grey=2)
    assert (pipeline.surveyor.cells["source"][32:34, 25:70] == Source.PLAIN).mean() > 0.95
    assert ahead_m(points, 0.4) > 1.5


def test_a_box_of_another_brightness_behind_a_dark_line_is_no_floor():
    box = block((0.92, 1.2), (-9, 9), (0, 0.25), replace(LIGHT, albedo=0.62))
    assert ahead_m(looked_at(on_plain_floor(*seam(0.9), box))[1]) < 0.95


def test_a_rail_between_two_posts_is_no_seam():
    posts = [block((0.8, 0.84), (y - 0.04, y + 0.04), (0, 0.5), LOOK) for y in (-0.3, 0.3)]
    rail = block((0.8, 0.83), (-0.3, 0.3), (0.11, 0.15), DARK)
    assert ahead_m(looked_at(on_plain_floor(rail, *posts))[1]) < 0.85


def test_a_few_columns_that_pass_for_floor_do_not_spread_over_a_board_as_bright_as_a_patterned_floor():
    board = block((0.8, 0.82), (-9, 9), (0, 0.2), replace(LIGHT, albedo=0.9))
    cells = looked_at(replace(ROOM, solids=(block((4, 5), (-9, 9), (0, 9), LOOK), board)))[0].surveyor.cells
    assert (cells["source"][34:42, 10:] == Source.PLAIN).mean() < 0.3


@pytest.mark.parametrize(("span_m", "clears_m"), [((0.85, 1.2), 0.15), ((0, 0.7), 0.66)], ids=["beyond", "only before"])
def test_matched_floor_beyond_one_part_of_a_blank_lets_the_rest_clear_what_is_near(span_m, clears_m):
    pattern = block(span_m, (-2, -0.1), (-0.1, 0.002), replace(LOOK, albedo=0.7))
    world = on_plain_floor(pattern)
    pipeline, result = next(watching(replace(world, solids=world.solids[1:]), [Body()], noise_grey=2))
    rays = pipeline.surveyor.survey(result.observation.maps, result.observation.estimate.bounds, (0, 0)).ends
    assert np.median(rays["sure_from_m"][10:25, 15:24]) == pytest.approx(clears_m, abs=0.03)


def test_what_shows_a_blank_to_be_floor_holds_on_the_other_side_of_a_thing_that_floats_over_it():
    post, bar = block((1, 1.1), (0.3, 0.45), (0, 1), LOOK), block((1, 1.1), (-0.05, 0.05), (0.15, 1), LOOK)
    world = on_plain_floor(post, bar)
    cells = looked_at(replace(world, solids=world.solids[1:]), noise_grey=2)[0].surveyor.cells
    assert (cells["source"][36:, 50:] == Source.PLAIN).mean() > 0.9
