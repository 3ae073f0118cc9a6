"""The capture logic over a stand-in for linuxpy. tests/toolchains/test_vivid.py runs it on a real driver."""

import errno
from collections import deque
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from linuxpy.video.device import BufferFlag

from onboard.drivers.cameras import v4l2_camera, v4l2_stream
from onboard.drivers.cameras.camera_settings import CameraSettings
from onboard.drivers.cameras.pixel_formats import describe
from onboard.drivers.cameras.v4l2_camera import V4l2Camera
from onboard.errors import BackendError, InputError
from onboard.rig import Rig
from onboard.running.watcher import open_camera
from tests.support.images import texture

SHAPE = 8, 16


class FakeDevice:
    """It plays both of linuxpy's objects."""

    def __init__(self):
        self.open_count, self.queue, self.failure, self.substitute = 0, deque(), None, None
        self.controls = {1: SimpleNamespace(config_name="analogue_gain", minimum=100, maximum=1590, value=100)}
        self.buffer = self.frame_reader = self

    def __enter__(self):
        if self.open_count and self.failure:
            raise OSError(self.failure, "failed")
        self.open_count += 1
        return self

    def __exit__(self, *_):
        self.open_count -= 1

    def set_format(self, width, height, code):
        self.format = self.substitute or (width, height, code)

    def get_format(self):
        width, height, code = self.format
        number, row_bytes = int.from_bytes(code.encode(), "little"), width * (2 if code == "YUYV" else 1)
        return SimpleNamespace(width=width, height=height, pixel_format=number, bytes_per_line=row_bytes)

    def set_fps(self, _):
        raise OSError(errno.ENOTTY, "not supported")

    def read(self, timeout):
        if self.failure:
            raise OSError(self.failure, "No such device")
        return self.queue.popleft() if self.queue else None

    def give(self, stamp_s, grey, flags=0):
        self.queue.append(
            SimpleNamespace(timestamp=stamp_s, data=bytes([grey]) * (self.format[0] * self.format[1]), flags=flags)
        )


@pytest.fixture
def devices(monkeypatch):
    found = {f"/dev/video{n}": FakeDevice() for n in range(3)}
    monkeypatch.setattr(v4l2_stream, "Device", found.get)
    monkeypatch.setattr(v4l2_stream, "VideoCapture", lambda device, _: device)
    return list(found.values())


@pytest.fixture
def clock(monkeypatch):
    now = SimpleNamespace(s=100.0)
    monkeypatch.setattr(v4l2_camera, "time", SimpleNamespace(monotonic=lambda: now.s, sleep=lambda _: None))
    return now


def camera(count=1, **settings):
    return V4l2Camera(
        CameraSettings(source="v4l2", devices=[f"/dev/video{n}" for n in range(count)], **settings), SHAPE
    )


def greys(frame):
    return [int(image[0, 0]) for image in frame.images]


def test_after_a_stall_only_the_newest_frame_is_used_with_its_true_age(devices, clock):
    tiled = camera()
    for index in range(4):
        devices[0].give(99.06 + index / 30, index)
    frame = tiled.newest(0)
    assert greys(frame) == [3] * 3 and clock.s - frame.stamp_s == pytest.approx(0.84)
    assert tiled.newest(0) is None


def test_silence_then_flagged_buffers_give_nothing_and_then_it_resumes(devices, clock):
    tiled = camera()
    clock.s += 2.5
    assert tiled.newest(0) is None
    devices[0].give(clock.s, 1, BufferFlag.ERROR)
    assert tiled.newest(0) is None
    devices[0].give(clock.s, 2)
    assert greys(tiled.newest(0)) == [2] * 3


def test_three_devices_are_grouped_by_timestamp_across_a_dropped_frame(devices, clock):
    three = camera(3)
    for device, frames in zip(devices, ((0, 1, 2), (0, 1), (1, 2)), strict=True):
        for index in frames:
            device.give(99.9 + index / 30 + devices.index(device) / 1000, index)
    assert greys(three.newest(0)) == [1] * 3 and three.skew_s == pytest.approx(0.002)
    devices[1].give(99.9 + 2 / 30, 2)
    assert greys(three.newest(0)) == [2] * 3


def test_two_devices_give_a_pair(devices, clock):
    two = camera(2)
    devices[0].give(99.9, 10)
    devices[1].give(99.901, 20)
    assert greys(two.newest(0)) == [10, 20]


