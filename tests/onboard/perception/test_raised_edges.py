"""Plain, level things that cross the whole view, 1.4 m ahead. Only their looming places them."""

from dataclasses import replace

import numpy as np
import pytest

from onboard import Pipeline, Rig
from tests.support.sights import DARK, LOOK, PALE, ROOM, ahead_m, walked_up, watching
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.furniture import block

FAR_WALL = block((7, 8), (-12, 12), (0, 2.5), LOOK)
BLANK_WALL = block((7, 8), (-12, 12), (0, 9), PALE)


def shelf(heights_m=(0.45, 0.55), deep_m=0.3, look=DARK, wall=BLANK_WALL):
    return replace(ROOM, solids=(wall, block((1.4, 1.4 + deep_m), (-9, 9), heights_m, look)), ambient=1)


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize("heights_m", [(0, 0.15), (0.14, 0.22)], ids=["a board", "a plank"])
def test_a_low_plain_thing_from_wall_to_wall_is_placed_by_its_looming(heights_m, cameras):
    world = replace(ROOM, solids=(FAR_WALL, block((1.4, 1.43), (-9, 9), heights_m, DARK)))
    assert 1.25 < ahead_m(walked_up(world, cameras, 0.95).points, 0.2) < 1.42


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_mat_is_not(cameras):
    world = replace(ROOM, solids=(FAR_WALL, block((1.4, 2.4), (-9, 9), (-0.01, 0.002), DARK)))
    assert ahead_m(walked_up(world, cameras, 0.95).points, 0.2) > 2.4


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize("wall", [BLANK_WALL, FAR_WALL], ids=["a blank wall", "a textured wall"])
def test_a_shelf_is_placed_by_its_front(wall, cameras):
    assert 1.15 < ahead_m(walked_up(shelf(wall=wall), cameras, 0.85).points, 0.2) < 1.42


def test_so_is_one_that_is_as_bright_as_the_pattern_behind_it():
    world = shelf(look=replace(LOOK, contrast=0.0), wall=replace(FAR_WALL, half_size_m=(0.5, 12, 6)))
    assert 1.1 < ahead_m(walked_up(world, 3, 0.85).points, 0.2) < 1.42


def test_the_only_edge_in_view_may_be_the_back_of_an_underside():
    assert 1.0 < ahead_m(walked_up(shelf((0.45, 3), deep_m=0.4), 3, 0.9).points, 0.2) < 1.42


def test_the_wall_over_a_textured_shelf_is_not_taken_for_an_underside():
    world = shelf((0.3, 0.42), look=LOOK)
    assert 1.25 < ahead_m(walked_up(world, 3, 0.9).points, 0.2) < 1.42


def test_one_that_is_over_the_height_band_is_no_obstacle():
    assert ahead_m(walked_up(shelf((0.68, 0.72)), 3, 0.9).points, 0.2) > 3


def test_nor_is_a_far_band_that_first_shows_where_the_shelf_does():
    band = block((6.98, 7), (-12, 12), (1.05, 1.55), DARK)
    assert ahead_m(walked_up(replace(ROOM, solids=(BLANK_WALL, band)), 3, 0.9).points, 0.2) > 3


@pytest.mark.parametrize("forgets", [False, True])
def test_a_reset_forgets_the_edges(forgets):
    for frame, (pipeline, _) in enumerate(watching(shelf(), [Body(pose=(0.05 * i, 0, 0)) for i in range(15)])):
        if forgets and frame == 13:
            pipeline.reset()
    assert pipeline.surveyor.cells["loomed"].any() != forgets


def test_a_shelf_that_was_first_placed_too_near_takes_the_later_placing():
    bodies = [Body(pose=(0.05 * frame, 0, 0), attitude=(0, 0.0018 * min(frame - 9, 0))) for frame in range(19)]
    walk = watching(shelf((0.45, 0.5)), bodies, reported=(0, 0))  # The error in the attitude fades.
    placed_m = [ahead_m(result.observation.obstacles.points, 0.2) for _, result in walk]
    assert min(placed_m) < 1.1 and 1.2 < placed_m[-1] < 1.42


def test_noise_in_the_attitude_does_not_bias_the_placing():
    rng, world, placed_m = np.random.default_rng(0), shelf((0.45, 0.5), deep_m=0.02), []
    eyes = Cameras(Rig.ideal(), Sensor(), rng)
    walk = [((x_m, 0, 0), eyes.capture(world, Body(pose=(x_m, 0, 0)))) for x_m in np.arange(0, 0.86, 0.05).tolist()]
    for _ in range(6):
        pipeline = Pipeline(Rig.ideal())
        for frame, (pose, images) in enumerate(walk):
            pipeline.step(images, frame / 10, pose, tuple(rng.normal(0, 0.004, 2)), desired=(0.5, 0))
        cells = pipeline.surveyor.cells[:, 40]
        placed_m.append(0.85 + pipeline.rig.disparity_at_1m_px / cells["disparity_px"][cells["loomed"] > 0].max())
    assert np.mean(placed_m) == pytest.approx(1.4, abs=0.04) and np.ptp(placed_m) < 0.1


def test_a_shelf_that_is_met_on_a_gentle_curve_is_placed_too():
    bodies = [Body(pose=(5 * np.sin(rad), 5 * (1 - np.cos(rad)), rad)) for rad in np.arange(18) / 100]
    *_, (_, result) = watching(shelf(), bodies, desired=(0.5, 0.1))
    assert 1.1 < ahead_m(result.observation.obstacles.points, 0.3) < 1.42


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize(("albedo", "least_m", "most_m"), [(0.79, 0.85, 1.42), (0.81, 0.85, 1.42), (0.8, 3, np.inf)])
def test_a_shelf_within_two_grey_levels_of_the_wall_is_placed_unless_it_is_just_as_bright(
    albedo, least_m, most_m, cameras
):
    world = shelf(look=replace(PALE, albedo=albedo))
    assert least_m < ahead_m(walked_up(world, cameras, 0.85).points, 0.2) <= most_m


def test_a_band_as_faint_on_a_far_wall_is_no_obstacle():
    band = block((6.98, 7), (-12, 12), (1.05, 1.55), replace(PALE, albedo=0.79))
    assert ahead_m(walked_up(replace(ROOM, solids=(BLANK_WALL, band), ambient=1), 3, 0.9).points, 0.2) > 3
