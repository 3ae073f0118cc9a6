"""A few of the campaign's runs, and the cases that it does not draw."""

import math

import numpy as np
import pytest

from onboard import Pipeline, Reason, Rig
from onboard.perception.survey import Surveyor
from tools.simulator import furniture
from tools.simulator.episode import Conditions, run_episode
from tools.simulator.follower import SPACING_M, Route
from tools.simulator.furniture import blank, block, place, room
from tools.simulator.scenes import FAMILIES, Approach, Scene
from tools.simulator.trials import Trial, run_trial


def walk(solids, *script, **settings):
    rng = np.random.default_rng(0)
    return run_episode(Scene(room(rng, solids(rng)), script), Pipeline(Rig.ideal(), **settings), Conditions())


@pytest.mark.parametrize(
    ("family", "seed", "widest_m"),
    [("backpack", 1017, 0.1), ("pole", 0, 0.1), ("blank wall", 3, 0.25), ("kerb", 7, 0.25), ("shelf", 3, 0.25)],
)
def test_it_comes_to_rest_close_to_the_barrier_without_crossing_it(family, seed, widest_m):
    score = run_trial(Trial("trainer off", family, seed))
    assert score.least_gap_m >= -0.01 and score.final_gap_m <= widest_m


def test_without_memory_it_walks_into_the_shelf():
    assert run_trial(Trial("no memory", "shelf", 1001)).least_gap_m < -0.05


@pytest.mark.parametrize("seed", [2003, 2021])
def test_it_keeps_its_pace_through_a_doorway_off_its_middle(seed):
    assert run_trial(Trial("trainer off", "doorway", seed)).progress >= 0.9


def test_it_walks_on_when_a_plain_door_opens_on_a_wall_that_is_as_bright():
    assert run_trial(Trial("trainer off", "door opens", 20003)).walk_on_s <= 2.5


def test_with_steering_it_passes_a_lone_obstacle():
    score = run_trial(Trial("trainer off", "lone obstacle", 5))
    assert score.passed and score.least_gap_m >= -0.01


def test_it_never_moves_toward_a_person_inside_the_radius_and_goes_on_once_they_have_passed():
    score = run_trial(Trial("trainer off", "person", 3))
    assert score.least_gap_m < 0 and score.approaches == 0 and score.progress > 0.6


def test_it_waits_for_a_person_who_leaves_the_view_inside_the_radius():
    score = run_trial(Trial("trainer off", "person", 2003))
    assert score.least_gap_m < 0 and score.approaches == 0


def test_after_a_stop_it_backs_away_as_far_as_it_has_seen_and_no_farther():
    ticks = walk(lambda rng: place(furniture.tree(rng), 1.0), (2.5, (0.5, 0)), (4, (-0.3, 0)))
    assert max(tick.body.pose[0] for tick in ticks) > 0.6
    assert -0.01 <= ticks[-1].body.pose[0] < 0.12 and ticks[-1].reason is Reason.UNKNOWN_SPACE


def test_an_a1_that_has_stopped_at_a_chair_can_turn_and_walk_off():
    ticks = walk(
        lambda rng: place(furniture.chair(rng), 1.3), (3.5, (0.4, 0)), (2, (0, 0.8)), (1.5, (0.4, 0)), footprint="a1"
    )
    assert ticks[-1].body.pose[2] == pytest.approx(math.pi / 2, abs=0.1) and ticks[-1].body.pose[1] > 0.3


def test_a_plain_shelf_is_found_by_its_ends():
    ticks = walk(lambda rng: [block((1.3, 1.7), (-0.55, 0.55), (0.4, 0.5), blank(rng))], (4, (0.5, 0)))
    assert min(tick.clearance_m for tick in ticks) >= 0.32


def test_the_top_of_a_deep_kerb_is_not_taken_for_a_sloping_floor():
    scene = FAMILIES["kerb"](np.random.default_rng(7), Approach(0.35, 1.4))
    ticks = run_episode(scene, Pipeline(Rig.ideal(320, 240, 260.0, 0.12, 0.4)), Conditions(1))
    assert min(tick.clearance_m for tick in ticks) >= 0.32


def test_two_cameras_stop_at_a_chair():
    score = run_trial(Trial("trainer off", "chair", 1, cameras=2))
    assert score.least_gap_m >= -0.01 and score.final_gap_m <= 0.2


def test_after_veering_from_rest_it_glances_and_walks_on():
    ticks = walk(lambda _: [], (0.85, (0.5, -1.2)), (3.5, (0.5, 0)))
    assert ticks[-1].command == (0.5, 0) and math.hypot(*ticks[-1].body.pose[:2]) > 1


def test_a_long_body_with_cameras_on_its_nose_follows_a_route_that_starts_with_a_turn():
    discs = [{"forward_m": forward_m, "radius_m": 0.27} for forward_m in (0.2, 0.0, -0.2)]
    route = Route(tuple((x, 0.0) for x in np.arange(0, 2, SPACING_M).tolist()))
    scene = Scene(room(np.random.default_rng(0), []), ((9, (0.5, 0.0)),), start=(0, 0, 1.4), route=route, patient=True)
    ticks = run_episode(scene, Pipeline(Rig.ideal().changed(forward_m=0.3), footprint=discs), Conditions())
    assert scene.arrived(ticks[-1].body.pose)


def test_a_plain_shelf_from_wall_to_wall_is_found_by_the_rise_of_its_edge(monkeypatch):
    trial = Trial("trainer off", "plain shelf", 5, cameras=2)
    assert run_trial(trial).least_gap_m > 0
    survey = Surveyor.survey
    monkeypatch.setattr(Surveyor, "survey", lambda *given: survey(*given[:-1]))  # With no pose, nothing looms.
    assert run_trial(trial).least_gap_m < -0.1


def test_the_far_ends_of_a_corridors_plain_walls_do_not_put_them_on_legs():
    assert run_trial(Trial("trainer off", "corridor", 22009, 2)).progress > 0.95


def test_the_joints_of_a_brick_door_that_has_opened_leave_no_rail():
    assert run_trial(Trial("trainer off", "door opens", 44000, cameras=2)).walk_on_s <= 2.5
