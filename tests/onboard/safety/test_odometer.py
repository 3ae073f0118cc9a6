import math

import pytest

from onboard import Reason
from onboard.safety.odometer import Odometer
from onboard.safety.settings import SafetySettings


def test_the_track_starts_at_zero_and_runs_on_through_a_jump():
    odometer = Odometer(SafetySettings())
    for step in range(11):
        fix = odometer.update(step / 10, (100.0, 0.05 * step, math.pi / 2))
    assert fix.pose == pytest.approx((0.5, 0, 0)) and fix.speed_m_s == pytest.approx(0.5, abs=0.01) and not fix.fault
    jumped = odometer.update(1.1, (-7.0, 3.0, 0.0))
    assert jumped.fault is Reason.ODOMETRY_JUMP and jumped.walked_m > fix.walked_m + 0.9
    after = odometer.update(1.2, (-6.95, 3.0, 0.0))
    assert after.pose == pytest.approx((0.6, 0, 0), abs=0.001) and not after.fault


def test_yaw_may_wrap_and_swaying_on_the_spot_is_no_walk():
    odometer = Odometer(SafetySettings())
    fixes = [odometer.update(step / 10, (0.01 * (step % 2), 0.0, 3.14 * (-1) ** step)) for step in range(100)]
    assert not any(fix.fault for fix in fixes) and fixes[-1].walked_m == 0


def test_time_running_backwards_is_named():
    odometer = Odometer(SafetySettings())
    assert [odometer.update(stamp_s, (0, 0, 0)).fault for stamp_s in (5, 4, 4.1)] == ["", Reason.CLOCK, ""]
