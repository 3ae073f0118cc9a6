import numpy as np
import pytest

from onboard.safety.glance import Glance
from onboard.safety.settings import SafetySettings
from onboard.safety.way import View


def test_a_follower_that_steers_home_does_not_lengthen_the_look_to_the_other_side():
    glance, unseen_m = Glance(SafetySettings(), View(0.64, 0.0)), np.array([[0.15, 0.4], [0.34, -0.33]])
    glance.begin(unseen_m, (0, 0, 0), 0, (0.5, 0.0))
    headings = [0.0]
    for tick in range(200):
        wish = 0.5, float(np.clip(-3 * headings[-1], -1.4, 1.4))
        if (command := glance.command(unseen_m, (0, 0, headings[-1]), 0, tick / 20, wish)) is None:
            break
        headings.append(headings[-1] + command[1] / 20)
    assert max(headings) > 0.6 and -0.4 < min(headings) < -0.15 and abs(headings[-1]) < 0.1


def heading_at_hand_back(steer, footprint="a1"):
    glance, unseen_m = Glance(SafetySettings(footprint=footprint), View(0.64, 0.3)), np.array([[0.45], [0.28]])
    glance.begin(unseen_m, (0, 0, 0), 0, (0.5, steer(0, 0.0)))
    heading, tick = 0.0, 0
    while (command := glance.command(unseen_m, (0, 0, heading), 0, tick / 20, (0.5, steer(tick, heading)))) is not None:
        heading, tick = heading + command[1] / 20, tick + 1
    return heading


def test_a_follower_gets_a_long_body_back_once_its_own_arc_home_is_gentle():
    assert 0.15 < heading_at_hand_back(lambda _, heading: -3 * heading) < 0.25


def test_a_round_body_is_turned_all_the_way_home_whoever_steers():
    assert abs(heading_at_hand_back(lambda _, heading: -3 * heading, "disc")) < 0.05


def test_a_follower_that_wants_the_corner_is_not_turned_away_from_it():
    assert heading_at_hand_back(lambda _, heading: 0.9 - 2 * heading) > 0.4


@pytest.mark.parametrize("later_rad_s", [0.5, 0.0], ids=["held", "let back to the middle"])
def test_a_joystick_is_turned_all_the_way_home(later_rad_s):
    assert abs(heading_at_hand_back(lambda tick, _: 0.5 if tick < 4 else later_rad_s)) < 0.05


def widest_heading(steer):
    """Of a look at a corner that the operator's first arc runs into, and a straight way passes."""
    glance, unseen_m = Glance(SafetySettings(), View(0.64, 0.0)), np.array([[0.2], [0.38]])
    glance.begin(unseen_m, (0, 0, 0), 0, (0.5, steer(0.0)))
    headings = [0.0]
    while command := glance.command(unseen_m, (0, 0, headings[-1]), 0, len(headings) / 20, (0.5, steer(headings[-1]))):
        headings.append(headings[-1] + command[1] / 20)
    return max(headings)


def test_a_look_ends_early_once_a_follower_shows_that_its_way_is_known():
    assert widest_heading(lambda heading: 0.5 - 4 * heading) < 0.4 < 0.55 < widest_heading(lambda _: 0.5)


@pytest.mark.parametrize(
    ("left_m", "allowed_m_s", "slower"),
    [(0.36, 0.2, True), (0.36, 0.05, False), (0.3, 0.5, False)],
    ids=["walking by", "creeping by", "in the way"],
)
def test_a_look_is_weighed_against_getting_by(left_m, allowed_m_s, slower):
    glance = Glance(SafetySettings(), View(0.64, 0.0))
    assert glance.is_slower(np.array([[0.2], [left_m]]), (0, 0, 0), (0.5, 0.0), allowed_m_s) == slower
