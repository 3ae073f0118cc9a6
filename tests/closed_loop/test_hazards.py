"""Edges, glass, sensors that lie, and sidesteps. Each is also run without the thing that it is named for."""

from dataclasses import replace

import numpy as np
import pytest

from onboard import Pipeline, Reason, Rig
from tests.support.images import rendered
from tools.simulator.cameras import Cameras, Sensor
from tools.simulator.episode import Conditions, run_episode
from tools.simulator.furniture import room
from tools.simulator.scenes import Scene
from tools.simulator.trials import Trial, draw, run_trial

EMPTY = Scene(room(np.random.default_rng(0), []), ((2.5, (0.4, 0.0)),))


def test_it_stops_at_stairs_unless_it_may_step_down_so_far():
    scene, _, conditions = draw(trial := Trial("trainer off", "stairs", 1, cameras=2))
    score, allowed = run_trial(trial), run_episode(scene, Pipeline(trial.rig, max_step_down_m=5), conditions)
    assert -0.02 <= score.least_gap_m <= 0.2 and "DROP_OFF" in score.reasons and allowed[-1].clearance_m < 0.1


@pytest.mark.parametrize("seed", [22, 45], ids=["nearly clipped", "with only a far wall on it"])
def test_it_stops_above_a_plain_floor(seed):
    score = run_trial(Trial("trainer off", "platform", seed, cameras=2))
    assert -0.02 <= score.least_gap_m <= 0.2 and "DROP_OFF" in score.reasons


@pytest.mark.parametrize(
    ("seed", "cameras"), [(2, 2), (9007, 3), (15, 3)], ids=["no drop", "no low thing", "no kerb after all"]
)
def test_it_crosses_a_black_mat_that_has_floor_beyond_it(seed, cameras):
    assert run_trial(Trial("trainer off", "dark mat", seed, cameras)).progress > 0.9


def test_it_stops_at_a_smudged_door_and_walks_through_the_same_frame_with_no_glass():
    scene, _, conditions = draw(trial := Trial("trainer off", "glass door", 1))
    opened = replace(scene, world=replace(scene.world, glass=None), goal_m=2.2)
    assert (
        run_trial(trial).least_gap_m >= 0 and run_episode(opened, Pipeline(trial.rig), conditions)[-1].body.pose[0] > 2
    )


@pytest.mark.parametrize("seed", [9000, 10001, 34004, 36003], ids=["stripes", "tiles", "bold tiles", "large tiles"])
def test_a_far_patterned_wall_is_not_taken_for_a_pane(seed):
    assert run_trial(Trial("trainer off", "open floor", seed)).progress > 0.9


def test_nor_does_a_pair_take_a_corridors_streaky_walls_for_one():
    assert run_trial(Trial("trainer off", "corridor", 109, cameras=2)).progress > 0.9


@pytest.mark.parametrize(("seed", "cameras"), [(36006, 3), (23, 2)])
def test_it_stops_at_a_faint_pane_and_stays_there(seed, cameras):
    assert run_trial(Trial("trainer off", "glass door", seed, cameras)).least_gap_m >= 0


def test_a_pane_that_a_pair_first_places_too_near_does_not_hold_it_there():
    assert 0 <= run_trial(Trial("trainer off", "glass", 38005, cameras=2)).final_gap_m < 0.15


def test_matched_dirt_above_the_view_goes_with_its_door():
    assert run_trial(Trial("trainer off", "glass door opens", 4)).passed


def test_a_plain_step_is_kept_while_its_top_edge_is_being_placed():
    assert run_trial(Trial("trainer off", "plain step", 36003, cameras=2)).least_gap_m >= 0


def test_a_low_plain_thing_is_remembered_once_its_foot_has_left_the_view():
    assert run_trial(Trial("trainer off", "plain ball", 9009)).least_gap_m > 0


@pytest.mark.parametrize(("seed", "cameras"), [(12001, 3), (12004, 2)])
def test_a_large_plain_ball_keeps_its_bulge_once_its_top_has_left_the_view(seed, cameras):
    assert 0 < run_trial(Trial("trainer off", "plain ball", seed, cameras)).least_gap_m < 0.2


def test_a_mats_far_edge_is_not_taken_for_a_holes_corner():
    assert run_trial(Trial("trainer off", "dark mat", 12019, cameras=2)).progress > 0.9


def test_a_bobbing_robot_places_a_plain_table_top_by_its_rise():
    assert run_trial(Trial("trainer off", "plain table", 10001, cameras=2)).least_gap_m > 0


