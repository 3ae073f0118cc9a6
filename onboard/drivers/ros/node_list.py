"""ROS 2's list of nodes, which each participant adds itself to on the topic `ros_discovery_info`.

An endpoint's identifier has 24 bytes up to Humble, and 16 since. A node that is sent the wrong layout takes part of a
name for a length, and may run out of memory. So nothing is written until the peers' layout is known.
"""

import contextlib
import struct
from collections.abc import Iterable
from typing import Any
from uuid import UUID

from cyclonedds.domain import DomainParticipant
from cyclonedds.idl import make_idl_struct, types
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader

from onboard.drivers.ros.dds_setup import label, open_topic
from onboard.drivers.ros.messages import Octet

TOPIC = "ros_discovery_info"
GID_BYTES, OLD_GID_BYTES = 16, 24
BATCH = 32
_idl: Any = types


class Layout:
    def __init__(self, gid_bytes: int) -> None:
        self._gid_bytes, name = gid_bytes, _idl.bounded_str[256]
        self._gid = _message("Gid", data=_idl.array[Octet, gid_bytes])
        gids = _idl.sequence[self._gid]
        self._node = _message(
            "NodeEntitiesInfo", node_namespace=name, node_name=name, reader_gid_seq=gids, writer_gid_seq=gids
        )
        self.kind = _message("ParticipantEntitiesInfo", gid=self._gid, node_entities_info_seq=_idl.sequence[self._node])

    def entry(self, participant: UUID, name: str, readers: Iterable[UUID], writers: Iterable[UUID]) -> Any:
        """`name` has its namespace, as in /robot/node."""

        def gid(key: UUID) -> Any:
            return self._gid(key.bytes.ljust(self._gid_bytes, b"\0"))

        namespace, _, name = name.rpartition("/")
        node = self._node(namespace or "/", name, list(map(gid, readers)), list(map(gid, writers)))
        return self.kind(gid(participant), [node])


def _message(name: str, **members: Any) -> Any:
    return make_idl_struct(name, f"rmw_dds_common::msg::dds_::{name}_", members, dataclassify=True)


LAYOUTS = {size: Layout(size) for size in (GID_BYTES, OLD_GID_BYTES)}


def _either_layout(data: bytes, **options: Any) -> Any:
    """The older pads the participant's identifier with zeros, where the newer has a count and a length."""
    kind = LAYOUTS[OLD_GID_BYTES if data[20:28] == bytes(8) else GID_BYTES].kind
    with contextlib.suppress(ValueError, IndexError, struct.error):
        return kind.deserialize(data, **options)
    return _Heard(None, [])


_Heard = Layout(GID_BYTES).kind
_Heard.deserialize = staticmethod(_either_layout)


class NodeList:
    def __init__(self, participant: DomainParticipant, name: str) -> None:
        self._participant, self._name = participant, name
        self._reader = DataReader(
            participant, open_topic(participant, TOPIC, _Heard), self._qos(Policy.History.KeepAll)
        )
        self._writer: DataWriter | None = None
        self._said: Any = None
        self.names: dict[UUID, dict[UUID, str]] = {}
        """For each participant, the node that owns each of its writers."""

    def listen(self) -> bool:
        """Returns whether there may be more."""
        samples = self._reader.take(BATCH)
        for sample in samples:
            if nodes := getattr(sample, "node_entities_info_seq", None):
                self.names[_key(sample.gid)] = {
                    _key(gid): f"{node.node_namespace.rstrip('/')}/{node.node_name}"
                    for node in nodes
                    for gid in node.writer_gid_seq
                }
        return len(samples) == BATCH

    def announce(self, gid_bytes: int | None, readers: list[UUID], writers: list[UUID]) -> None:
        """With no `gid_bytes`, the entry is withdrawn: the next peer to come may be of the other kind."""
        if gid_bytes is None:
            self._writer = self._said = None
            return
        entry = LAYOUTS[gid_bytes].entry(self._participant.guid, self._name, readers, writers)
        if self._writer is None or type(entry) is not type(self._said):
            topic = open_topic(self._participant, TOPIC, type(entry))
            self._writer = DataWriter(self._participant, topic, self._qos(Policy.History.KeepLast(1)))
        if entry != self._said:
            self._writer.write(entry)
            self._said = entry

    def _qos(self, history: Any) -> Qos:
        hashed = label(LAYOUTS[GID_BYTES].kind, self._name)
        return Qos(Policy.Reliability.Reliable(10**8), Policy.Durability.TransientLocal, history, hashed)


def _key(gid: Any) -> UUID:
    return UUID(bytes=bytes(gid.data)[:GID_BYTES])
