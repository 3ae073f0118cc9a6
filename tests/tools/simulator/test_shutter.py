import numpy as np
import pytest

from onboard import Rig
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.shutter import Shutter, flow_px

LINE = np.zeros((101, 100), np.float32)
LINE[:, 50] = 1
RIGHTWARD = np.stack([LINE * 0 + 1000, LINE * 0])


def test_a_moving_line_is_widened_by_the_exposure_and_slanted_by_the_readout():
    assert np.ptp(np.flatnonzero(Shutter(exposure_s=0.01).smeared(LINE, RIGHTWARD)[0] > 0.01)) == 8
    assert Shutter(readout_s=0.02).smeared(LINE, RIGHTWARD).argmax(axis=1)[::50].tolist() == [40, 50, 60]


def test_flicker_makes_bands_unless_the_exposure_spans_its_period():
    assert np.ptp(Shutter(0.001, 0.02, 0.3).gains(0, 200, 0)) == pytest.approx(0.6, abs=0.02)
    assert np.ptp(Shutter(0.01, 0.02, 0.3).gains(0, 200, 0)) < 1e-6


def test_one_camera_takes_a_step_in_exposure_before_another():
    assert [Shutter(step_stops=1).gains(1.35, 1, late).item() for late in (0, 1)] == [0.5, 1]


def test_a_turn_to_the_left_moves_the_view_to_the_right():
    cameras = Cameras(Rig.ideal(), Sensor(misalignment_rad=0), np.random.default_rng(0))
    flow = flow_px(cameras.view(Body((0, 0, 0.01)), 1), cameras.view(Body(), 1), np.full((200, 320), 2.0))
    assert flow[:, 100, 160] == pytest.approx((2.16, 0), abs=0.02)
