"""The guard drives a lagging robot among known points, with unknown cells that a look clears."""

import math

import numpy as np
import pytest

from onboard.safety.frames import to_body
from onboard.safety.glance import Glance
from onboard.safety.guard import Guard
from onboard.safety.odometer import Odometer
from onboard.safety.points import Points
from onboard.safety.reasons import STOP, Decision, Reason
from onboard.safety.settings import SafetySettings
from onboard.safety.surroundings import Surroundings
from onboard.safety.way import View
from tools.simulator.robot import Gait, Robot

NOTHING = np.zeros((2, 0))
WALL = np.array([np.full(200, 1.0), np.linspace(-2, 2, 200)])
BESIDE = np.array([[0.25], [0.3]])


def drive(
    desired,
    seconds,
    obstacles=NOTHING,
    unknown=NOTHING,
    sees=True,
    jitter_m=0.0,
    track=None,
    eye_m=0.0,
    creep_m=0.0,
    **settings,
):
    """`creep_m` is how far its legs take it forward in each radian that it turns."""
    chosen, rng = SafetySettings(**settings), np.random.default_rng(0)
    guard, odometer, robot = Guard(chosen, 0.64, eye_m), Odometer(chosen), Robot(Gait(sway_rad=0, drift=0), rng)
    zeros, log = np.zeros(obstacles.shape[1]), []
    for _ in range(10 * seconds):
        fix, wish = (
            odometer.update(robot.time_s, robot.body.pose),
            desired(robot.time_s) if callable(desired) else desired,
        )
        x, y = to_body(unknown, fix.pose)
        unknown = unknown[:, (np.abs(np.arctan2(y, x)) > 0.6) | (not sees)]
        points = Points(
            obstacles,
            obstacles + rng.uniform(0, jitter_m),
            zeros + fix.walked_m,
            zeros,
            zeros == 0,
            zeros == 0,
            zeros != 0,
        )
        decision = guard.decide(Surroundings(fix, points, unknown, unknown, True), fix, robot.time_s, wish)
        guard.sent(decision.command, wish, robot.time_s)
        # Like a real robot, it ignores a command that is too slow.
        speed, turn = decision.command
        robot.command(
            (
                speed * (abs(speed) >= chosen.min_speed_m_s) + creep_m * abs(turn),
                turn * (speed != 0 or abs(turn) >= chosen.min_turn_rad_s),
            )
        )
        robot.advance(0.1)
        log.append(decision)
        if track is not None:
            track.append(robot.body.pose)
    return log, robot.body.pose


def test_a_wall_slows_the_command_along_its_arc_and_leaves_turning_on_the_spot_free():
    log, pose = drive(lambda t: (0.5, 0.3) if t < 5 else (0.0, 1.0), 6, WALL)
    slowed = [each.command for each in log[:50] if each.reason and each.command != STOP]
    assert len(slowed) > 2 and [turn / speed for speed, turn in slowed] == pytest.approx([0.6] * len(slowed))
    assert log[49].reason is Reason.OBSTACLE and log[-1].command == (0.0, 1.0) and 0.33 < 1 - pose[0] < 0.39


def test_a_flickering_obstacle_gives_one_stop():
    log, _ = drive((0.5, 0.0), 8, WALL, jitter_m=0.015)
    moving = [each.command != STOP for each in log]
    assert moving[0] and moving == sorted(moving, reverse=True)


@pytest.mark.parametrize("slowest", [{}, {"min_speed_m_s": 0.25, "min_turn_rad_s": 0.5}])
def test_it_glances_at_unseen_space_and_returns_to_a_joysticks_heading(slowest):
    log, pose = drive((0.4, 0.0), 5, unknown=BESIDE, **slowest)
    assert Reason.GLANCING in [each.reason for each in log] and log[-1].command == (0.4, 0.0)
    assert pose[0] > 1.2 and abs(pose[2]) < 0.15


def test_with_the_glance_off_it_waits_outside_unseen_space():
    log, pose = drive((0.4, 0.0), 4, unknown=BESIDE, glance=False)
    assert log[-1].reason is Reason.UNKNOWN_SPACE and pose[2] == 0 and math.dist(pose[:2], BESIDE[:, 0]) >= 0.33


def test_it_gives_up_when_looking_does_not_help():
    log, pose = drive((0.4, 0.0), 12, unknown=BESIDE, sees=False)
    assert {(each.command, each.reason) for each in log[-40:]} == {(STOP, Reason.UNKNOWN_SPACE)}
    assert abs(pose[2]) < 0.15 and math.dist(pose[:2], BESIDE[:, 0]) >= 0.33