@pytest.mark.parametrize(("order", "expected"), [({}, [0, 1]), ({"order": (1, 0)}, [1, 0])])
def test_a_side_by_side_yuyv_camera_is_cut_in_two_for_a_rig_of_two(devices, clock, order, expected):
    settings = CameraSettings(source="v4l2", devices=["/dev/video0"], pixel_format="YUYV", **order)
    zed, views = open_camera(settings, Rig.ideal(16, 8, cameras=2)), [texture(8, 16, seed) for seed in range(2)]
    assert devices[0].format == (32, 8, "YUYV")
    data = np.dstack([np.hstack(views), np.full((8, 32), 128, np.uint8)]).tobytes()
    devices[0].queue.append(SimpleNamespace(timestamp=99.9, data=data, flags=0))
    assert np.array_equal(list(zed.newest(0).images), [views[index] for index in expected])


def test_cameras_that_are_out_of_step_give_no_frame_and_say_by_how_much(devices, clock):
    three = camera(3)
    for index, device in enumerate(devices):
        device.give(100 + 0.006 * index, 0)
    assert three.newest(0) is None
    clock.s += 3.1
    with pytest.raises(BackendError, match="12 ms apart"):
        three.newest(0)


def test_an_unplugged_camera_is_opened_again(devices, clock):
    tiled = camera()
    devices[0].failure = errno.ENODEV
    with pytest.raises(BackendError, match="lost"):
        tiled.newest(0)
    devices[0].failure, clock.s = None, 101.0
    devices[0].give(101.0, 7)
    assert greys(tiled.newest(0)) == [7] * 3


def test_a_substituted_format_is_refused_with_both(devices):
    devices[0].substitute = 640, 480, "YUYV"
    with pytest.raises(InputError, match="asked for 48x8 GREY, and was given 640x480 YUYV"):
        camera()
    assert devices[0].open_count == 0


def test_a_third_camera_with_no_bandwidth_releases_the_other_two(devices):
    devices[2].failure = errno.ENOSPC
    with pytest.raises(BackendError, match=r"video2: .*USB bandwidth"):
        camera(3)
    assert [device.open_count for device in devices] == [0, 0, 0]


def test_controls_are_found_by_the_drivers_own_name_and_checked(devices):
    camera(gain=400)
    assert devices[0].controls[1].value == 400
    for bad, message in (({"gain": 5}, "from 100 to 1590"), ({"trigger": True}, "no control 'trigger_mode'")):
        with pytest.raises(InputError, match=message):
            camera(**bad)


@pytest.mark.parametrize(
    ("code", "convert", "tolerance"),
    [
        ("GREY", lambda grey: grey, 0),
        ("Y10", lambda grey: grey.astype("<u2") << 2, 0),
        ("Y16", lambda grey: grey.astype("<u2") << 8, 0),
        ("YUYV", lambda grey: np.dstack([grey, 255 - grey]), 0),
        ("MJPG", lambda grey: cv2.imencode(".jpg", grey)[1], 8),
    ],
)
def test_each_format_unpacks_with_padding_flips_and_a_tile_map(code, convert, tolerance):
    grey = texture(8, 64)
    data = convert(grey) if code == "MJPG" else np.pad(convert(grey).view(np.uint8).reshape(8, -1), ((0, 0), (0, 32)))
    settings = CameraSettings(pixel_format=code, tiles=4, order=(2, 0, 3), flip_horizontal=True, flip_vertical=True)
    images = describe([data.tobytes()], data.shape[-1], SHAPE, settings)
    assert (
        np.abs(np.int16(list(images)) - [grey[::-1, 16 * n :][:, :16][:, ::-1] for n in (2, 0, 3)]).max() <= tolerance
    )


def test_a_bayer_mosaic_becomes_even_grey():
    mosaic = np.tile(np.array([[400, 800], [40, 400]], "<u2"), (4, 8))
    assert set(np.unique(list(describe([mosaic.tobytes()] * 3, 32, SHAPE, CameraSettings(pixel_format="BA10"))))) == {
        102
    }


@given(st.sampled_from(["GREY", "Y10", "YUYV", "MJPG"]), st.binary(max_size=300))
def test_short_or_random_buffers_are_refused_cleanly(code, data):
    with pytest.raises(InputError):
        describe([b"\xff\xd8" + data + b"\xff\xd9"], 96, SHAPE, CameraSettings(pixel_format=code))
