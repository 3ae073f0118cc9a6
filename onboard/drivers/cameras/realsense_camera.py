"""Frames from a RealSense D400's infrared pair. It reconnects by itself."""

import contextlib
import time
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from onboard.drivers.cameras.camera import Frame
from onboard.drivers.cameras.camera_settings import CameraSettings
from onboard.drivers.cameras.grouping import out_of_step, skew_s, take_group
from onboard.drivers.cameras.realsense_device import find_pair, library, named_errors
from onboard.drivers.cameras.reconnection import Reconnection
from onboard.drivers.clock import ClockMap
from onboard.errors import BackendError, InputError

DEPTH = 2
"""Images kept of each camera."""
REOPEN_AFTER_S = 3.0
RETRY_S = 0.5


@dataclass(frozen=True)
class _Exposure:
    stamp_s: float
    image: np.ndarray


class RealSenseCamera:
    def __init__(self, settings: CameraSettings) -> None:
        """Raises TrisightError if the device cannot be started now."""
        self._settings = settings
        self._streaming: contextlib.ExitStack | None = None
        self._reconnection = Reconnection(time.monotonic, time.sleep)
        self.skew_s = 0.0
        """Between the two images' stamps, for the last frame."""
        self._open()
        self._settings = settings.changed(serial=self.pair.serial)  # Another device would have another rig.

    def newest(self, timeout_s: float) -> Frame | None:
        if not self._streaming:
            if not self._reconnection.wait(RETRY_S, timeout_s):
                return None
            self._open()
        with named_errors():
            group = self._wait(time.monotonic() + timeout_s)
        if group is None:
            if self._reconnection.silence_s > REOPEN_AFTER_S:
                self._give_up()
            return None
        now_s, self.skew_s = self._reconnection.heard(), skew_s(group)
        stamp_s = self._clock.local(min(each.stamp_s for each in group), now_s, time.time())
        return Frame(stamp_s, [each.image for each in group])

    def close(self) -> None:
        streaming, self._streaming = self._streaming, None
        if streaming:
            with contextlib.suppress(RuntimeError):  # An unplugged device cannot be told to stop.
                streaming.close()

    def _open(self) -> None:
        self._reconnection.tried()
        self.pair = find_pair(self._settings)
        sensor, self._arrivals = self.pair.sensor, library().frame_queue(2 * DEPTH)
        with named_errors(), contextlib.ExitStack() as stack:
            sensor.open(list(self.pair.profiles))  # First, so that a device in use keeps its owner's options.
            stack.callback(sensor.close)
            self._set_options(sensor)
            sensor.start(self._arrivals)
            stack.callback(sensor.stop)
            self._streaming = stack.pop_all()
        self._queues = [deque[_Exposure](maxlen=DEPTH) for _ in self.pair.profiles]
        self._clock = ClockMap()
        self._reconnection.heard()

    def _set_options(self, sensor: Any) -> None:
        option, settings = library().option, self._settings
        if sensor.supports(option.emitter_enabled):  # A D405 has no projector.
            sensor.set_option(option.emitter_enabled, float(settings.projector))
        for name, value in (("exposure", settings.exposure), ("gain", settings.gain)):
            if value is not None:
                limits = sensor.get_option_range(getattr(option, name))
                if not limits.min <= value <= limits.max:
                    raise InputError(f"camera.{name} is {value}, and must be from {limits.min:g} to {limits.max:g}")
                sensor.set_option(getattr(option, name), value)

    def _wait(self, deadline_s: float) -> tuple[_Exposure, ...] | None:
        while True:
            came, frame = self._arrivals.try_wait_for_frame(max(round(1000 * (deadline_s - time.monotonic())), 0))
            while came:
                # The copy hands the buffer back to librealsense, which has only a few.
                exposure = _Exposure(frame.timestamp / 1000, np.array(frame.get_data()))
                self._queues[frame.profile.stream_index() - 1].append(exposure)
                came, frame = self._arrivals.try_wait_for_frame(0)
            group = take_group(self._queues, self._settings.max_skew_s)
            if group is not None or time.monotonic() >= deadline_s:
                return group

    def _give_up(self) -> None:
        self.close()
        cause = "it is on USB 2, which may be too slow" if self.pair.usb_2 else "is it unplugged?"
        silent = f"RealSense {self.pair.serial} has sent no pair for {REOPEN_AFTER_S:g} s ({cause}): reconnecting"
        raise BackendError(out_of_step(self._queues) or silent)
