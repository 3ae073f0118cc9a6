import math

import pytest

from onboard.running.track import Reading, Track
from onboard.safety.odometer import Fix


def test_a_frame_gets_the_pose_between_its_neighbours_or_none():
    track = Track()
    assert track.at(1.0) is None
    track.add(Reading(Fix(1.0, (0.0, 0.0, 3.1)), (0.0, 0.02)))
    track.add(Reading(Fix(1.1, (-0.1, 0.0, -3.1)), (0.0, 0.04)))
    between = track.at(1.05)
    assert between.fix.pose[:2] == pytest.approx((-0.05, 0)) and abs(between.fix.pose[2]) == pytest.approx(math.pi)
    assert between.attitude == pytest.approx((0, 0.03))
    assert track.at(1.2).fix.pose == (-0.1, 0.0, -3.1)
    assert track.at(1.5) is None and track.at(0.5) is None
