import math
from dataclasses import replace

import numpy as np
import pytest

from onboard import Pipeline, Rig
from onboard.kernels.survey import Source
from onboard.perception.survey import Surveyor
from tests.support.sights import DARK, LIGHT, LOOK, ROOM, looked_at, surveyed, with_solids
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.furniture import block, place
from tools.simulator.world import Shape, Solid, Surface

LANDING = block((-9, 1), (-9, 9), (-3, 0), LOOK)


def nearest_obstacle_m(world, attitude=(0, 0), reported=None, rig=None, frames=2, **settings):
    rig = rig or Rig.ideal()
    pipeline, cameras = Pipeline(rig, **settings), Cameras(rig, Sensor(), np.random.default_rng(0))
    for frame in range(frames):
        result = pipeline.step(
            cameras.capture(world, Body(attitude=attitude)), frame / 10, attitude=reported or attitude
        )
    x, y = result.observation.obstacles.points.position_m[:2]
    return x[np.abs(y) < 0.5].min(initial=math.inf)


@pytest.mark.parametrize(
    ("attitude", "reported"), [((0.1, 0.12), None), ((-0.1, -0.08), None), ((0.04, 0.06), (0.001, 0))]
)
def test_the_floor_is_no_obstacle_under_roll_and_pitch_even_if_they_are_misreported(attitude, reported):
    assert nearest_obstacle_m(ROOM, attitude, reported) > 2.5


@pytest.mark.parametrize("degrees", [5, 8, -8])
def test_near_by_a_gentle_ramp_is_floor_whether_it_rises_or_falls(degrees):
    slope = math.radians(degrees)
    ramp = Solid(
        Shape.BOX, (1 + 3 * math.cos(slope), 0, 3 * math.sin(slope) - 0.05), (3, 4, 0.05), LOOK, (0, -slope, 0)
    )
    walls = (replace(wall, surface=LOOK) for wall in ROOM.solids)  # A blank one may be taken to stand on the crest.
    assert nearest_obstacle_m(replace(ROOM, floor=LANDING, solids=(*walls, ramp))) > 2


@pytest.mark.parametrize(
    ("heights_m", "counts"), [((0, 0.05), False), ((0, 0.13), True), ((0.55, 0.7), True), ((0.68, 0.8), False)]
)
def test_only_the_height_band_counts(heights_m, counts):
    found_m = nearest_obstacle_m(with_solids(block((1.0, 1.3), (-0.6, 0.6), heights_m, LOOK)))
    assert found_m == pytest.approx(1.0, abs=0.08) if counts else found_m > 2.5


def test_a_mount_that_is_forward_high_and_tilted_is_allowed_for():
    rig = Rig.ideal(height_m=0.4).model_copy(update={"forward_m": 0.25, "pitch_rad": 0.25})
    assert nearest_obstacle_m(with_solids(block((1.0, 1.3), (-0.6, 0.6), (0, 0.4), LOOK)), rig=rig) == pytest.approx(
        1.0, abs=0.05
    )


@pytest.mark.parametrize(("fall_m", "allowed_m", "edge"), [(0.05, 0.1, False), (0.25, 0.1, True), (0.25, 0.4, False)])
def test_a_step_down_is_an_edge_if_it_is_deeper_than_the_setting(fall_m, allowed_m, edge):
    world = replace(with_solids(block((1, 9), (-9, 9), (-3, -fall_m), LOOK)), floor=LANDING)
    found_m = nearest_obstacle_m(world, max_step_down_m=allowed_m)
    assert found_m == pytest.approx(1.0, abs=0.1) if edge else found_m > 2.5


def test_neither_a_black_mat_nor_a_reflection_is_an_edge():
    mat, post = (
        block((0.9, 1.5), (-1, 1), (0, 0.002), Surface(albedo=0.03, contrast=0)),
        block((2.7, 3), (-0.5, 0.5), (0, 1), LOOK),
    )
    assert (
        nearest_obstacle_m(with_solids(mat)) > 2.5 and nearest_obstacle_m(replace(with_solids(post), polish=0.3)) > 2.4
    )