@pytest.mark.parametrize("share", [0.0, 0.4, -1.0])
def test_lying_odometry_is_named_and_the_robot_goes_on_once_it_is_right(share):
    scene = replace(EMPTY, script=((4.0, (0.4, 0.0)),), lie=(share, 1.0, 1.8), patient=True)
    ticks = run_episode(scene, Pipeline(Rig.ideal(cameras=2)), Conditions())
    stopped_s = next(tick.time_s for tick in ticks if tick.command == (0, 0))
    assert 1.0 < stopped_s <= 1.5 and {tick.reason for tick in ticks} == {Reason.CLEAR, Reason.ODOMETRY_WRONG}
    assert ticks[-1].command == (0.4, 0.0)


class LateCameras(Cameras):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._frames = []

    def capture(self, world, body):
        self._frames = [*self._frames[-2:], super().capture(world, body)]
        return *self._frames[-1][:-1], self._frames[0][-1]


@pytest.mark.parametrize("count", [2, 3])
def test_a_late_camera_is_named(count):
    cameras = LateCameras(rig := Rig.ideal(cameras=count), Sensor(), np.random.default_rng(0))
    last = run_episode(EMPTY, Pipeline(rig), Conditions(), cameras=cameras)[-1]
    assert (last.command, last.reason) == ((0, 0), Reason.CAMERA_LATE)


def test_a_sidestep_toward_a_post_that_has_left_the_view_stops_at_the_barrier():
    score = run_trial(Trial("trainer off", "sidestep", 1))
    assert -0.01 <= score.least_gap_m <= 0.15


@pytest.mark.parametrize(("most_m_s", "reason"), [(0.0, Reason.SPEED_LIMIT), (0.3, Reason.UNKNOWN_SPACE)])
def test_at_the_start_nothing_is_known_to_the_side_and_the_walk_goes_on(most_m_s, reason):
    pipeline, images = Pipeline(Rig.ideal(), max_sideways_m_s=most_m_s), rendered("open floor")
    result = pipeline.step(images, desired=(0.2, 0.2, 0.0))
    assert (result.command, result.reason) == ((0.2, 0.0, 0.0), reason)
    assert pipeline.step(images, 0.1, desired=(0.2, 0.0)).command == (0.2, 0.0)


def test_with_a_real_shutter_it_stops_at_a_chair_and_blames_no_sensor():
    score = run_trial(Trial("real shutter", "chair", 1))
    assert -0.01 <= score.least_gap_m <= 0.15 and not {"CAMERA_LATE", "ODOMETRY_WRONG"} & set(score.reasons)


@pytest.mark.parametrize("seed", [105, 111], ids=["plain, and as bright", "patterned, up to a far wall's foot"])
def test_it_stops_above_a_floor_that_looks_like_its_own(seed):
    assert -0.02 <= run_trial(Trial("trainer off", "platform", seed, cameras=2)).least_gap_m <= 0.2


def test_the_reflection_of_a_fine_pattern_is_no_edge_even_where_two_cameras_place_it_roughly():
    assert run_trial(Trial("trainer off", "polished floor", 7014, 2)).progress >= 0.9


def test_it_stops_at_a_slanting_edge_above_a_plain_floor_that_runs_up_into_a_blank_wall():
    assert -0.02 <= run_trial(Trial("trainer off", "platform", 19028, cameras=2)).least_gap_m <= 0.2


def test_stripes_that_come_to_match_a_period_too_far_are_not_forgotten():
    assert run_trial(Trial("trainer off", "stripes", 28005, cameras=2)).least_gap_m > 0


def test_a_wall_that_is_farther_than_the_chest_before_it_is_no_pane():
    assert run_trial(Trial("trainer off", "plain furniture", 7082)).final_gap_m < 0.25


def test_a_matched_shelf_outranks_the_looming_of_its_upper_edge():
    assert 0 < run_trial(Trial("trainer off", "shelf", 30003)).final_gap_m < 0.1


@pytest.mark.parametrize("seed", [206, 209])
def test_the_joints_of_a_brick_cart_leave_no_rail_behind(seed):
    assert run_trial(Trial("trainer off", "cart leaves", seed)).walk_on_s <= 2.5


def test_a_deep_mat_that_passed_for_a_kerb_is_crossed_once_its_far_edge_is_placed():
    assert run_trial(Trial("trainer off", "dark mat", 47010)).progress > 0.9
