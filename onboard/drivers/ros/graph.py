"""Who else reads and writes each topic. A thread follows DDS discovery, so that asking never waits."""

import logging
import re
import threading
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from cyclonedds.builtin import BuiltinDataReader, BuiltinTopicDcpsPublication, BuiltinTopicDcpsSubscription
from cyclonedds.core import InstanceState
from cyclonedds.domain import DomainParticipant
from cyclonedds.qos import Policy

from onboard.drivers.ros import node_list

POLL_S = 0.05
BATCH = 32
log = logging.getLogger(__name__)
# cyclonedds reads an endpoint's QoS through buffers that all threads share. Two graphs that read at once would get
# each other's labels, or none, and take `trisight run` itself for a way round the filter.
_reading_qos = threading.Lock()


@dataclass(frozen=True)
class Endpoint:
    key: UUID
    participant: UUID
    topic: str
    """Both this and `kind` are as DDS names them."""
    kind: str
    writes: bool
    own: bool
    hashed: bool
    """ROS 2 has given a type hash since Iron."""
    trisight: str | None
    """The node's name, if it is one of trisight's. Those that only listen have an empty one."""


class Graph:
    def __init__(self, participant: DomainParticipant, name: str) -> None:
        """With a `name`, the participant is also put in ROS 2's node list."""
        self._name, self._guid, self._list = name, participant.guid, node_list.NodeList(participant, name)
        self._discovery = {
            True: BuiltinDataReader(participant, BuiltinTopicDcpsPublication),
            False: BuiltinDataReader(participant, BuiltinTopicDcpsSubscription),
        }
        self._endpoints: dict[UUID, Endpoint] = {}
        self._topics: dict[str, tuple[Endpoint, ...]] = {}
        self.own: tuple[Endpoint, ...] = ()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="graph", daemon=True)
        self._thread.start()

    def on(self, topic: str, writes: bool) -> list[Endpoint]:
        return [each for each in self._topics.get(topic, ()) if each.writes == writes]

    def node_name(self, writer: Endpoint) -> str:
        """Empty for a program that is no ROS 2 node."""
        return writer.trisight or self._list.names.get(writer.participant, {}).get(writer.key, "")

    def close(self) -> None:
        self._closed.set()
        if threading.current_thread() is not self._thread:  # The collector may call this from any thread.
            self._thread.join(1)

    def _follow(self) -> None:
        complained = False
        while True:
            try:
                busy = self._refresh()
            except Exception:  # One peer's odd announcement must not blind us to the rest.
                log.log(logging.DEBUG if complained else logging.WARNING, "DDS discovery failed", exc_info=True)
                busy, complained = False, True
            if self._closed.wait(0.002 if busy else POLL_S):
                return

    def _refresh(self) -> bool:
        with _reading_qos:
            news = [(writes, sample) for writes, reader in self._discovery.items() for sample in reader.take(BATCH)]
        for writes, sample in news:
            self._note(sample, writes)
        if news and self._name:
            self._announce()
        return self._list.listen() or bool(news)

    def _note(self, sample: Any, writes: bool) -> None:
        if sample.sample_info.instance_state != InstanceState.Alive:
            if old := self._endpoints.pop(sample.key, None):
                self._replace(old, ())
        elif sample.sample_info.valid_data:
            said = getattr(sample.qos[Policy.Userdata], "data", b"").decode(errors="replace")
            ours, owner = re.search(r"\btrisight=([\w/]*);", said), sample.participant_key
            facts = writes, owner == self._guid, "typehash=" in said, ours[1] if ours else None
            self._endpoints[sample.key] = new = Endpoint(sample.key, owner, sample.topic_name, sample.type_name, *facts)
            self._replace(new, (new,))

    def _replace(self, old: Endpoint, new: tuple[Endpoint, ...]) -> None:
        """Each tuple is replaced whole, for the threads that read it."""
        self._topics[old.topic] = (*(each for each in self._topics.get(old.topic, ()) if each.key != old.key), *new)
        if not self._topics[old.topic]:
            del self._topics[old.topic]
        if old.topic == node_list.TOPIC:
            if old.writes and not new:
                self._list.names.pop(old.participant, None)
        elif old.own and old.topic.startswith("rt/"):
            self.own = (*(each for each in self.own if each.key != old.key), *new)

    def _announce(self) -> None:
        hashed = [each.hashed for each in self.on(node_list.TOPIC, writes=False) if each.trisight is None]
        gid_bytes = None if not hashed else node_list.GID_BYTES if all(hashed) else node_list.OLD_GID_BYTES
        readers, writers = ([each.key for each in self.own if each.writes == writes] for writes in (False, True))
        self._list.announce(gid_bytes, readers, writers)
