"""On librealsense's software device. Only the list of connected devices is a stand-in."""

import contextlib
import time
from pathlib import Path

import numpy as np
import pytest

from onboard.config import load_config
from onboard.drivers.cameras import realsense_camera, realsense_device
from onboard.drivers.cameras.camera_settings import CameraSettings
from onboard.errors import BackendError, InputError
from onboard.pipeline import Pipeline
from onboard.running.watcher import open_camera
from tests.support.images import texture
from tests.support.realsense import BASELINE_M, FOCAL_PX, SoftwareRealSense, rs

EXAMPLE = Path(__file__).parents[4] / "examples" / "realsense.toml"


@pytest.fixture
def plugged(monkeypatch):
    devices = [SoftwareRealSense()]
    monkeypatch.setattr(realsense_device, "connected", lambda: [each.device for each in devices])
    return devices


def opened(**settings):
    return contextlib.closing(open_camera(CameraSettings(source="realsense", **settings), None))


def flat(*levels):
    return [None if level is None else np.full((480, 848), level, np.uint8) for level in levels]


def greys(frame):
    return [int(image[0, 0]) for image in frame.images]


def test_the_example_measures_a_wall_with_the_devices_own_rig(plugged):
    config = load_config(EXAMPLE)
    rig, wall = config.load_rig(), np.kron(texture(240, 450), np.ones((2, 2), np.uint8))
    assert (rig.cameras, rig.width, rig.raw_shape, rig.forward_m) == (2, 320, (480, 848), 0.25)
    with contextlib.closing(open_camera(config.camera, rig)) as camera:
        plugged[0].give([wall[:, :848], wall[:, 40:888]])
        disparity = Pipeline(rig).step(camera.newest(5).images).subpixel_disparity
    assert rig.disparity_at_1m_px / np.median(disparity) == pytest.approx(FOCAL_PX * BASELINE_M / 40, rel=0.02)


def test_only_the_newest_whole_pair_is_given_with_its_true_age(plugged):
    with opened() as camera:
        for images, age_s in ((flat(1, 2), 0.9), (flat(3, 4), 0.6), (flat(5, None), 0.3)):
            plugged[0].give(images, age_s)
        given_s, frame = time.monotonic(), camera.newest(5)
        assert greys(frame) == [3, 4] and given_s - frame.stamp_s >= 0.6
        assert camera.newest(0) is None


def test_options_are_set_and_a_bad_one_releases_the_device(plugged):
    with pytest.raises(InputError, match="exposure is 999999, and must be from 0 to 165000"), opened(exposure=999999):
        pass
    with opened(projector=False, exposure=8000):
        assert [plugged[0].sensor.get_option(o) for o in (rs.option.emitter_enabled, rs.option.exposure)] == [0, 8000]


def test_a_device_in_use_is_named_as_held_and_left_alone(plugged):
    with opened(projector=False), pytest.raises(BackendError, match="another program holds it"), opened():
        pass
    assert plugged[0].sensor.get_option(rs.option.emitter_enabled) == 0


@pytest.mark.parametrize(
    ("said", "advice"),
    [
        ("xioctl(VIDIOC_S_FMT) failed, errno=16 Last Error: Device or resource busy", "another program"),
        ("failed to claim usb interface: 0, error: RS2_USB_STATUS_BUSY", "another program"),
        ("failed to set power state", "udev rules are missing, or another program"),
        ("Cannot open '/dev/video2'\nLast Error: Permission denied", "udev rules"),
    ],
)
def test_the_errors_of_real_devices_get_their_own_advice(said, advice):
    with pytest.raises(BackendError, match=advice), realsense_device.named_errors():
        raise RuntimeError(said)


@pytest.mark.parametrize(
    ("devices", "settings", "message"),
    [
        ([], {}, "no RealSense is connected"),
        ([{}, {"serial": "222"}], {}, "set camera.serial to one of 111, 222"),
        ([{}], {"serial": "222"}, r"222 is not connected \(found: 111\)"),
        ([{"usb": "2.1", "modes": [(640, 480, 15)]}], {}, "848x480 at 30 Hz: it is on USB 2.*640x480 at 15 Hz"),
        ([{"usb": "2.1", "indices": [1]}], {}, "no infrared pair: it is on USB 2"),
        ([{}], {"rate_hz": 25}, "25 Hz: set camera.size and camera.rate_hz to one of 848x480 at 30 Hz"),
    ],
)
def test_a_device_that_is_missing_or_lacks_the_mode_is_explained(plugged, devices, settings, message):
    plugged[:] = [SoftwareRealSense(**each) for each in devices]
    with pytest.raises((BackendError, InputError), match=message), opened(**settings):
        pass


def test_an_unplugged_device_is_opened_again_and_no_other_in_its_place(plugged, monkeypatch):
    monkeypatch.setattr(realsense_camera, "REOPEN_AFTER_S", 0)
    monkeypatch.setattr(realsense_camera, "RETRY_S", 0)
    with opened() as camera:
        plugged[:] = [SoftwareRealSense("222")]
        for message in ("unplugged", "111 is not connected"):
            with pytest.raises(BackendError, match=message):
                camera.newest(0)
        monkeypatch.setattr(realsense_camera, "REOPEN_AFTER_S", 60)
        plugged.append(SoftwareRealSense("111"))
        assert camera.newest(0) is None
        plugged[1].give(flat(7, 8))
        assert greys(camera.newest(5)) == [7, 8]
