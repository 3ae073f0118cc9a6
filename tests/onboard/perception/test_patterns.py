"""Fine upright patterns that hang 1.4 m ahead, from wall to wall. Stereo matches them a period too far."""

from dataclasses import replace

import numpy as np
import pytest

from onboard import Reason, Rig
from onboard.kernels.host import HostLauncher
from onboard.kernels.survey import Source, repeating
from tests.support.sights import DARK, LOOK, PALE, ROOM, ahead_m, swaying, watching, with_solids
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.furniture import block, place
from tools.simulator.world import Surface


def stripes(pitch_m):
    return Surface("stripes", 0, 8 * pitch_m, albedo=0.5, contrast=0.3)


def panel(pitch_m=0.045, yaw_rad=0.0):
    return with_solids(*place([block((0, 0.05), (-4, 4), (0.35, 0.8), stripes(pitch_m))], 1.4, 0, yaw_rad))


def walk(world, bodies, cameras):
    """After each frame, where the map has the nearest thing ahead, and the result."""
    results = [result for _, result in watching(world, bodies, cameras)]
    return [ahead_m(result.observation.obstacles.points, 0.1) for result in results], results


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize(("pitch_m", "yaw_rad"), [(0.045, 0), (0.035, 0.2)])
def test_a_pattern_that_stereo_matches_too_far_is_placed_by_its_growing_period(pitch_m, yaw_rad, cameras):
    placed_m, results = walk(panel(pitch_m, yaw_rad), swaying(0.6), cameras)
    assert np.median(results[-1].disparity[40:70, 120:200]) < 0.5 * 10.8 * (cameras - 1) / 0.8
    assert 1.2 < placed_m[-1] < 1.42


def test_so_it_is_on_a_winding_way():
    bodies = [Body(pose=(0.04 * frame, 0, 0.35 * np.sin(0.6 * frame))) for frame in range(14)]
    assert 1.2 < walk(panel(), bodies, 2)[0][-1] < 1.42


def test_it_stays_while_the_way_walked_is_forgotten():
    world, bodies, placed_m = panel(), swaying(0.6), []
    for frame, (pipeline, result) in enumerate(watching(world, bodies + bodies[-1:] * 8, 2)):
        if frame >= len(bodies) - 1:
            pipeline.surveyor.reset()
            placed_m.append(ahead_m(result.observation.obstacles.points, 0.1))
    assert not pipeline.surveyor.cells["loomed"].any() and max(placed_m) < 1.42


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_far_pattern_with_the_same_period_is_left_there(cameras):
    blind = block((5.6, 5.65), (-4, 4), (0.5, 2.3), stripes(0.18))
    assert walk(with_solids(blind), swaying(0.6), cameras)[0][-1] > 3


def test_a_pole_before_a_pattern_keeps_its_place():
    world = panel()
    world = replace(world, solids=(*world.solids, block((1.1, 1.13), (-0.015, 0.015), (0.2, 1.0), DARK)))
    assert 0.95 < walk(world, swaying(0.5), 3)[0][-1] < 1.12


def test_pairs_that_match_other_repeats_blame_no_camera():
    wall = with_solids(block((1.4, 1.5), (-4, 4), (0, 3), stripes(0.032)))
    reasons = {result.observation.fault for result in walk(wall, swaying(1.0), 3)[1]}
    assert not reasons & {Reason.CAMERA_KNOCKED, Reason.CAMERAS_SWAPPED}


@pytest.mark.parametrize(("look", "least", "most"), [(stripes(0.06), 0.95, 1), (LOOK, 0, 0.1), (DARK, 0, 0)])
def test_only_a_pattern_repeats(look, least, most):
    world = replace(ROOM, solids=(block((1, 1.1), (-4, 4), (0, 3), look),))
    left = Cameras(Rig.ideal(), Sensor(), np.random.default_rng(0)).capture(world, Body())[0]
    assert least <= repeating(HostLauncher(threads=1), left, 4)[:150].mean() <= most


@pytest.mark.parametrize("shape", [(3, 5), (41, 67), (203, 322)])
def test_a_view_of_any_size_is_marked(shape):
    view = np.tile(np.arange(shape[1]) // 4 % 2 * 200, (shape[0], 1)).astype(np.uint8)
    marks = repeating(HostLauncher(threads=1), view, min(4, *shape))
    assert marks.shape == shape and marks.all() == (shape[1] > 300)


def ribs(distance_m, pitch_m, lowest_m):
    heights_m = np.arange(lowest_m, lowest_m + 30 * pitch_m, pitch_m).tolist()
    sheet = block((distance_m + 0.002, distance_m + 0.03), (-4, 4), (lowest_m, 3), replace(DARK, albedo=0.5))
    return with_solids(
        sheet, *(block((distance_m, distance_m + 0.002), (-4, 4), (z, z + pitch_m / 2), DARK) for z in heights_m)
    )


@pytest.mark.parametrize("cameras", [2, 3])
def test_level_ribs_are_placed_by_their_period_too(cameras):
    assert 1.1 < walk(ribs(1.4, 0.03, 0.33), swaying(0.6), cameras)[0][-1] < 1.42


@pytest.mark.parametrize("shutter", [(5.6, 0.12, 0.4), (1.4, 0.03, 0.7)], ids=["far off", "over the height band"])
def test_but_not_those_that_are_out_of_the_way(shutter):
    assert walk(ribs(*shutter), swaying(0.6), 3)[0][-1] > 3


def test_near_bars_do_not_place_a_far_pattern_beside_them():
    bars = [block((1.4, 1.42), (y, y + 0.03), (0, 2), DARK) for y in (-0.5, -0.6, -0.7)]
    wall = block((5.7, 5.8), (-4, 4), (0, 9), replace(DARK, albedo=0.8))
    world = with_solids(block((5.6, 5.65), (-1.5, 4), (0, 3), stripes(0.2)), wall, *bars)
    assert not any(seen.surveyor.cells["loomed"][:, :40].any() for seen, _ in watching(world, swaying(0.6), 2))


@pytest.mark.parametrize("albedo", [0.15, 0.9 * LOOK.albedo], ids=["dark", "nearly as bright as the wall"])
def test_fine_level_slats_before_a_busy_wall_are_placed_by_their_period(albedo):
    look = replace(DARK, albedo=albedo)
    slats = [block((1.4, 1.41), (-4, 4), (z, z + 0.014), look) for z in np.arange(0.35, 1.5, 0.032).tolist()]
    world = with_solids(block((4, 5), (-9, 9), (0, 9), LOOK), *slats)
    assert 1.15 < walk(world, swaying(0.55), 2)[0][-1] < 1.42


def test_stripes_on_the_floor_are_no_slats():
    rows_m = [(1.5, 1.7), (1.95, 2.3), (2.8, 3.55)]
    stripes = [block(span_m, (-4, 4), (-0.01, 0.002), DARK) for span_m in rows_m]
    world = replace(
        ROOM, floor=replace(ROOM.floor, surface=PALE), solids=(block((4.5, 6), (-9, 9), (0, 9), DARK), *stripes)
    )
    for pipeline, _ in watching(world, swaying(0.8), noise_grey=2):
        assert not (pipeline.surveyor.cells["loomed"] & (pipeline.surveyor.cells["source"] == Source.HANGING)).any()
