"""Frames from one ROS 2 topic for each camera, paired by stamp, and the rig from their camera_info."""

import time
from collections import deque
from dataclasses import dataclass
from typing import Any

from onboard.drivers.cameras.camera import Frame
from onboard.drivers.cameras.camera_info import looks_rectified, rig_from_camera_info
from onboard.drivers.cameras.camera_messages import CameraInfo, CompressedImage
from onboard.drivers.cameras.camera_settings import CameraSettings
from onboard.drivers.cameras.grouping import out_of_step, skew_s, take_group
from onboard.drivers.cameras.image_messages import to_views
from onboard.drivers.cameras.image_topic import POLL_S
from onboard.drivers.clock import ClockMap
from onboard.drivers.ros.dds import Node, Reader
from onboard.drivers.ros.messages import Image
from onboard.errors import BackendError, InputError
from onboard.rig import Rig

DEPTH = 8
"""Images kept of each topic, while their partners are on the way."""
COMPLAIN_AFTER_S = 3.0
INFO_WAIT_S = 5.0


@dataclass(frozen=True)
class _Arrival:
    stamp_s: float
    arrival_s: float
    message: Any


def info_topic(image_topic: str) -> str:
    """ROS puts camera_info beside the image topic."""
    return "/".join([*image_topic.removesuffix("/compressed").split("/")[:-1], "camera_info"])


def _kind(topic: str, settings: CameraSettings) -> Any:
    compressed = topic.endswith("/compressed") if settings.compressed is None else settings.compressed
    return CompressedImage if compressed else Image


def _image_readers(node: Node, settings: CameraSettings, depth: int) -> list[Reader[Any]]:
    return [node.reader(topic, _kind(topic, settings), depth) for topic in settings.topics]


def are_rectified(settings: CameraSettings) -> bool:
    answers = set(map(looks_rectified, settings.topics)) if settings.rectified is None else {settings.rectified}
    if len(answers) > 1:
        raise InputError(f"only some of {' and '.join(settings.topics)} look rectified: set camera.rectified")
    return answers.pop()


def rig_from_topics(node: Node, settings: CameraSettings, height_m: float) -> Rig:
    """Waits for one camera_info from each camera."""
    names, rectified = settings.info_topics or tuple(map(info_topic, settings.topics)), are_rectified(settings)
    if len(set(names)) < len(names):
        raise InputError(f"the cameras cannot share {names[0]}: name each one's camera_info in camera.info_topics")
    readers = [node.reader(name, CameraInfo) for name in names]
    _images = _image_readers(node, settings, 1)  # Some drivers publish nothing until their images have a reader.
    infos, deadline_s = [reader.newest() for reader in readers], time.monotonic() + INFO_WAIT_S
    while None in infos:
        if time.monotonic() > deadline_s:
            raise BackendError(
                f"no camera_info came on {names[infos.index(None)]} in {INFO_WAIT_S:g} s: "
                "start the cameras' driver, set camera.info_topics, or give a rig file"
            )
        time.sleep(0.02)
        infos = [reader.newest() or info for reader, info in zip(readers, infos, strict=True)]
    try:
        return rig_from_camera_info(infos, rectified, height_m)
    except InputError as error:
        raise InputError(f"{' and '.join(names)}: {error}") from None


class CameraTopics:
    def __init__(self, node: Node, settings: CameraSettings) -> None:
        self._settings, self._readers, self._clock = settings, _image_readers(node, settings, DEPTH), ClockMap()
        self._queues = [deque[_Arrival](maxlen=DEPTH) for _ in self._readers]
        self._paired_s = time.monotonic()
        self.skew_s = 0.0
        """Between the cameras' stamps, for the last frame."""

    def newest(self, timeout_s: float) -> Frame | None:
        deadline_s = time.monotonic() + timeout_s
        while not (group := self._receive() and take_group(self._queues, self._settings.max_skew_s)):
            if time.monotonic() >= deadline_s:
                if time.monotonic() - self._paired_s > COMPLAIN_AFTER_S:
                    self._paired_s = time.monotonic()
                    raise BackendError(self._problem())
                return None
            time.sleep(POLL_S)
        self._paired_s, self.skew_s = time.monotonic(), skew_s(group)
        stamp_s = self._clock.local(min(each.stamp_s for each in group), self._paired_s, time.time())
        try:
            return Frame(stamp_s, to_views([each.message for each in group]))
        except InputError as error:
            raise InputError(f"{' or '.join(self._settings.topics)}: {error}") from None

    def close(self) -> None:
        self._readers.clear()

    def _receive(self) -> bool:
        """Whether anything came."""
        came = False
        for topic, reader, queue in zip(self._settings.topics, self._readers, self._queues, strict=True):
            for message in reader.take():
                if not message.header.time_s:
                    raise InputError(f"{topic}: its images have no stamp, so they cannot be paired: set header.stamp")
                queue.append(_Arrival(message.header.time_s, time.monotonic(), message))
                came = True
        return came

    def _problem(self) -> str:
        for topic, reader, queue in zip(self._settings.topics, self._readers, self._queues, strict=True):
            if not reader.writers:
                kind = _kind(topic, self._settings).__name__
                return f"nothing publishes {kind} on {topic}: check camera.topics, and the cameras' driver"
            if not queue or time.monotonic() - queue[-1].arrival_s > COMPLAIN_AFTER_S / 2:
                return f"no image comes on {topic}, though it has a publisher: check that camera and its driver"
        return out_of_step(self._queues)
