import numpy as np
import pytest

from onboard.safety.odometry_check import OdometryCheck, Sighting
from onboard.safety.settings import SafetySettings

STEP = np.array([0.04, 0.0, 0.0])


def walk(check, reported, commanded, seen, on_floor=True, frames=range(20)):
    """Shares of STEP. Returns the first frame at which the odometry is not believed, and the map's correction."""
    for frame in frames:
        sighting = None if seen is None else Sighting(seen * STEP, on_floor)
        mend = check.update(reported * STEP, commanded * STEP, sighting, frame / 10, 0.1)
        if check.allows(frame / 10) is not None:
            return frame, mend[0]
    return None, 0.0


@pytest.mark.parametrize("share", [0.0, 0.4, -1.0])
@pytest.mark.parametrize(("seen", "within"), [(1, 2), (None, 19)])
def test_odometry_that_falls_short_is_caught_and_the_map_gets_what_it_missed(share, seen, within):
    if seen is None and share == 0.4:
        within = 99
    frame, mend_m = walk(OdometryCheck(SafetySettings()), share, 1, seen, frames=range(100))
    assert frame <= within and mend_m == pytest.approx((frame + 1) * (1 - share) * STEP[0])


@pytest.mark.parametrize(
    ("reported", "commanded", "seen", "on_floor"),
    [(1.03, 1, 0.97, True), (0, 1, 0, True), (1, 0, 1, True), (1, 1, 0, False), (0, 0, -1, False)],
    ids=["drift", "held back", "pushed", "following a person", "a person comes near"],
)
def test_one_witness_alone_raises_no_alarm(reported, commanded, seen, on_floor):
    assert walk(OdometryCheck(SafetySettings()), reported, commanded, seen, on_floor)[0] is None


def test_slipping_feet_are_caught_by_the_floor():
    assert walk(OdometryCheck(SafetySettings()), 1, 1, 0)[0] <= 5


def test_it_rests_then_tries_a_slow_step_and_believes_odometry_that_counts_it():
    check = OdometryCheck(SafetySettings())
    assert walk(check, 0, 1, 1)[0] == 0 and check.allows(1.0).high == (0, 0) and check.allows(1.8).high[0] == 0.1
    assert walk(check, 0, 1, 1, frames=[18])[0] == 18 and walk(check, 1, 1, 1, frames=[19])[0] is None