@pytest.mark.parametrize("albedo", [0.2, 0.5])
@pytest.mark.parametrize("fall_m", [0.0, 0.9], ids=["a mat", "a hole"])
def test_a_plain_hole_in_a_plain_floor_is_found_by_its_corner_in_any_light(albedo, fall_m):
    floor, dim, dimmer = (Surface(albedo=albedo * share, contrast=0) for share in (1, 0.68, 0.55))
    spans = ((-9, 0), (-9, 9)), ((0.5, 9), (-9, 9)), ((0, 0.5), (-9, -0.25)), ((0, 0.5), (0.25, 9))
    walls = block((0.5, 0.6), (-0.3, 0.3), (-1, -0.004), dimmer), block((0, 0.6), (-0.35, -0.25), (-1, -0.004), dim)
    bottom = block((0, 0.5), (-0.25, 0.25), (-1, -fall_m), dimmer)
    near, *rest = place([*(block(*span, (-0.004, 0), floor) for span in spans), *walls, bottom], 1.0, -0.15, 0.7)
    found_m = nearest_obstacle_m(
        replace(ROOM, floor=near, solids=(*rest, block((4, 5), (-9, 9), (0, 5), LOOK)), ambient=1)
    )
    assert found_m == pytest.approx(0.9, abs=0.1) if fall_m else found_m > 2.5


@pytest.mark.parametrize("heights_m", [(0, 3), (0.38, 0.5)], ids=["a wall, by its foot", "a bar, by its ends"])
def test_a_plain_thing_is_placed(heights_m):
    plain = block((1.0, 1.1), (-0.4, 0.4), heights_m, Surface(albedo=0.8, contrast=0))
    assert nearest_obstacle_m(with_solids(plain)) == pytest.approx(1.0, abs=0.12)


def test_a_plain_cabinet_on_short_feet_is_no_nearer_than_its_worst_case():
    cabinet = place([block((0, 0.6), (0, 0.6), (0.03, 1.8), Surface(albedo=0.8, contrast=0))], 0.8, 0, -0.7)
    world = replace(with_solids(*cabinet), ambient=1)
    assert 0.7 < looked_at(world)[1].worst_m[0].min() <= 0.8


def test_a_plain_bar_that_slants_away_is_not_placed_at_its_nearer_end():
    bar = Solid(Shape.BOX, (1.1, 0, 0.44), (0.02, 0.4, 0.06), Surface(albedo=0.8, contrast=0), (0, 0, 0.3))
    world = with_solids(bar)
    x, y = looked_at(world)[1].position_m[:2]
    assert x[np.abs(y + 0.25) < 0.05].min() == pytest.approx(1.16, abs=0.08)


def test_a_far_walls_reflection_is_no_edge_when_the_floor_near_by_slopes():
    slope = 0.04
    near = Solid(Shape.BOX, (0.8, -0.5, 0.8 * slope - 0.05), (0.8, 0.5, 0.05), LOOK, (0, -slope, 0))
    wall = block((5, 5.1), (-9, 9), (0, 5), replace(LOOK, period_m=3, contrast=0.5))
    floor = replace(ROOM.floor, surface=Surface(albedo=0.5, contrast=0))
    assert nearest_obstacle_m(replace(ROOM, floor=floor, solids=(near, wall), polish=0.25)) > 2.5


@pytest.mark.parametrize(("dirt", "found"), [(0.1, True), (0.0, False)])
def test_three_cameras_find_a_pane_by_dirt_that_is_too_faint_to_match(dirt, found):
    pane = block((0.8, 0.806), (-3, 3), (0, 2), Surface("rough", 1, 1.0, albedo=0.03, contrast=dirt * 4))
    found_m = nearest_obstacle_m(replace(ROOM, glass=pane), frames=3)
    assert found_m == pytest.approx(0.8, abs=0.15) if found else found_m > 2.5