def test_letting_go_ends_a_glance_at_once():
    log, _ = drive(lambda t: (0.4, 0.0) if t < 0.25 else STOP, 2, unknown=BESIDE)
    assert log[2].reason is Reason.GLANCING and {each.command for each in log[3:]} == {STOP}


def test_a_long_body_does_not_swing_its_rear_into_something_to_look():
    rear = np.array([np.linspace(-0.5, -0.1, 20), np.full(20, -0.28)])
    _, pose = drive((0.4, 0.0), 6, rear, np.array([[0.3], [0.25]]), footprint="a1")
    x, y = to_body(rear, pose)
    assert np.hypot(x + 0.16, y).min() >= 0.26


def test_it_looks_into_a_turn_early_and_keeps_walking():
    inside = np.array([[0.5], [0.52]])
    log, pose = drive((0.5, 0.5), 3, unknown=inside)
    assert log[1].reason is Reason.GLANCING and min(each.command[0] for each in log) > 0.25
    assert log[-1].command == (0.5, 0.5) and abs(math.dist(pose[:2], (0, 1)) - 1) < 0.15


@pytest.mark.parametrize("slowest", [{}, {"min_speed_m_s": 0.25, "min_turn_rad_s": 0.5}])
@pytest.mark.parametrize("left_m", [0.335, 0.35, 0.36])
def test_unseen_space_that_it_only_just_passes_does_not_hold_it_for_good(left_m, slowest):
    log, pose = drive((0.4, 0.0), 5, unknown=np.array([[0.2], [left_m]]), **slowest)
    assert log[-1].command == (0.4, 0.0) and pose[0] > 0.5


def test_it_does_not_look_round_an_obstacle_that_is_in_its_way():
    log, _ = drive((0.4, 0.0), 5, WALL, WALL + np.array([[0.02], [0]]), sees=False)
    assert Reason.GLANCING not in [each.reason for each in log]


@pytest.mark.parametrize("slowest", [{}, {"min_speed_m_s": 0.1, "min_turn_rad_s": 0.2}])
def test_a_long_body_skirts_what_it_has_no_room_to_look_at_and_regains_its_heading(slowest):
    tip, track = np.array([[0.3], [0.25]]), []
    log, pose = drive((0.4, 0.0), 6, unknown=tip, sees=False, track=track, footprint="a1", **slowest)
    assert log[-1].command == (0.4, 0.0) and pose[0] > 1.2 and abs(pose[2]) < 0.15 and abs(pose[1]) < 0.2
    assert min(math.hypot(x - f, y) for x, y in (to_body(tip[:, 0], p) for p in track) for f in (-0.16, 0.16)) >= 0.26
    assert drive((0.4, 0.0), 6, unknown=tip, sees=False, footprint="a1", glance=False)[1][0] < 0.05


@pytest.mark.parametrize(
    "obstacles", [np.array([[0.8, 1.0], [0.2, 0.0]]), np.array([[0.8], [0.13]])], ids=["a wall behind", "a leg"]
)
def test_a_long_body_stands_still_at_an_obstacle_that_has_left_the_view_but_bars_its_way(obstacles):
    log, pose = drive((0.4, 0.0), 8, obstacles, footprint="a1", eye_m=0.3)
    assert (
        Reason.GLANCING not in [each.reason for each in log[-50:]] and abs(pose[2]) < 0.05 and log[-1].command == STOP
    )


def test_a_long_body_does_not_slide_along_unknown_space_that_it_faces():
    _, pose = drive((0.4, 0.0), 10, unknown=WALL, sees=False, footprint="a1")
    assert 0.4 < pose[0] < 0.58 and abs(pose[1]) < 0.05


@pytest.mark.parametrize("kind", ["unknown", "obstacles"])
def test_a_point_between_two_discs_holds_a_long_body_from_turning_but_not_from_walking(kind):
    scene = {kind: np.array([[0.08], [0.265]]), "sees": False, "footprint": "a1", "glance": False}
    assert {each.command for each in drive((0.4, 0.0), 2, **scene)[0]} == {(0.4, 0.0)}
    assert drive((0.0, 1.0), 2, **scene)[1][2] < 0.3


def test_the_filter_never_slows_the_robot_to_a_speed_that_it_would_ignore():
    log, pose = drive((0.5, 0.0), 5, WALL, min_speed_m_s=0.15)
    assert all(each.command[0] == 0 or each.command[0] >= 0.15 for each in log) and 0.33 < 1 - pose[0] < 0.45


