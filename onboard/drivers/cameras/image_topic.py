"""Frames from a ROS 2 `sensor_msgs/Image` topic that carries the views side by side."""

import time
from collections.abc import Sequence

import numpy as np

from onboard.drivers.cameras.camera import Frame, split_tiles
from onboard.drivers.cameras.image_messages import ENCODINGS, decode_compressed, to_grey, to_views
from onboard.drivers.clock import ClockMap
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Header, Image

__all__ = ["ENCODINGS", "POLL_S", "ImageTopic", "decode_compressed", "to_grey", "to_message", "to_views"]

POLL_S = 0.002


def to_message(images: Sequence[np.ndarray], time_s: float) -> Image:
    tiled = np.hstack(images)
    height, width = tiled.shape
    return Image(Header.at(time_s, "camera"), height, width, "mono8", 0, width, tiled.tobytes())


class ImageTopic:
    def __init__(self, node: Node, topic: str, order: Sequence[int], count: int) -> None:
        self._reader, self._order, self._count, self._clock = node.reader(topic, Image), order, count, ClockMap()

    def newest(self, timeout_s: float) -> Frame | None:
        deadline_s = time.monotonic() + timeout_s
        while (message := self._reader.newest()) is None:
            if time.monotonic() >= deadline_s:
                return None
            time.sleep(POLL_S)
        stamp_s = self._clock.local(message.header.time_s, time.monotonic(), time.time())
        return Frame(stamp_s, split_tiles(to_grey(message), self._order, self._count))

    def close(self) -> None:
        del self._reader
