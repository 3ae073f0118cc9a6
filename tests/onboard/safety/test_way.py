import math

import numpy as np
import pytest

from onboard.safety.settings import SafetySettings
from onboard.safety.way import View, Way

LONG = SafetySettings(footprint=[{"forward_m": forward_m, "radius_m": 0.27} for forward_m in (0.2, 0.0, -0.2)])
HERE = (0.0, 0.0, 0.0)


def test_a_long_body_has_room_to_turn_until_its_nose_or_tail_meets_a_point():
    way, beside = Way(LONG, View(0.64, 0.3)), np.array([[0.1], [0.4]])
    for side, arm_m in ((1, 0.2), (-1, -0.2)):
        heading = side * way.room_rad(beside, HERE, side)
        assert math.dist((arm_m * math.cos(heading), arm_m * math.sin(heading)), beside[:, 0]) == pytest.approx(0.29)
    assert way.room_rad(beside, HERE, 1) < way.room_rad(beside, HERE, -1) < math.pi / 2


def test_a_point_outside_the_sweep_or_a_round_body_leaves_all_the_room():
    assert Way(LONG, View(0.64, 0.3)).room_rad(np.array([[0.1], [0.5]]), HERE, 1) == math.inf
    assert Way(SafetySettings(), View(0.64, 0.0)).room_rad(np.array([[0.1], [0.33]]), HERE, 1) == math.inf


def test_the_way_is_barred_only_by_what_the_footprint_itself_would_touch_on_a_forward_arc():
    way, aside = Way(LONG, View(0.64, 0.3)), np.array([[0.7], [0.3]])
    assert not way.barred(aside, HERE, (0.5, 0.0)) and way.barred(aside, HERE, (0.5, 0.3))
    assert not way.barred(np.array([[0.5], [0.0]]), HERE, (0.0, 1.0))
