"""Frames from a ROS 2 `sensor_msgs/Image` topic that carries the views side by side."""

import time
from collections.abc import Sequence

import cv2
import numpy as np

from onboard.drivers.camera import Frame, split_tiles
from onboard.drivers.clock import ClockMap
from onboard.drivers.dds import Node
from onboard.drivers.image_folders import to_8_bits
from onboard.drivers.messages import Header, Image
from onboard.errors import InputError

POLL_S = 0.002
ENCODINGS = {
    "mono8": (1, None),
    "8uc1": (1, None),
    "mono16": (2, None),
    "16uc1": (2, None),
    "rgb8": (3, cv2.COLOR_RGB2GRAY),
    "bgr8": (3, cv2.COLOR_BGR2GRAY),
    "rgba8": (4, cv2.COLOR_RGBA2GRAY),
    "bgra8": (4, cv2.COLOR_BGRA2GRAY),
}


def to_message(images: Sequence[np.ndarray], time_s: float) -> Image:
    tiled = np.hstack(images)
    height, width = tiled.shape
    return Image(Header.at(time_s, "camera"), height, width, "mono8", 0, width, tiled.tobytes())


def to_grey(message: Image) -> np.ndarray:
    if message.encoding.lower() not in ENCODINGS:
        raise InputError(f"images are encoded as {message.encoding[:20]!r}: publish one of {', '.join(ENCODINGS)}")
    size, conversion = ENCODINGS[message.encoding.lower()]
    height, width, step = message.height, message.width, message.step
    if not (height and width and step >= width * size and len(message.data) == height * step):
        raise InputError(f"an image of {width}x{height} with step {step} cannot have {len(message.data)} bytes")
    rows = np.frombuffer(message.data, np.uint8).reshape(height, step)[:, : width * size]
    if conversion is not None:
        return cv2.cvtColor(rows.reshape(height, width, size), conversion)
    if size == 2:
        return to_8_bits([rows.copy().view(">u2" if message.is_bigendian else "<u2").astype(np.uint16)])[0]
    return rows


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
