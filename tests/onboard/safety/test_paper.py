"""The paper's conditions, restated pixel by pixel, against the controllers' answers."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from onboard import Reason
from onboard.safety import paper
from onboard.safety.settings import SafetySettings

C, GAMMA, SLACK = 0.33, 0.3, 2e-6
MODES = ("standard", "robust", "mr-cbf")


def h(point):
    return (point[0] ** 2 + point[1] ** 2 - C**2) / 2


@st.composite
def clouds(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    count, widest = draw(st.integers(1, 200)), draw(st.sampled_from([0, 1, 3]))
    disparity = rng.integers(9, draw(st.integers(10, 75)), count)
    bound, ray = rng.integers(0, widest + 1, count), np.stack([np.ones(count), rng.uniform(-0.7, 0.7, count)])
    return paper.Cloud(*(ray * 21.6 / d for d in (disparity, disparity + bound, disparity - bound)))


def answer(mode, cloud, desired, **changes):
    chosen = SafetySettings(**changes)
    return paper.decide(paper.constraints(mode, cloud, chosen), desired, chosen)


def margins(mode, cloud, speed, delta):
    """How far each pixel's conditions are from being broken."""
    measured, nearest, farthest = (points.T.tolist() for points in (cloud.measured, cloud.nearest, cloud.farthest))
    if mode == "standard":
        nearest = farthest = measured
    threshold, least, least_measured = min(map(h, farthest)) + delta, min(map(h, nearest)), min(map(h, measured))
    for point, near, far in zip(measured, nearest, farthest, strict=True):
        if h(near) > threshold:
            yield -near[0] * speed + GAMMA * h(near)
        elif mode == "mr-cbf":
            epsilon = max(math.dist(point, near), math.dist(point, far))
            yield -point[0] * speed - (GAMMA * math.hypot(*far) + abs(speed)) * epsilon + GAMMA * least_measured
        else:
            yield -near[0] * speed + GAMMA * least


@pytest.mark.parametrize("mode", MODES)
@given(clouds(), st.floats(-0.3, 1), st.floats(-1.5, 1.5), st.sampled_from([0, 0.05, 1]), st.sampled_from([20, 4000]))
def test_the_answer_meets_every_pixels_condition_and_changes_no_more_than_it_must(mode, cloud, speed, turn, delta, cap):
    decision = answer(mode, cloud, (speed, turn), delta_m2=delta, max_rows=cap)
    if decision.reason is Reason.SOLVER_FAILED:
        assert decision.command == (0, 0)
        assert all(min(margins(mode, cloud, other, delta)) < 0 for other in np.linspace(-0.3, 1, 27))
        return
    tightest = min(margins(mode, cloud, decision.command[0], delta))
    assert tightest >= -4 * SLACK
    assert decision.command[1] == pytest.approx(turn, abs=1e-6)
    assert decision.command[0] == speed or tightest <= 4 * SLACK


@pytest.mark.parametrize("mode", MODES)
@given(clouds(), st.floats(0, 1))
def test_the_command_is_safe_for_any_truth_within_the_set(mode, cloud, share):
    decision = answer(mode, cloud, (1.0, 0.0))
    truth = cloud.measured if mode == "standard" else cloud.nearest + share * (cloud.farthest - cloud.nearest)
    if decision.reason is not Reason.SOLVER_FAILED:
        assert (-truth[0] * decision.command[0] + GAMMA * h(truth) >= -4 * SLACK).all()


@pytest.mark.parametrize("mode", MODES)
@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_with_true_depth_the_robot_never_leaves_the_safe_set(mode, seed):
    rng = np.random.default_rng(seed)
    points, position, yaw, closest = rng.uniform(-1.5, 1.5, (2, 60)), np.zeros((2, 1)), 0.0, math.inf
    points = points[:, h(points) > 0.01]
    for step in range(200):
        if step % 25 == 0:
            desired = rng.choice([1.0, rng.uniform(-0.3, 1)]), rng.uniform(-1, 1)
        heading = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
        seen = heading @ (points - position)
        speed, turn = answer(mode, paper.Cloud(seen, seen, seen), desired).command
        position, yaw = position + 0.1 * speed * heading[:1].T, yaw + 0.1 * turn
        closest = min(closest, h(points - position).min())
    assert closest >= -SLACK
    assert np.hypot(*position) > 0


def test_the_floor_is_judged_by_its_measured_height_and_the_ceiling_by_its_worst():
    measured = np.array([[1.0, 1.0, 1.0, 1.0], [0.1, 0.2, 0.3, 0.4], [0.02, 0.3, 0.7, 2.0]])
    nearest = measured * 0.5 + [[0], [0], [0.15]]
    assert paper.Cloud.of_obstacles(measured, nearest, measured, SafetySettings()).measured[1].tolist() == [0.2, 0.3]


def test_a_start_inside_the_barrier_backs_away_or_stops_within_tight_limits():
    inside = np.array([[0.2], [0.0]])
    cloud = paper.Cloud(inside, inside, inside)
    assert answer("standard", cloud, (0.5, 0)).command[0] == pytest.approx(GAMMA * h((0.2, 0)) / 0.2, abs=1e-6)
    tight = answer("standard", cloud, (0.5, 0), max_reverse_m_s=0.01)
    assert (tight.command, tight.reason) == ((0, 0), Reason.SOLVER_FAILED)


def test_a_point_that_is_not_finite_stops_the_robot():
    points = np.array([[1.0, np.nan], [0.0, 0.0], [0.3, 0.3]])
    cloud = paper.Cloud.of_obstacles(points, points, points, SafetySettings())
    assert answer("robust", cloud, (0.01, 0)).command == (0, 0)
