import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from onboard.safety.barriers import Dynamics, known_space, obstacle_rows
from onboard.safety.frames import to_body
from onboard.safety.qp import Box, solve
from onboard.safety.settings import SafetySettings
from tools.simulator.robot import Gait, Robot


def filtered(points, desired, chosen, speed=0.0, closing=0.0, period_s=0.1, turn=0.0):
    ones, dynamics = np.ones(points.shape[1]), Dynamics(speed, period_s + chosen.delay_s, chosen, turn)
    box = Box((min(desired[0], 0), min(desired[1], 0)), (max(desired[0], 0), max(desired[1], 0)))
    return solve(desired, obstacle_rows(points, chosen.tracking_m * ones, closing * ones, dynamics), box, 4000, 0.1)


@pytest.mark.parametrize("footprint", ["disc", "a1"])
@settings(max_examples=20)
@given(st.integers(0, 10**6), st.floats(0.05, 0.3), st.floats(0, 0.1), st.sampled_from([0.02, 0.1]))
@example(1, 0.25, 0.0625, 0.1)  # A long body that is still turning when it is told to stop.
def test_a_lagging_robot_driven_at_known_points_keeps_every_disc_clear(footprint, seed, lag_s, delay_s, period_s):
    rng, chosen = np.random.default_rng(seed), SafetySettings(footprint=footprint)
    robot, points = Robot(Gait(lag_s, delay_s, sway_rad=0), rng), rng.uniform(-2, 2, (2, 40))
    points, least_m = points[:, np.hypot(*points) > 0.5], math.inf
    for step in range(120):
        if step % 20 == 0:
            desired = rng.choice([1.0, 1.0, 0.3, 0.0, -0.3]), rng.choice([0.0, 1.5, -1.5, 0.5])
        x, y = around = to_body(points, robot.body.pose)
        least_m = min(least_m, *(np.hypot(x - disc.forward_m, y).min() - disc.radius_m for disc in chosen.discs))
        robot.command(filtered(around, desired, chosen, robot.speed_m_s, period_s=period_s, turn=robot.turn_rad_s))
        robot.advance(period_s)
    assert least_m >= -0.01


def test_a_turn_does_not_swing_the_rear_into_something():
    beside_rear, chosen = np.array([[-0.2], [-0.275]]), SafetySettings(footprint="a1")
    assert filtered(beside_rear, (0.0, 1.0), chosen)[1] < 0.15
    assert filtered(beside_rear, (0.0, -1.0), chosen) == (0.0, -1.0)


def test_closing_speed_lowers_the_limit_and_never_drives_the_robot_back():
    ahead = np.array([[1.0], [0.0]])
    speeds = [filtered(ahead, (1.0, 0.0), SafetySettings(), closing=closing)[0] for closing in (0.0, 0.5, 2.0)]
    assert speeds[0] - 0.5 > speeds[1] > speeds[2] == 0


def test_the_speed_cap_lets_the_robot_stop_within_known_space():
    chosen, frontier = SafetySettings(), np.array([[0.7, -0.34], [0.0, 0.0]])
    box = known_space(frontier, frontier, Dynamics(0.5, 0.2, chosen))
    top = box.high[0]
    assert 0.5 * chosen.lag_s + top * 0.2 + top**2 / (2 * chosen.braking_m_s2) == pytest.approx(0.7 - 0.33)
    assert box.low[0] == 0
