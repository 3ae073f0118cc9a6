"""A DDS participant that looks like a ROS 2 node. It stays on loopback unless CYCLONEDDS_URI says otherwise."""

import ctypes
import os
import struct
import time
import weakref
from functools import cached_property
from typing import Any, Generic, TypeVar

from cyclonedds.core import DDSException, Entity
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.util import duration

from onboard.drivers.ros.dds_setup import LOOPBACK as LOOPBACK
from onboard.drivers.ros.dds_setup import label, open_participant, open_topic
from onboard.drivers.ros.graph import Graph
from onboard.drivers.ros.messages import Clock, Header
from onboard.drivers.ros.ros_time import IMAGE_DELAY_S, Ages, RosTime
from onboard.errors import InputError

MAX_DOMAIN = 232
IMAGE_KINDS = ("sensor_msgs::msg::dds_::Image_", "sensor_msgs::msg::dds_::CompressedImage_")
T = TypeVar("T")


def domain_id() -> int:
    text = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
    if not (text.isascii() and text.isdigit() and len(text) < 9 and int(text) <= MAX_DOMAIN):
        raise InputError(f"ROS_DOMAIN_ID is {text!r}, and must be a whole number from 0 to {MAX_DOMAIN}")
    return int(text)


def full_name(topic: str, namespace: str) -> str:
    """A topic goes under the namespace, unless it is there already or starts with two slashes."""
    name, prefix = f"/{topic.lstrip('/')}", f"/{namespace.strip('/')}".rstrip("/")
    return name if topic.startswith("//") or name.startswith(f"{prefix}/") else prefix + name


def _count(function: str, entity: Entity) -> int:
    """Version 0.10 of the Python package does not wrap these, so the C library is asked."""
    return max(getattr(entity._dll_handle, function)(entity._ref, None, ctypes.c_size_t(0)), 0)


class Reader(Generic[T]):
    def __init__(self, reader: DataReader, kind: type[T], depth: int) -> None:
        self._reader, self._kind, self._depth = reader, kind, depth

    def take(self) -> list[T]:
        """What has arrived, oldest first. It never waits."""
        try:
            samples = self._reader.take(self._depth)
        except (ValueError, struct.error):  # Such as a string that is not UTF-8.
            return []
        return [sample for sample in samples if isinstance(sample, self._kind)]  # A leaving writer sends a notice.

    def newest(self) -> T | None:
        return next(reversed(self.take()), None)

    @property
    def writers(self) -> int:
        return _count("dds_get_matched_publications", self._reader)


class _ImageReader(Reader[Any]):
    """Moves each stamp onto this computer's clock, so that camera drivers need know no other."""

    def __init__(self, reader: DataReader, kind: Any, depth: int, ros_time: RosTime) -> None:
        super().__init__(reader, kind, depth)
        self._time, self._ages = ros_time, Ages(ros_time, IMAGE_DELAY_S)

    def take(self) -> list[Any]:
        fresh = []
        for message in super().take():
            stamp_s, wall_s = message.header.time_s, time.time()
            if (age_s := self._ages.of(message, stamp_s)) > 0.9 * IMAGE_DELAY_S:
                continue  # A driver would take it for the start of another clock.
            if stamp_s and (shift_s := self._time.image_shift_s(stamp_s, wall_s - age_s - stamp_s)):
                message.header = Header.at(stamp_s + shift_s, message.header.frame_id)
            fresh.append(message)
        return fresh


class Writer(Generic[T]):
    def __init__(self, writer: DataWriter) -> None:
        self._writer = writer

    def write(self, message: T) -> None:
        self._writer.write(message)

    def flush(self, timeout_s: float) -> None:
        """Waits, at most this long, for reliable readers to confirm."""
        try:
            self._writer.wait_for_acks(duration(seconds=timeout_s))
        except (DDSException, AttributeError):  # Some releases of cyclonedds raise the second on a time-out.
            return

    @property
    def readers(self) -> int:
        return _count("dds_get_matched_subscriptions", self._writer)


class Node:
    """It writes reliably and reads best-effort, which matches every ROS 2 peer."""

    def __init__(
        self, loopback_domain: int | None = None, name: str = "", namespace: str = "", local_images: bool = False
    ) -> None:
        """With `loopback_domain`, the environment is ignored. With a `name`, it is in ROS 2's node list.

        With `local_images`, the images that it reads are stamped anew, on this computer's clock.
        """
        number = domain_id() if loopback_domain is None else loopback_domain
        uri = os.environ.get("CYCLONEDDS_URI", "") if loopback_domain is None else ""
        self._participant, self._local_images = open_participant(number, uri), local_images
        self._namespace = f"/{namespace.strip('/')}".rstrip("/")
        self.name = f"{self._namespace}/{name}" if name else ""
        if name:
            _ = self.graph

    @cached_property
    def graph(self) -> Graph:
        graph = Graph(self._participant, self.name)
        weakref.finalize(self, graph.close)
        return graph

    @cached_property
    def time(self) -> RosTime:
        return RosTime(self.reader("//clock", Clock).newest)

    def full_name(self, topic: str) -> str:
        return full_name(topic, self._namespace)

    def dds_name(self, topic: str) -> str:
        return f"rt{self.full_name(topic)}"

    def reader(self, name: str, kind: type[T], depth: int = 1) -> Reader[T]:
        qos = Qos(Policy.Reliability.BestEffort, Policy.History.KeepLast(depth), label(kind, self.name))
        reader = DataReader(self._participant, self._topic(name, kind), qos)
        if self._local_images and getattr(kind, "__idl_typename__", "") in IMAGE_KINDS:
            return _ImageReader(reader, kind, depth, self.time)
        return Reader(reader, kind, depth)

    def writer(self, name: str, kind: type[T]) -> Writer[T]:
        reliable = Policy.Reliability.Reliable(duration(milliseconds=10))
        qos = Qos(reliable, Policy.History.KeepLast(1), label(kind, self.name))
        return Writer(DataWriter(self._participant, self._topic(name, kind), qos))

    def _topic(self, name: str, kind: Any) -> Any:
        return open_topic(self._participant, self.dds_name(name), kind)