def free_ahead_m(floor, solids, noise_grey):
    rig, world = Rig.ideal(), replace(ROOM, floor=block((-9, 9), (-9, 9), (-1, 0), floor), solids=solids)
    images = Cameras(rig, Sensor(noise_grey=noise_grey), np.random.default_rng(0)).capture(world, Body())
    x, y = Pipeline(rig).step(images).observation.obstacles.seen_frontier_m
    return x[(np.abs(y) < 0.1) & (x > 0.2)].min()


def test_where_nothing_matches_a_wall_whose_foot_slants_shows_the_floor_but_a_painted_slant_does_not():
    wall = Solid(Shape.BOX, (2, 0, 1), (0.05, 19, 3), DARK, (0, 0, 0.7))
    paint = Solid(Shape.BOX, (0.5, 0, 1.22), (0.001, 3, 1), DARK, (0.15, 0, 0))
    assert free_ahead_m(LIGHT, (wall,), 4) > 1.3
    assert free_ahead_m(LIGHT, (block((0.51, 0.6), (-9, 9), (0, 3), LIGHT), paint), 4) < 0.55


@pytest.mark.parametrize(("contrast", "shown"), [(0.02, True), (0.0, False)])
def test_a_grain_that_is_too_faint_to_match_shows_the_floor(contrast, shown):
    floor, wall = Surface("rough", 1, 0.5, albedo=0.7, contrast=contrast), block((4, 5), (-9, 9), (0, 5), DARK)
    assert (free_ahead_m(floor, (wall,), 2) > 2) == shown


@pytest.mark.parametrize("fall_m", [0.0, 0.5])
def test_a_wall_whose_foot_is_below_the_floor_shows_that_the_plain_ground_before_it_is_lower(fall_m):
    wall = Solid(Shape.BOX, (6, 0, 0), (0.05, 19, 3), replace(LOOK, albedo=0.3, period_m=4), (0, 0, 0.6))
    ground = block((1, 19), (-19, 19), (-3, -fall_m), LIGHT)
    found_m = nearest_obstacle_m(replace(ROOM, floor=replace(LANDING, surface=LIGHT), solids=(wall, ground)))
    assert found_m < 1 if fall_m else found_m > 2.5


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("floor_beyond", [True, False], ids=["a mat", "a drop"])
def test_floor_that_is_matched_beside_a_blank_of_another_brightness_does_not_show_it_to_be_floor(floor_beyond, side):
    look = replace(LOOK, albedo=0.25)
    (landing,) = place([block((-9, 0), (-9, 9), (-3, 0), look)], 0.6, 0.0, side * 1.0)
    mat = block((-9, 1.2), (-9, 9), (-3, -0.002), LIGHT), block((1.2, 9), (-9, 9), (-3, -0.002), look)
    ground = mat if floor_beyond else (block((-9, 9), (-9, 9), (-3, -1.0), LIGHT),)
    world = replace(ROOM, floor=landing, solids=(*ground, block((4, 5), (-9, 9), (-3, 5), DARK)))
    assert ((surveyed(world)["source"][-1] == Source.PLAIN).sum() > 15) == floor_beyond


@pytest.mark.parametrize("floor_beyond", [True, False], ids=["a mat", "a drop"])
def test_a_blank_that_runs_from_the_floors_end_to_the_horizon_is_not_bare_floor(floor_beyond):
    look = replace(LOOK, albedo=0.25)
    (landing,) = place([block((-9, 0), (-9, 9), (-3, 0), look)], 1.0, 0.0, 0.8)
    mat = block((-9, 1.9), (-9, 9), (-3, -0.002), LIGHT), block((1.9, 9), (-9, 9), (-3, -0.002), look)
    ground = mat if floor_beyond else (block((-9, 9), (-9, 9), (-3, -1.0), LIGHT),)
    world = replace(ROOM, floor=landing, solids=(*ground, block((4, 5), (-9, 9), (-3, 5), LIGHT)), ambient=1)
    blank = surveyed(world)[34:38, 30:50]
    assert (blank["bare"] | (blank["source"] == Source.PLAIN)).any() == floor_beyond


