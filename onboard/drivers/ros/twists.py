"""Reads commands as `Twist` or `TwistStamped`, whichever is written."""

from dataclasses import dataclass
from typing import Any

from onboard.drivers.ros.dds import Node, Reader
from onboard.drivers.ros.messages import Twist, TwistStamped
from onboard.drivers.ros.ros_time import COMMAND_DELAY_S, Ages
from onboard.safety.reasons import Command

KINDS: dict[str, Any] = {kind.__idl_typename__: kind for kind in (Twist, TwistStamped)}


@dataclass(frozen=True)
class Order:
    command: Command
    age_s: float


class TwistReader:
    """It subscribes only to the types in use, because `ros2 topic echo` and `ros2 bag` refuse a topic that has two."""

    def __init__(self, node: Node, topic: str, expected: str) -> None:
        self._node, self._topic, self._ages = node, topic, Ages(node.time, COMMAND_DELAY_S)
        self._graph, self._dds_topic = node.graph, node.dds_name(topic)
        kind: Any = TwistStamped if expected == "twist-stamped" else Twist
        self._readers: dict[Any, Reader[Any]] = {kind: node.reader(topic, kind)}

    def newest(self) -> Order | None:
        """None if nothing new has come."""
        orders = [self._order(message) for reader in self._readers.values() for message in reader.take()]
        written = {KINDS[each.kind] for each in self._graph.on(self._dds_topic, writes=True) if each.kind in KINDS}
        if written and written != set(self._readers):
            self._readers = {kind: self._readers.get(kind) or self._node.reader(self._topic, kind) for kind in written}
        return min(orders, key=lambda order: order.age_s, default=None)

    @property
    def writers(self) -> int:
        return sum(reader.writers for reader in self._readers.values())

    def _order(self, message: Twist | TwistStamped) -> Order:
        twist, stamp_s = (message, 0.0) if isinstance(message, Twist) else (message.twist, message.header.time_s)
        return Order(twist.motion, self._ages.of(message, stamp_s))
