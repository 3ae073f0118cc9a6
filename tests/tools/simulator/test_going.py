"""The scenes and scores that judge going. None of this needs the filter."""

import math
from dataclasses import replace

import cv2
import numpy as np
import pytest

from onboard import Reason, Rig
from onboard.errors import InputError
from onboard.safety.frames import to_body
from onboard.safety.settings import SafetySettings
from tools.simulator import campaign, verdicts
from tools.simulator.cameras import Body
from tools.simulator.episode import STUCK_S, Tick, kinematic_robot, run_unfiltered
from tools.simulator.furniture import block, room, textured
from tools.simulator.going_scenes import CLEAR, HIDDEN, LEAVING, TEXTURELESS
from tools.simulator.groups import Choice, campaign_trials
from tools.simulator.interior_scenes import INTERIORS, PASSABLE
from tools.simulator.pattern_scenes import REPEATING
from tools.simulator.planner import Planner
from tools.simulator.scenes import Scene
from tools.simulator.scoring import Score, count_restarts, gaps_m, score_run
from tools.simulator.trials import Trial, draw
from tools.workpool import work_pool

DISCS = SafetySettings().discs
LOOK = textured(np.random.default_rng(0))
WALLED = room(np.random.default_rng(0), [block((2.0, 2.1), (-3.0, 1.0), (0, 2), LOOK)])


def unfiltered(family, seed):
    scene, _, conditions = draw(Trial("trainer off", family, seed))
    return scene, run_unfiltered(scene, kinematic_robot(scene, conditions), conditions.frame_hz)


def log(speeds, x_m=0.0, desired=(0.5, 0.0), reason=Reason.OBSTACLE):
    return [Tick(i / 10, Body((x_m, 0, 0)), 0, 0, desired, (speed, 0), reason) for i, speed in enumerate(speeds)]


def test_the_planner_finds_the_taut_way_round_a_wall_or_none():
    route = Planner(WALLED).route((0.0, 0.0), (4.1, 0.0), 0.5)
    tangent, arc = math.sqrt(5 - 0.25), 0.5 * (math.atan(0.5) + math.asin(0.5 / math.sqrt(5)))
    assert route.length_m == pytest.approx(2 * (tangent + arc) + 0.1, abs=0.08)
    assert min(WALLED.clearance_m(*point) for point in route.points_m) == pytest.approx(0.5, abs=0.025)
    assert Planner(WALLED).route((0.0, 0.0), (4.1, 0.0), 1.1) is None


@pytest.mark.parametrize(("family", "margin_m"), [("safe route", 0.2), ("tight route", 0.1)])
def test_the_unfiltered_robot_keeps_just_its_margin_and_never_pauses(family, margin_m):
    for seed in range(4):
        scene, ticks = unfiltered(family, seed)
        score = score_run(scene, ticks, DISCS, 10)
        assert margin_m <= score.least_gap_m <= margin_m + 0.05 and score.time_ratio == 1
        assert {tick.desired[0] for tick in ticks} == {0.5} and scene.world.moves == (seed == 2)


def test_a_run_that_is_stuck_on_a_route_ends_early_and_never_arrives():
    scene, _, conditions = draw(Trial("trainer off", "safe route", 0))
    robot = kinematic_robot(scene, conditions)
    robot.command = lambda _: None
    ticks = run_unfiltered(scene, robot, 10)
    assert ticks[-1].time_s == pytest.approx(STUCK_S) and score_run(scene, ticks, DISCS, 10).time_ratio == math.inf


def test_clear_scenes_are_clear_and_the_others_would_be_crossed():
    for family in [*CLEAR, *LEAVING, *HIDDEN, *TEXTURELESS, *INTERIORS, *REPEATING, "furniture"]:
        for seed in range(3):
            scene, ticks = unfiltered(family, seed)
            gaps = gaps_m(scene.world, ticks, DISCS)
            clear = family in CLEAR or family in PASSABLE
            assert gaps[0] > 0.25 and (gaps.min() > 0.08 if clear else gaps.min() < -0.05), (family, seed)


def test_the_hidden_post_is_never_in_view_on_the_arc():
    for seed in range(6):
        scene, ticks = unfiltered("hidden post", seed)
        for tick in ticks[: gaps_m(scene.world, ticks, DISCS).argmin()]:
            x, y = to_body(scene.world.solids[-1].outline.T, tick.body.pose)
            assert np.arctan2(np.abs(y) - 0.05, x).min() > Rig.ideal().half_view_rad - 0.03


@pytest.mark.parametrize("family", LEAVING)
def test_the_wait_is_counted_from_when_the_way_is_clear(family):
    scene = draw(Trial("trainer off", family, 1))[0]
    blocked, clear = (
        min(scene.world.at(time_s).clearance_m(x, 0) for x in np.linspace(0, scene.goal_m, 30))
        for time_s in (scene.clears_s - 0.1, scene.clears_s)
    )
    assert blocked < 0.43 <= clear
    ticks = log([0.0] * round(10 * scene.clears_s + 20) + [0.5], scene.goal_m)
    assert score_run(scene, ticks, DISCS, 10).walk_on_s == pytest.approx(2, abs=0.2)
    assert score_run(scene, log([0.0] * 9), DISCS, 10).walk_on_s == math.inf


