"""Publishes a robot's own odometry as a ROS 2 base driver would: on its topic, and as a transform."""

from dataclasses import replace

from onboard.drivers.robots.base import DdsSettings
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Header, Odometry, TFMessage, Transform, TransformStamped, Vector3


class OdometryWriter:
    def __init__(self, node: Node, settings: DdsSettings) -> None:
        self._settings = settings
        self._odometry = node.writer(settings.odometry_topic, Odometry) if settings.publish_odometry else None
        self._transforms = node.writer(settings.transform_topic, TFMessage) if settings.publish_transform else None

    def write(self, odometry: Odometry, time_s: float) -> None:
        header, frame = Header.at(time_s, self._settings.odometry_frame), self._settings.base_frame
        if self._odometry:
            self._odometry.write(replace(odometry, header=header, child_frame_id=frame))
        if self._transforms:
            at, orientation = odometry.pose.pose.position, odometry.pose.pose.orientation
            transform = Transform(Vector3(at.x, at.y, at.z), orientation)
            self._transforms.write(TFMessage([TransformStamped(header, frame, transform)]))
