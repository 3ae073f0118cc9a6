"""Frames from one tiled V4L2 device, or from several that are grouped by timestamp. It reconnects by itself."""

import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

from onboard.drivers.cameras.camera import Frame
from onboard.drivers.cameras.camera_settings import CameraSettings
from onboard.drivers.cameras.grouping import newest_group, out_of_step, skew_s, take_group
from onboard.drivers.cameras.pixel_formats import describe
from onboard.drivers.cameras.reconnection import Reconnection
from onboard.drivers.cameras.v4l2_stream import BUFFERS, Buffer, Stream
from onboard.drivers.clock import ClockMap
from onboard.errors import BackendError, InputError, TrisightError

__all__ = ["REOPEN_AFTER_S", "RETRY_S", "V4l2Camera", "newest_group", "skew_s"]

REOPEN_AFTER_S = 3.0
"""Of silence. A Jetson's driver recovers by itself after 2.5 s."""
RETRY_S = 0.5


class V4l2Camera:
    def __init__(
        self,
        settings: CameraSettings,
        shape: tuple[int, int],
        open_stream: Callable[[Path, int, int, CameraSettings], Stream] = Stream,
    ) -> None:
        """`shape` is that of one view. Raises TrisightError if the devices cannot be started now."""
        self._settings, self._shape, self._open_stream = settings.for_cameras(), shape, open_stream
        self.streams: list[Stream] = []
        self._reconnection = Reconnection(time.monotonic, time.sleep)
        self.skew_s = 0.0
        """Between the devices, for the last frame."""
        self._open()

    def newest(self, timeout_s: float) -> Frame | None:
        if not self.streams:
            if not self._reconnection.wait(RETRY_S, timeout_s):
                return None
            self._open()
        try:
            group = self._wait(time.monotonic() + timeout_s)
        except OSError as error:
            self.close()
            raise BackendError(f"a camera was lost ({error.strerror}): reconnecting") from None
        if group is None:
            if self._reconnection.silence_s > REOPEN_AFTER_S:
                self._give_up()
            return None
        now_s, self.skew_s = self._reconnection.heard(), skew_s(group)
        stamp_s = self._clock.local(min(buffer.stamp_s for buffer in group), now_s, now_s)
        return Frame(stamp_s, describe([b.data for b in group], self.streams[0].row_bytes, self._shape, self._settings))

    def close(self) -> None:
        while self.streams:
            self.streams.pop().close()

    def _open(self) -> None:
        settings, (height, width) = self._settings, self._shape
        self._reconnection.tried()
        try:
            for path in settings.devices:
                tiles = settings.tiles if len(settings.devices) == 1 else 1
                self.streams.append(self._open_stream(path, tiles * width, height, settings))
            if len({stream.row_bytes for stream in self.streams}) > 1:
                raise InputError("the devices pad their rows differently: use cameras of one kind")
        except TrisightError:
            self.close()
            raise
        self._queues = [deque[Buffer](maxlen=BUFFERS) for _ in self.streams]
        self._clock = ClockMap()
        self._reconnection.heard()

    def _wait(self, deadline_s: float) -> tuple[Buffer, ...] | None:
        while True:
            # Only the device that is furthest behind can complete a group, so that is the one to wait for.
            behind = min(self._queues, key=lambda queue: queue[-1].stamp_s if queue else float("-inf"))
            for stream, queue in sorted(
                zip(self.streams, self._queues, strict=True), key=lambda sq: sq[1] is not behind
            ):
                queue.extend(stream.read(max(deadline_s - time.monotonic(), 0) if queue is behind else 0))
            group = take_group(self._queues, self._settings.max_skew_s)
            if group is not None or time.monotonic() >= deadline_s:
                return group

    def _give_up(self) -> None:
        self.close()
        silent = f"a camera has been silent for {REOPEN_AFTER_S:g} s: reconnecting"
        raise BackendError(out_of_step(self._queues) or silent)