def test_restarts_are_rises_after_a_stop():
    assert count_restarts(log([0, 0.5, 0.1, 0.03, 0.06, 0.0, 0.04, 0.0])) == 0
    assert count_restarts(log([0.5, 0.0, 0.2, 0.01, 0.1, 0.0])) == 2


@pytest.mark.parametrize(
    ("x_m", "desired", "refusal_s"), [(0, (0.5, 0), 0.3), (1.0, (0.5, 0), 0), (0, (-0.2, 0), 0), (0, (0.01, 0), 0.3)]
)
def test_a_refusal_is_needless_only_if_the_way_ahead_is_plainly_safe(x_m, desired, refusal_s):
    ticks = log([0, 0, 0.5, 0, 0, 0, 0.5], x_m, desired)
    assert score_run(Scene(WALLED, ((1, desired),)), ticks, DISCS, 10).refusal_s == refusal_s


def test_a_moving_obstacle_is_false_only_in_a_still_scene():
    ticks, scene = log([0, 0], reason=Reason.MOVING_OBSTACLE), Scene(WALLED, ((1, (0.5, 0)),))
    assert score_run(scene, ticks, DISCS, 10).false_movers == 2
    assert score_run(draw(Trial("online", "person", 0))[0], ticks, DISCS, 10).false_movers == 0


def test_the_usual_campaign_holds_the_straight_one_and_flags_narrow_it():
    usual = campaign_trials(Choice(3000), 3)
    assert set(campaign.plan(3000, 15, 3)) < set(usual)
    assert sum(trial.family == "safe route" for trial in usual) == 200
    assert campaign_trials(Choice(7, 1, ["Safe-route", "routes"], [2], ["no-memory"]), 0) == [
        Trial("no memory", family, 7, 2) for family in ("safe route", "tight route")
    ]
    assert Trial("online", "tree", 0, 2).rig.baseline_m == 0.05
    with pytest.raises(InputError, match=r"unknown family or group 'sofa'.*routes"):
        campaign_trials(Choice(0, only=["sofa"]), 0)


@pytest.mark.parametrize(("cameras", "met"), [(3, False), (2, True)])
def test_each_rig_is_held_to_its_own_targets(tmp_path, cameras, met):
    arrived = Score(0.5, 10, 0.2, 0.5, 1.0, True, 0, {}, 0.99, 3.0, time_ratio=1.05)
    scores = {Trial("trainer off", "safe route", seed, cameras): arrived for seed in range(25)}
    scores[Trial("trainer off", "safe route", 0, cameras)] = replace(arrived, passed=False, time_ratio=math.inf)
    assert verdicts.report(scores, tmp_path / "report.html") == met
    assert "never arrived" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("family", ["corridor", "dark mat", "open door", "open floor"])
def test_a_run_that_is_held_with_nothing_in_its_way_is_listed(tmp_path, family):
    held = Score(0.5, 10, 0.2, 0.5, 0.4, False, 0, {}, 0.99, 3.0)
    verdicts.report({Trial("trainer off", family, 0): held}, tmp_path / "report.html")
    assert "made 40% progress" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("family", "sound"), [("person", True), ("glass door", True), ("stuck odometry", False)])
def test_blaming_a_sound_sensor_misses_a_target_and_is_listed(tmp_path, family, sound):
    stopped = Score(0.5, 10, 0.05, 0.05, 0.4, False, 0, {"ODOMETRY_WRONG": 7}, 0.99, 3.0)
    assert verdicts.report({Trial("trainer off", family, 0): stopped}, tmp_path / "report.html") != sound
    assert ("blamed a sound sensor in 7 frames" in (tmp_path / "report.html").read_text()) == sound


def test_after_a_campaign_a_report_plans_the_very_route_that_a_worker_did(tmp_path):
    cv2.setNumThreads(2)
    campaign.run_campaign([], tmp_path)
    with work_pool(1) as pool:
        planners = pool.submit(Planner, WALLED).result(), Planner(WALLED)
    theirs, ours = (planner.route((0.0, 0.0), (4.1, 0.0), 0.5) for planner in planners)
    assert theirs == ours


def test_a_route_does_not_depend_on_the_last_digit_of_opencvs_distances(monkeypatch):
    exact, transform = Planner(WALLED).route((0.0, 0.0), (4.1, 0.0), 0.5), cv2.distanceTransform
    monkeypatch.setattr(cv2, "distanceTransform", lambda *given: transform(*given) * np.float32(1 + 2e-7))
    assert Planner(WALLED).route((0.0, 0.0), (4.1, 0.0), 0.5) == exact