def test_any_number_of_threads_gives_the_same_bound_and_cells_and_map():
    pane = block((0.8, 0.806), (-3, 3), (0, 2), Surface("rough", 1, 1.0, albedo=0.03, contrast=0.4))
    images = Cameras(Rig.ideal(), Sensor(), np.random.default_rng(0)).capture(replace(ROOM, glass=pane), Body())

    def seen(threads):
        pipeline = Pipeline(Rig.ideal(), threads=threads)
        result = [pipeline.step(images, frame / 10) for frame in range(3)][-1]
        return (
            result.worst_disparity,
            pipeline.surveyor.cells["disparity_px"],
            result.observation.obstacles.points.worst_m,
            result.observation.obstacles.seen_frontier_m,
        )

    alone = seen(1)
    assert (alone[2][0] < 1).any()
    assert all(np.array_equal(a, b) for threads in (2, 5) for a, b in zip(alone, seen(threads), strict=True))


def pit_cells(world, cameras=3, seed=0, **sensor):
    cells = surveyed(world, cameras, seed=seed, **sensor)
    return np.count_nonzero((cells["pit_m"] > 0) & (cells["pit_m"] < 3) & (cells["brink_grey"] == 0))


def test_a_white_floor_that_clips_sooner_in_another_camera_is_no_edge():
    white = replace(ROOM, floor=replace(ROOM.floor, surface=Surface(albedo=1, contrast=0)))
    assert not any(pit_cells(white, seed=seed, exposure=1.1, vignette=0.25) for seed in range(6))


def test_a_mats_nearly_level_rim_is_no_edge_when_the_views_are_a_little_misaligned():
    world = with_solids(*place([block((0, 0.6), (-2, 2), (0, 0.002), Surface(albedo=0.03, contrast=0))], 0.9, 0, 0.3))
    assert not any(pit_cells(world, 2, seed, misalignment_rad=0.001) for seed in range(6))


def test_upright_planks_that_run_on_down_into_a_drop_are_not_their_own_reflection():
    wall = Solid(Shape.BOX, (6, 0, 0), (0.05, 9, 9), Surface("bricks", 1, 4, 0.5, 0.3), (math.pi / 2, 0, 0))
    assert pit_cells(replace(ROOM, floor=LANDING, solids=(wall,))) > 300


@pytest.mark.parametrize(("cameras", "yaw_rad"), [(2, 0), (3, 0.5)])
def test_the_faint_reflection_of_an_underside_is_no_edge(cameras, yaw_rad):
    black, floor = Surface(albedo=0.03, contrast=0), replace(ROOM.floor, surface=Surface(albedo=0.5, contrast=0))
    seat, slats = (
        block((0, 0.7), (-0.6, 0.6), (0.12, 0.6), black),
        block((0.01, 0.69), (-0.59, 0.59), (0.115, 0.13), LOOK),
    )
    world = replace(with_solids(*place([seat, slats], 1.1, 0, yaw_rad)), floor=floor, polish=0.1, ambient=1)
    assert not pit_cells(world, cameras)


