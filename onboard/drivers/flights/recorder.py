"""Writes ROS 2 messages to MCAP files, within a quota, from a thread of its own."""

import contextlib
import logging
import os
import re
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mcap.writer import CompressionType, Writer

from onboard.drivers.machine import MIN_FREE_BYTES, free_bytes
from onboard.drivers.ros.ros_schema import definition, ros_name

Entry = tuple[str, Any]
"""A topic and its message."""
FLUSH_S = 0.3
QUEUED = 400
"""A few seconds of entries. Past this, new ones are dropped."""
SEGMENTS, MAX_SEGMENT_BYTES = 8, 500 << 20
OWN_NAME = r"trisight-(\d{6})-\d{8}T\d{6}Z\.mcap"
RETRY_S = 5.0
log = logging.getLogger(__name__)


class _Segment:
    def __init__(self, path: Path) -> None:
        self.file = path.open("xb")
        self._writer = Writer(self.file, compression=CompressionType.NONE)
        self._writer.start(profile="ros2", library="trisight")
        self._schemas: dict[type, int] = {}
        self._channels: dict[str, int] = {}

    def add(self, time_ns: int, topic: str, message: Any) -> None:
        if (kind := type(message)) not in self._schemas:
            self._schemas[kind] = self._writer.register_schema(ros_name(kind), "ros2msg", definition(kind).encode())
        if topic not in self._channels:
            self._channels[topic] = self._writer.register_channel(topic, "cdr", self._schemas[kind])
        self._writer.add_message(self._channels[topic], time_ns, message.serialize(), time_ns)

    def flush(self) -> None:
        self._writer.flush()
        os.fsync(self.file.fileno())

    def close(self) -> None:
        with contextlib.suppress(OSError), self.file:  # With no room for the index, the messages can still be read.
            self._writer.finish()


class Recorder:
    """Any thread may call `add`, which never waits. One thread calls `write`."""

    def __init__(self, folder: Path, quota_bytes: int, preamble: Callable[[], list[Entry]]) -> None:
        """`preamble` gives what each file starts with, so that each can be replayed alone."""
        self._folder, self._quota_bytes, self._preamble = folder, quota_bytes, preamble
        self._segment_bytes = min(quota_bytes // SEGMENTS, MAX_SEGMENT_BYTES)
        self._queue: deque[tuple[int, Callable[[], list[Entry]]]] = deque()
        self._segment: _Segment | None = None
        self._retry_s = 0.0
        self.dropped, self.disk_full = 0, False

    def add(self, entries: Callable[[], list[Entry]]) -> None:
        """`entries` is called later, on the recorder's thread."""
        if len(self._queue) < QUEUED:
            self._queue.append((time.time_ns(), entries))
        else:
            self.dropped += 1

    def write(self) -> None:
        time.sleep(FLUSH_S)
        self._drain()

    def close(self) -> None:
        self._drain()
        self._end_segment()

    def _drain(self) -> None:
        waiting = [self._queue.popleft() for _ in range(len(self._queue))]
        if not waiting or time.monotonic() < self._retry_s:
            self.dropped += len(waiting)
            return
        try:
            if free_bytes(self._folder) < MIN_FREE_BYTES:
                raise OSError(f"less than {MIN_FREE_BYTES >> 20} MB are free")
            for time_ns, entries in waiting:
                if self._segment is None or self._segment.file.tell() >= self._segment_bytes:
                    self._start_segment(time_ns)
                for entry in entries():
                    self._current().add(time_ns, *entry)
            self._current().flush()
            self.disk_full = False
        except OSError as error:
            if not self.disk_full:
                log.warning("recording to %s has stopped: %s", self._folder, error)
            self.disk_full, self._retry_s = True, time.monotonic() + RETRY_S
            self._end_segment()

    def _current(self) -> _Segment:
        assert self._segment is not None
        return self._segment

    def _start_segment(self, time_ns: int) -> None:
        """Files are numbered, because a robot's clock may start again from 1970. Only our own are ever deleted."""
        self._end_segment()
        self._folder.mkdir(parents=True, exist_ok=True)
        own = sorted(path for path in self._folder.iterdir() if re.fullmatch(OWN_NAME, path.name))
        number = int(own[-1].name.split("-")[1]) + 1 if own else 1
        used_bytes = sum(path.stat().st_size for path in own)
        while own and used_bytes + 2 * self._segment_bytes > self._quota_bytes:
            used_bytes -= own[0].stat().st_size
            own.pop(0).unlink()
        self._segment = _Segment(
            self._folder / f"trisight-{number:06d}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}.mcap"
        )
        for entry in self._preamble():
            self._segment.add(time_ns, *entry)

    def _end_segment(self) -> None:
        segment, self._segment = self._segment, None
        if segment:
            segment.close()