def test_skirts_do_not_add_up_to_a_new_heading_and_never_creep():
    angles, track = np.linspace(0, 2 * math.pi, 300), []
    ring = 2 * np.array([np.cos(angles), np.sin(angles)]) + [[0], [1.4]]
    log, _ = drive((0.4, 0.0), 40, unknown=ring, sees=False, track=track, footprint="a1")
    assert 0.3 < np.abs(np.unwrap([pose[2] for pose in track])).max() < 1.3
    assert not any(0 < each.command[0] < 0.01 for each in log if each.reason is Reason.GLANCING)


def test_a_skirt_keeps_room_to_turn_from_the_edge_that_it_follows():
    edge, track = np.array([np.linspace(0.3, 1.5, 31), np.linspace(0.25, 0.0, 31)]), []
    _, pose = drive((0.4, 0.0), 4, unknown=edge, sees=False, track=track, footprint="a1")
    gaps = [np.hypot(x - 0.16, y).min() - 0.26 for x, y in (to_body(edge, each) for each in track if each[0] > 0.4)]
    assert pose[0] > 0.8 and np.median(gaps) > 0.08


def test_a_long_body_turns_back_once_an_obstacle_holds_its_glance():
    by_tail, inside = np.array([[-0.2], [-0.42]]), np.array([[0.35], [0.35]])
    log, _ = drive((0.5, 0.6), 1, by_tail, inside, sees=False, footprint="a1", tracking_m=0.1)
    assert log[0].reason is Reason.GLANCING and log[0].command[0] == 0 and log[-1].command[0] > 0


def test_a_slowed_glance_goes_on_if_the_operator_is_turning_sharply_that_way():
    edge = np.array([np.linspace(-0.5, 0.5, 26), np.full(26, 0.445)])
    assert drive((0.5, 1.4), 3, unknown=edge, sees=False, footprint="a1", eye_m=0.3)[1][2] > 1.8


def test_a_joysticks_residue_starts_no_glance():
    assert {each.reason for each in drive((0.001, 0.0), 1, unknown=BESIDE)[0]} == {Reason.CLEAR}


@pytest.mark.parametrize(
    ("turn_rad_s", "settings", "pivots"), [(-1.4, {}, True), (-0.8, {}, False), (-1.4, {"glance": False}, False)]
)
def test_a_sharp_arc_whose_first_step_is_barred_begins_on_the_spot(turn_rad_s, settings, pivots):
    wall = np.array([np.full(20, 0.35), np.linspace(-0.1, 0.1, 20)])
    track = []
    log, pose = drive((0.5, turn_rad_s), 3, wall, track=track, **settings)
    assert log[0].command == ((0.0, turn_rad_s) if pivots else STOP) and (math.hypot(*pose[:2]) > 0.3) == pivots
    assert min(np.hypot(*to_body(wall, each)).min() for each in track) >= 0.33


@pytest.mark.parametrize(("blind", "command"), [(Reason.NO_STEREO, (0.0, 1.4)), (Reason.CAMERA_COVERED, STOP)])
def test_a_sharp_arc_turns_from_a_blank_view_but_not_with_a_faulty_camera(blind, command):
    fix = Odometer(SafetySettings()).update(0.0, (0, 0, 0))
    points = Points(np.zeros((3, 0)), NOTHING, *np.zeros((2, 0)), *np.zeros((3, 0), bool))
    around = Surroundings(fix, points, NOTHING, NOTHING, False)
    assert Guard(SafetySettings()).decide(around, fix, 0.0, (0.5, 1.4), blind) == Decision(command, blind)


@pytest.mark.parametrize("matched", [True, False])
def test_unknown_space_that_the_way_grazes_is_looked_at_early_unless_a_match_is_there(matched):
    fix, beside = Odometer(SafetySettings()).update(0.0, (0, 0, 0)), np.array([[0.42], [0.35]])
    points = Points(beside, beside, *np.zeros((2, 1)), *np.array([[matched], [True], [False]]))
    around = Surroundings(fix, points, beside, beside, True)
    assert Glance(SafetySettings(), View(0.64, 0.0)).due(around, fix.pose, (0.5, 0.0)) != matched