@pytest.mark.parametrize(
    ("albedo", "far_edge_m", "kept"),
    [(0.8, 9, True), (0.3, 9, False), (0.8, 1.8, False)],
    ids=["another look", "nearly the floor's", "a mat"],
)
def test_a_blank_that_a_plain_floor_gives_way_to_is_remembered_as_a_wall(albedo, far_edge_m, kept, monkeypatch):
    surveys, survey = [], Surveyor.survey
    monkeypatch.setattr(Surveyor, "survey", lambda *given: surveys.append(survey(*given)) or surveys[-1])
    landing = block((-9, 1), (-9, 9), (-3, 0), Surface("rough", 1, 1.0, albedo=0.22, contrast=0.04))
    blank = block((1, far_edge_m), (-9, 9), (-3, -0.002), replace(LIGHT, albedo=albedo))
    beyond = block((1, 9), (-9, 9), (-3, -0.004), replace(LIGHT, albedo=0.22)), block((6, 7), (-9, 9), (-3, 5), LOOK)
    world = replace(ROOM, floor=landing, solids=(blank, *beyond), ambient=1)
    nearest_obstacle_m(world, rig=Rig.ideal(baseline_m=0.05, cameras=2))
    rays = surveys[-1].ends[32:36, 30:50]
    assert (rays["layer"] > 0).mean() > 0.5 and (rays["wall"].mean() > 0.5) == kept


@pytest.mark.parametrize("seam", [True, False])
def test_a_seam_that_crosses_part_of_a_plain_floor_beyond_a_sill_speaks_for_all_of_it(seam):
    sill, plain = block((-9, 0.8), (-9, 9), (-3, 0), LOOK), block((0.8, 9), (-9, 9), (-3, -0.002), LIGHT)
    seams = place([block((0, 0.9), (-0.02, 0.02), (-0.1, 0), DARK)], 1.0, -0.6, 0.5) * seam
    wall = block((6, 7), (-9, 9), (-3, 5), LOOK)
    world = replace(ROOM, floor=sill, solids=(plain, wall, *seams))
    assert surveyed(world)["brink_grey"][:, 20:40].any() != seam


@pytest.mark.parametrize("albedo", [LIGHT.albedo, 0.5], ids=["the same floor", "another brightness"])
def test_plain_floor_is_joined_to_matched_floor_beside_it_unless_an_outline_parts_them(albedo):
    grain = block((-9, 9), (-9, -0.15), (-3, 0.001), Surface("rough", 1, 0.5, albedo=albedo, contrast=0.04))
    world = replace(
        ROOM, floor=replace(ROOM.floor, surface=LIGHT), solids=(grain, block((4, 5), (-9, 9), (0, 5), LOOK))
    )
    ahead = surveyed(world)[38:48, 20:40]
    assert (ahead["source"] == Source.PLAIN).mean() > 0.8
    assert ahead["joined"].mean() == pytest.approx(float(albedo == LIGHT.albedo), abs=0.2)


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_shallow_holes_far_wall_does_not_tilt_the_floor(cameras):
    bottom, beyond = block((0.7, 1.35), (-9, 9), (-3, -0.15), LOOK), block((1.35, 9), (-9, 9), (-3, 0), LOOK)
    world = replace(with_solids(bottom, beyond), floor=block((-9, 0.7), (-9, 9), (-3, 0), LOOK))
    cells = surveyed(world, cameras)
    assert abs(cells["rise"][24:26, 40].mean()) < 0.015 and np.count_nonzero(cells["pit_m"]) > 400


def test_an_edge_is_found_through_a_pane_and_the_pane_too():
    pane = block((0.6, 0.606), (-3, 3), (0, 2), Surface("rough", 1, 1.0, albedo=0.03, contrast=0.4))
    below, wall = block((-9, 9), (-9, 9), (-3, -0.6), LOOK), block((5, 6), (-9, 9), (-3, 5), LOOK)
    points = looked_at(replace(ROOM, floor=LANDING, solids=(below, wall), glass=pane), frames=4)[1]
    x, y = points.position_m[:2]
    nearest_m = [x[(np.abs(y) < 0.3) & (points.drop == drop)].min(initial=np.inf) for drop in (False, True)]
    assert nearest_m == pytest.approx([0.6, 1.0], abs=0.08)
