"""A DDS participant that looks like a ROS 2 node. It stays on loopback unless CYCLONEDDS_URI says otherwise."""

import ctypes
import functools
import os
import struct
from typing import Any, Generic, TypeVar

from cyclonedds.core import DDSException, Entity
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic
from cyclonedds.util import duration

from onboard.errors import BackendError, InputError

MAX_DOMAIN = 232
LOOPBACK = """<CycloneDDS><Domain Id="any">
<General><Interfaces><NetworkInterface address="127.0.0.1" multicast="false"/></Interfaces>
<AllowMulticast>false</AllowMulticast><MaxMessageSize>65500B</MaxMessageSize><FragmentSize>62000B</FragmentSize></General>
<Discovery><ParticipantIndex>auto</ParticipantIndex><MaxAutoParticipantIndex>30</MaxAutoParticipantIndex>
<Peers><Peer Address="127.0.0.1"/></Peers></Discovery>
<Internal><SocketReceiveBufferSize max="8MB"/></Internal>
</Domain></CycloneDDS>"""
T = TypeVar("T")


def domain_id() -> int:
    text = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
    if not (text.isascii() and text.isdigit() and len(text) < 9 and int(text) <= MAX_DOMAIN):
        raise InputError(f"ROS_DOMAIN_ID is {text!r}, and must be a whole number from 0 to {MAX_DOMAIN}")
    return int(text)


@functools.cache
def _loopback_domain(number: int) -> Domain:
    """A process can configure each domain only once, and must keep it."""
    return Domain(number, LOOPBACK)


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

    def __init__(self, loopback_domain: int | None = None) -> None:
        """With `loopback_domain`, the environment is ignored."""
        number = domain_id() if loopback_domain is None else loopback_domain
        try:
            if loopback_domain is not None or not os.environ.get("CYCLONEDDS_URI"):
                _loopback_domain(number)
            self._participant = DomainParticipant(number)
        except DDSException as error:
            raise BackendError(f"DDS domain {number} did not start: check CYCLONEDDS_URI ({error})") from None

    def reader(self, name: str, kind: type[T], depth: int = 1) -> Reader[T]:
        qos = Qos(Policy.Reliability.BestEffort, Policy.History.KeepLast(depth))
        return Reader(DataReader(self._participant, self._topic(name, kind), qos), kind, depth)

    def writer(self, name: str, kind: type[T]) -> Writer[T]:
        qos = Qos(Policy.Reliability.Reliable(duration(milliseconds=10)), Policy.History.KeepLast(1))
        return Writer(DataWriter(self._participant, self._topic(name, kind), qos))

    def _topic(self, name: str, kind: Any) -> Topic:
        return Topic(self._participant, f"rt/{name.lstrip('/')}", kind)