def test_a_glance_does_not_stray_toward_an_obstacle_beside_the_way():
    unknown, post = np.array([[0.45], [0.34]]), np.array([[0.65], [0.39]])
    _, free = drive((0.5, 0.0), 5, unknown=unknown)
    log, crowded = drive((0.5, 0.0), 5, post, unknown)
    assert Reason.GLANCING in [each.reason for each in log] and crowded[0] > 1.2 and crowded[1] < free[1] - 0.02


@pytest.mark.parametrize("slowest", [{}, {"min_speed_m_s": 0.1, "min_turn_rad_s": 0.2}])
@pytest.mark.parametrize("side", [1, -1])
def test_a_round_body_skirts_a_post_that_only_its_margin_grazes_and_regains_its_heading(side, slowest):
    post, track = np.array([[0.8], [side * 0.335]]), []
    log, pose = drive((0.4, 0.0), 14, post, track=track, **slowest)
    assert log[-1].command == (0.4, 0.0) and pose[0] > 1.5 and abs(pose[2]) < 0.1
    assert min(math.dist(each[:2], post[:, 0]) for each in track) >= 0.34
    assert max(abs(each[1]) for each in track if each[0] < 1.1) < 0.07
    assert drive((0.4, 0.0), 14, post, glance=False)[1][0] < 0.8


@pytest.mark.parametrize(
    "obstacles",
    [np.array([[0.8], [0.3]]), np.array([np.linspace(0, 4, 200), np.linspace(0.45, -0.15, 200)])],
    ids=["a post inside its flank", "a wall at a slant"],
)
def test_a_round_body_skirts_nothing_that_is_in_its_way(obstacles):
    log, pose = drive((0.4, 0.0), 14, obstacles)
    assert log[-1].command == STOP and pose[0] < 0.8 and abs(pose[1]) < 0.03


def test_a_long_body_keeps_its_spot_in_a_glance_if_its_legs_creep_and_it_may_reverse():
    def glance(**settings):
        track = []
        log, _ = drive(
            (0.5, 1.4), 1, unknown=np.array([[0.1], [0.55]]), sees=False, track=track, footprint="a1", **settings
        )
        return min(each.command[0] for each in log), math.hypot(*track[-1][:2])

    (least_m_s, kept_m), (barred_m_s, crept_m) = glance(creep_m=0.08), glance(creep_m=0.08, max_reverse_m_s=0)
    assert least_m_s < 0 == barred_m_s == glance()[0] and kept_m < crept_m - 0.03


def test_between_two_posts_that_it_grazes_a_round_body_stops_and_names_them():
    log, pose = drive((0.4, 0.0), 14, np.array([[0.8, 0.8], [0.335, -0.335]]))
    assert pose[0] < 0.8 and abs(pose[1]) < 0.03 and (log[-1].command, log[-1].reason) == (STOP, Reason.OBSTACLE)
    assert Reason.UNKNOWN_SPACE not in [each.reason for each in log]


@pytest.mark.parametrize("side", [1, -1])
def test_a_round_body_skirts_a_grazed_post_at_once_and_does_not_first_turn_to_look_at_it(side):
    track = []
    log, pose = drive((0.5, 0.0), 4, np.array([[0.8], [side * 0.345]]), track=track)
    assert pose[0] > 1.4 and max(side * each[2] for each in track) < 0.1
    assert all(each.command[0] > 0 for each in log)


@pytest.mark.parametrize("side", [1, -1])
def test_a_round_body_leans_away_from_a_post_before_that_has_held_it_to_a_creep(side):
    post, track = np.array([[1.2], [side * 0.34]]), []
    log, pose = drive((0.6, 0.0), 5, post, track=track)
    assert min(each.command[0] for each in log) > 0.4 and abs(pose[2]) < 0.02
    assert all(-0.07 < side * each[1] <= 0 for each in track)
    assert drive((0.6, 0.0), 5, post, glance=False)[0][-1].command == STOP


def test_a_wall_farther_on_does_not_keep_a_round_body_from_skirting_the_post_that_holds_it():
    log, pose = drive((0.2, 0.0), 14, np.hstack([[[0.4], [0.335]], WALL + np.array([[0.15], [0]])]))
    assert log[-1].command == STOP and 0.33 < 1.15 - pose[0] < 0.39


def test_a_skirt_that_must_turn_on_the_spot_does_not_stall_short_of_its_aim():
    posts = [np.array([[ahead_m], [0.338]]) for ahead_m in np.arange(0.02, 0.1, 0.01)]
    assert min(drive((0.4, 0.0), 4, post)[1][0] for post in posts) > 0.8
