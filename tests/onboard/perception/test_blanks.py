"""Things with no texture, placed from one rendered frame."""

from dataclasses import replace

import numpy as np
import pytest

from onboard.perception.survey import Surveyor
from onboard.safety.surroundings import CELL_M
from tests.support.sights import LOOK, PALE, ROOM, ahead_m, looked_at, surveyed, with_solids
from tools.simulator.furniture import block, place
from tools.simulator.world import Shape, Surface


@pytest.mark.parametrize(
    ("radius_m", "heights_m", "front_m"),
    [(0.3, (0, 0.6), 0.7), (0.3, (0, 0.6), 0.45), (0.12, (0, 0.24), 0.42), (0.15, (0.25, 0.4), 0.5)],
    ids=["a large ball", "with its top out of view", "a small one with its foot out of view", "a lamp's shade"],
)
def test_the_worst_case_of_a_round_thing_is_its_front_and_not_its_outline(radius_m, heights_m, front_m):
    ball = block((front_m, front_m + 2 * radius_m), (-radius_m, radius_m), heights_m, PALE, Shape.ELLIPSOID)
    assert front_m - 0.15 < ahead_m(looked_at(with_solids(ball))[1]) < front_m + 0.02


@pytest.mark.parametrize(("albedo", "vignette"), [(0.01, 0), (0.8, 0.3)], ids=["noise in the dark", "vignetting"])
def test_what_only_looks_like_shading_does_not_round_a_flat_panel(albedo, vignette):
    panel = block((0.7, 0.75), (-0.4, 0.4), (0.15, 0.55), replace(PALE, albedo=albedo))
    assert ahead_m(looked_at(with_solids(panel), vignette=vignette, noise_grey=3)[1]) == pytest.approx(0.67, abs=0.04)


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_plain_post_that_only_the_left_camera_sees_is_not_called_free(cameras):
    post = block((0.4, 0.5), (0.33 + 0.025 * cameras, 0.7), (0, 1), PALE)
    pipeline, _ = looked_at(with_solids(post), cameras)
    grid, corner_m = pipeline.mapper.grid, np.array([0.48, 0.35 + 0.025 * cameras])
    assert not grid.free(pipeline.locate(0.2, (0, 0, 0)))[tuple(((corner_m - grid.corner_m) // CELL_M).astype(int))]


def test_a_plain_wall_seen_over_a_cabinet_and_between_two_things_does_not_hang_between_them():
    wall, cabinet = block((4, 5), (-9, 9), (0, 5), PALE), block((2, 2.2), (-0.9, 0.9), (0, 0.5), LOOK)
    posts = [block((0.9, 0.95), (y - 0.04, y + 0.04), (0, 0.58), LOOK) for y in (-0.25, 0.25)]
    assert ahead_m(looked_at(replace(ROOM, solids=(wall, cabinet, *posts)), noise_grey=2)[1]) > 1.5


@pytest.mark.parametrize("depth_m", [0.2, 0.6], ids=["a cushion", "a ball"])
def test_folds_that_are_too_soft_to_match_show_how_far_a_round_thing_stands_out(depth_m):
    soft = Surface("cloudy", 1, 2.0, albedo=0.8, contrast=0.03)
    thing = block((0.7, 0.7 + depth_m), (-0.3, 0.3), (0, 0.6), soft, Shape.ELLIPSOID)
    assert 0.63 < ahead_m(looked_at(with_solids(thing))[1]) < 0.7


def test_a_faint_grain_that_matches_shows_that_no_bar_hangs_before_it(monkeypatch):
    surveys, survey = [], Surveyor.survey
    monkeypatch.setattr(Surveyor, "survey", lambda *given: surveys.append(survey(*given)) or surveys[-1])
    looked_at(with_solids(block((0.7, 0.75), (-0.4, 0.4), (0, 0.6), Surface("rough", 1, 0.3, 0.7, 0.04))))
    assert surveys[-1].ends["shows_bars"][15:35, 30:50].mean() > 0.8


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_plain_cabinet_behind_a_plain_mat_is_not_taken_to_stand_at_the_mats_near_edge(cameras):
    mat = block((0.8, 2), (-3, 3), (0, 0.002), replace(PALE, albedo=0.1))
    cabinet = block((2, 2.4), (-0.25, 0.25), (0, 1), PALE)
    pipeline, _ = looked_at(with_solids(mat, cabinet), cameras)
    depths_m = pipeline.rig.disparity_at_1m_px / pipeline.surveyor.cells["disparity_px"][12:32, 38:44]
    assert depths_m.min() > 1 and depths_m.max() < 2.3


def test_the_corner_of_a_plain_box_stands_out_from_its_ends():
    box = replace(block((0.9, 1.4), (-0.25, 0.25), (0, 1), PALE), angles_rad=(0, 0, np.pi / 4))
    evenly_lit = replace(with_solids(box), light=(-1, 0, 0.8))
    assert ahead_m(looked_at(evenly_lit)[1]) < 1.15 - 0.25 * np.sqrt(2) + 0.02


def test_a_ball_is_a_dome_and_a_box_whose_outline_matches_raggedly_is_none():
    wall, ball = block((4, 5), (-9, 9), (0, 9), LOOK), block((2, 3.4), (-0.7, 0.7), (-0.1, 1.1), PALE, Shape.ELLIPSOID)
    box = replace(ROOM, solids=(wall, block((1.2, 1.6), (-0.2, 0.2), (0.2, 0.6), replace(PALE, albedo=0.2))))
    assert surveyed(replace(ROOM, solids=(wall, ball)))["dome"].sum() > 100
    assert max(surveyed(box, seed=seed, noise_grey=2)["dome"].sum() for seed in range(8)) < 10


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize("legs_m", [0.0, 0.14])
def test_one_end_of_a_plain_sofa_shows_how_high_its_legs_are(legs_m, cameras):
    sofa = place([block((0, 0.1), (-0.45, 1.5), (legs_m, 0.9), PALE)], 0.9, 0, 0.4)
    world = replace(ROOM, solids=(block((4, 5), (-9, 9), (0, 9), LOOK), *sofa))
    assert 0.7 < ahead_m(looked_at(world, cameras)[1]) < 0.95


def test_a_post_before_a_plain_wall_is_not_its_end():
    wall, post = block((1.6, 2), (-9, 9), (0, 5), PALE), block((0.9, 0.93), (-0.42, -0.39), (0, 1), LOOK)
    assert ahead_m(looked_at(replace(ROOM, solids=(wall, post)))[1]) > 1.3


def test_the_shading_of_a_far_wall_does_not_round_what_shows_of_it_over_a_low_thing():
    wall, low = block((3, 4), (-9, 9), (0, 9), PALE), block((0.7, 0.8), (-0.1, 0.1), (0, 0.3), LOOK)
    posts = [block((2.5, 2.6), (y - 0.2, y + 0.2), (0, 5), LOOK) for y in (-1.2, 1.2)]
    over = looked_at(replace(ROOM, solids=(wall, low, *posts)), vignette=0.6)[0].surveyor.cells[5:20, 42:48]
    assert over["disparity_px"].min() > 20 and not over["bulge_m"].any()


def test_a_softly_lit_shade_stands_out_from_its_rim():
    shade = block((0.4, 0.62), (-0.11, 0.11), (0.31, 0.48), PALE, Shape.ELLIPSOID)
    assert 0.3 < ahead_m(looked_at(replace(with_solids(shade), ambient=0.7))[1]) < 0.42


def test_a_black_leg_is_round_though_noise_hides_its_shading():
    leg = block((0.45, 0.63), (-0.09, 0.09), (0, 1), replace(PALE, albedo=0.03), Shape.CYLINDER)
    world = replace(ROOM, solids=(block((4, 5), (-9, 9), (0, 9), LOOK), leg), ambient=0.9)
    assert 0.33 < ahead_m(looked_at(world)[1]) < 0.46


def test_a_far_pattern_that_a_jamb_hides_from_the_right_camera_does_not_hang_in_the_doorway():
    bricks = block((3.98, 4), (-9, -1.7), (0, 5), replace(LOOK, albedo=0.7, period_m=0.5))
    jambs = [block((0.9, 1), sorted((y, 3 * y)), (0, 2), LOOK) for y in (-0.475, 0.475)]
    world = replace(ROOM, solids=(block((4, 5), (-9, 9), (0, 5), PALE), bricks, *jambs))
    assert looked_at(world)[0].surveyor.cells["disparity_px"][2:22, 30:65].max() < 10


@pytest.mark.parametrize("rail", [False, True])
def test_the_far_rim_of_a_plain_floor_is_no_rail_between_two_posts(rail):
    posts = [block((0.9, 0.95), (y - 0.04, y + 0.04), (0, 1), LOOK) for y in (-0.3, 0.3)]
    rails = [block((0.9, 0.93), (-0.3, 0.3), (0.21, 0.25), replace(PALE, albedo=0.55))] * rail
    floor = replace(ROOM.floor, surface=replace(PALE, contrast=0.012, period_m=0.5))
    world = replace(ROOM, floor=floor, solids=(block((4, 5), (-9, 9), (0, 9), LOOK), *posts, *rails))
    assert (ahead_m(looked_at(world, 2, noise_grey=2)[1], 0.2) < 1) == rail
