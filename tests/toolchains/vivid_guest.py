"""Runs inside qemu, against three devices of the kernel's vivid driver. Each check prints its name when it holds."""

import contextlib
import time

import numpy as np

from onboard.drivers.cameras.camera_settings import CameraSettings
from onboard.drivers.cameras.v4l2_camera import V4l2Camera
from onboard.errors import InputError


def opened(shape=(180, 80), devices=1, **settings):
    chosen = {
        "source": "v4l2",
        "devices": [f"/dev/video{n}" for n in range(devices)],
        "tiles": 4,
        "rate_hz": 10,
    } | settings
    return contextlib.closing(V4l2Camera(CameraSettings(**chosen), shape))


def frames(camera, count):
    found, deadline_s = [], time.monotonic() + 30
    while len(found) < count and time.monotonic() < deadline_s:
        found += filter(None, [camera.newest(0.3)])
    assert len(found) == count
    return found


def brightness(frame):
    return [int(np.median(image[150:, 10:30])) for image in frame.images]


def formats_agree_and_tiles_are_mapped():
    levels = []
    for code in ("GREY", "Y10", "Y16", "YUYV"):
        with opened(pixel_format=code, order=(3, 0, 1)) as camera:
            levels.append(brightness(frames(camera, 1)[0]))
    assert all(first > second > last for last, first, second in levels), levels  # The bars darken to the right.
    assert levels[0] == levels[1] == levels[2], levels  # YUYV's luma has a range of its own.
    with opened(pixel_format="BA10") as camera:
        assert brightness(frames(camera, 1)[0])[0] > 100


def a_substituted_size_is_refused():
    try:
        with opened((800, 1280)):
            raise AssertionError("5120x800 was accepted")
    except InputError as error:
        assert "asked for 5120x800 GREY, and was given" in str(error)


def only_the_newest_frame_is_used_after_a_stall():
    """A new frame may land while the queue is drained, and is then rightly fresh. That does not happen every time."""
    with opened() as camera:
        for _ in range(5):
            first = frames(camera, 2)[-1]
            time.sleep(1.5)
            stale, fresh = frames(camera, 2)
            assert stale.stamp_s - first.stamp_s > 0.25, "the oldest of the queued frames was used"
            if fresh.stamp_s - stale.stamp_s > 0.7:
                return
    raise AssertionError("a stale frame looked fresh")


def dropped_and_flagged_buffers_are_survived():
    with opened(controls={"percentage_of_dropped_buffers": 50}) as camera:
        stamps = [frame.stamp_s for frame in frames(camera, 12)]
        assert np.diff(stamps).min() > 0 and np.diff(stamps).max() > 0.15
        stream = camera.streams[0]
        stream.device.controls["percentage_of_dropped_buffers"].value = 0
        stream.device.controls["inject_v4l2_buf_flag_error"].push()
        frames(camera, 6)
        assert stream.discarded == 1


def three_devices_are_grouped():
    with opened((180, 320), devices=3, max_skew_s=0.1) as camera:
        assert [image.shape for image in frames(camera, 3)[-1].images] == [(180, 320)] * 3 and camera.skew_s <= 0.1


def a_pair_comes_from_one_yuyv_device_or_from_two():
    with opened((180, 160), tiles=2, pixel_format="YUYV") as camera:
        left, right = brightness(frames(camera, 1)[0])
        assert left > right, (left, right)
    with opened((180, 320), devices=2, max_skew_s=0.1) as camera:
        assert [image.shape for image in frames(camera, 3)[-1].images] == [(180, 320)] * 2


CHECKS = [
    formats_agree_and_tiles_are_mapped,
    a_substituted_size_is_refused,
    only_the_newest_frame_is_used_after_a_stall,
    dropped_and_flagged_buffers_are_survived,
    three_devices_are_grouped,
    a_pair_comes_from_one_yuyv_device_or_from_two,
]

if __name__ == "__main__":
    for check in CHECKS:
        check()
        print("holds:", check.__name__, flush=True)
