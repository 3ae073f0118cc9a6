"""The perception thread: the newest frame in, the newest Observation out."""

import logging
import time
from collections.abc import Callable

from onboard.drivers.cameras.camera import Camera
from onboard.drivers.cameras.camera_settings import CameraSettings
from onboard.drivers.cameras.camera_topics import CameraTopics
from onboard.drivers.cameras.folder_camera import FolderCamera
from onboard.drivers.cameras.image_topic import ImageTopic
from onboard.drivers.cameras.realsense_camera import RealSenseCamera
from onboard.drivers.cameras.v4l2_camera import V4l2Camera
from onboard.drivers.ros.dds import Node
from onboard.errors import TrisightError
from onboard.pipeline import Observation, Pipeline
from onboard.rig import Rig
from onboard.running.track import Reading, Track

WAIT_S = 0.1
ODOMETRY_WAIT_S = 0.025
"""The control thread reads odometry once a tick, so the reading that follows a frame may not be in yet."""
log = logging.getLogger(__name__)


def open_camera(settings: CameraSettings, rig: Rig | None, node: Callable[[], Node] = Node) -> Camera:
    """`rig` is None before there is one, as when a board is photographed."""
    cameras = rig.cameras if rig else None
    settings = settings.for_cameras(cameras)
    if settings.source == "topic":
        return ImageTopic(node(), settings.topic, settings.order, settings.tiles)
    if settings.source == "topics":
        return CameraTopics(node(), settings)
    if settings.source == "folders" and settings.folder:
        return FolderCamera(settings.folder, settings.rate_hz, settings.loop, cameras)
    size = settings.size or (rig.raw_shape[::-1] if rig else None)
    if settings.source == "realsense":
        return RealSenseCamera(settings.changed(size=size))
    if size is None:
        raise TrisightError("with no rig file yet, the configuration must give camera.size")
    return V4l2Camera(settings, (size[1], size[0]))


class Watcher:
    def __init__(
        self, camera: Camera, pipeline: Pipeline, track: Track, seen: Callable[[Observation, Reading], None]
    ) -> None:
        self._camera, self._pipeline, self._track, self._seen = camera, pipeline, track, seen
        self.observation: Observation | None = None
        self.captured_s, self.latency_s, self.frames = float("-inf"), float("nan"), 0
        self.problem = ""
        """What was wrong with the last frame."""

    def watch(self) -> None:
        """One round."""
        try:
            frame = self._camera.newest(WAIT_S)
            if frame is None or frame.stamp_s <= self.captured_s:
                return
            self.captured_s = frame.stamp_s
            if (reading := self._reading(frame.stamp_s)) is None:
                return
            observation = self._pipeline.observe(frame.images, frame.stamp_s, reading.fix, reading.attitude)
        except TrisightError as error:
            if str(error) != self.problem:
                log.warning("%s", error)
            self.problem = str(error)
            return
        self._seen(observation, reading)
        self.observation, self.latency_s, self.problem = observation, time.monotonic() - frame.stamp_s, ""
        self.frames += 1

    def _reading(self, stamp_s: float) -> Reading | None:
        while time.monotonic() < stamp_s + ODOMETRY_WAIT_S:
            if (newest := self._track.newest()) and newest.fix.stamp_s >= stamp_s - 0.005:
                break
            time.sleep(0.002)
        return self._track.at(stamp_s)
