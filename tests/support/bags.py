"""Bags written by rosbags, as ROS's own recorders lay them out."""

import functools

import cv2
import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

START_NS, PERIOD_NS = 1_700_000_000_123_456_789, 100_000_000
PAIR = "/stereo/left/image_rect", "/stereo/right/image_rect"
types_of = functools.cache(get_typestore)


class BagWriter:
    """`form` is bag, lz4 (a compressed ROS 1 bag), db3, mcap, or db3 with zstd on each `file` or `message`."""

    def __init__(self, folder, form):
        self.ros1, self._links = form in ("bag", "lz4"), {}
        self._types = types_of(Stores.ROS1_NOETIC if self.ros1 else Stores.ROS2_HUMBLE)
        self.path = folder / (f"{form}.bag" if self.ros1 else form)
        if self.ros1:
            self._writer = rosbag1.Writer(self.path)
            self._writer.chunk_threshold = 20_000
            if form == "lz4":
                self._writer.set_compression(rosbag1.Writer.CompressionFormat.LZ4)
        else:
            storage = rosbag2.StoragePlugin.MCAP if form == "mcap" else rosbag2.StoragePlugin.SQLITE3
            self._writer = rosbag2.Writer(self.path, version=8, storage_plugin=storage)
            if form in ("file", "message"):
                self._writer.set_compression(rosbag2.CompressionMode[form.upper()], rosbag2.CompressionFormat.ZSTD)

    def __enter__(self):
        self._writer.open()
        return self

    def __exit__(self, *error):
        self._writer.close()

    def make(self, kind, *values):
        return self._types.types[kind.replace("/", "/msg/")](*values)

    def header(self, at_ns):
        stamp = self.make("builtin_interfaces/Time", *divmod(START_NS + at_ns, 10**9))
        return self.make("std_msgs/Header", *[0] * self.ros1, stamp, "")

    def write(self, topic, at_ns, message):
        kind = message.__msgtype__
        if topic not in self._links:
            self._links[topic] = self._writer.add_connection(topic, kind, typestore=self._types)
        data = (self._types.serialize_ros1 if self.ros1 else self._types.serialize_cdr)(message, kind)
        self._writer.write(self._links[topic], START_NS + at_ns, data)

    def image(self, topic, at_ns, image):
        if topic.endswith("/compressed"):
            values = "sensor_msgs/CompressedImage", self.header(at_ns), "png", cv2.imencode(".png", image)[1].ravel()
        else:
            values = "sensor_msgs/Image", self.header(at_ns), *image.shape, "mono8", 0, image.shape[1], image.ravel()
        self.write(topic, at_ns, self.make(*values))

    def frames(self, frames, topics=PAIR):
        for index, images in enumerate(frames):
            for topic, image in zip(topics, images if len(topics) > 1 else [np.hstack(images)], strict=True):
                self.image(topic, index * PERIOD_NS, image)

    def info(self, topic, rig, along_m):
        projection = np.column_stack([rig.matrix(), [-rig.focal_px * along_m, 0, 0]])
        numbers = np.zeros(5), rig.matrix().ravel(), np.eye(3).ravel(), projection.ravel()
        whole = self.make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
        values = self.header(0), rig.height, rig.width, "plumb_bob", *numbers, 0, 0, whole
        self.write(topic, 0, self.make("sensor_msgs/CameraInfo", *values))

    def _twist(self, speed, turn):
        vectors = (self.make("geometry_msgs/Vector3", *xyz) for xyz in ((speed, 0, 0), (0, 0, turn)))
        return self.make("geometry_msgs/Twist", *vectors)

    def command(self, topic, at_ns, speed, turn=0.0):
        self.write(topic, at_ns, self._twist(speed, turn))

    def odometry(self, topic, at_ns, x, yaw=0.0, clock_ns=0):
        turn = self.make("geometry_msgs/Quaternion", 0, 0, np.sin(yaw / 2), np.cos(yaw / 2))
        pose = self.make("geometry_msgs/Pose", self.make("geometry_msgs/Point", x, 0, 0), turn)
        pose = self.make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
        twist = self.make("geometry_msgs/TwistWithCovariance", self._twist(0, 0), np.zeros(36))
        self.write(topic, at_ns, self.make("nav_msgs/Odometry", self.header(at_ns + clock_ns), "", pose, twist))
