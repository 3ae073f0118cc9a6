"""How Cyclone DDS is set up, so that both of its series get on with every ROS 2 peer."""

import contextlib
import ctypes
import functools
import importlib.metadata
import os
import re
from typing import Any

from cyclonedds.core import DDSException
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.qos import Policy, Qos
from cyclonedds.topic import Topic

from onboard.drivers.ros.ros_schema import type_hash
from onboard.errors import BackendError

RELEASE = tuple(map(int, re.findall(r"\d+", importlib.metadata.version("cyclonedds"))[:3]))
SOCKET_BUFFER_BYTES = 8 << 20
LOOPBACK = """<CycloneDDS><Domain Id="any">
<General><Interfaces><NetworkInterface address="127.0.0.1" multicast="false"/></Interfaces>
<AllowMulticast>false</AllowMulticast><MaxMessageSize>65500B</MaxMessageSize><FragmentSize>62000B</FragmentSize></General>
<Discovery><ParticipantIndex>auto</ParticipantIndex><Peers><Peer Address="127.0.0.1"/></Peers></Discovery>
</Domain></CycloneDDS>"""
# Fast DDS 3, whose vendor number is 1.15, describes types in a way that Cyclone takes for a mismatch.
IGNORE_FAST_DDS_TYPES = "<Compatibility><IgnoreTypeInformation>1.15</IgnoreTypeInformation></Compatibility>"
# 120 participants fill a domain's ports. Without a key hash, Fast DDS 3 never learns that an endpoint has gone.
DEFAULTS = f"""<CycloneDDS><Domain Id="any">
<Discovery><MaxAutoParticipantIndex>119</MaxAutoParticipantIndex></Discovery>
<Internal><SocketReceiveBufferSize max="{SOCKET_BUFFER_BYTES}B"/><GenerateKeyhash>true</GenerateKeyhash></Internal>
{IGNORE_FAST_DDS_TYPES if RELEASE >= (11, 0, 1) else ""}
</Domain></CycloneDDS>"""
"""These hold under a user's own configuration too, unless it says otherwise."""


class _Configuration(str):
    """cyclonedds encodes it as ASCII, which the name of a user's file need not be."""

    def encode(self, encoding: str = "", errors: str = "") -> bytes:
        return os.fsencode(str(self))


@functools.cache
def _domain(number: int, configuration: str) -> Domain:
    """A process can configure each domain only once, and must keep it."""
    return Domain(number, _Configuration(f"{DEFAULTS},{configuration}"))


def open_participant(number: int, uri: str) -> DomainParticipant:
    """It is on loopback if `uri` is empty."""
    try:
        try:
            _domain(number, uri or LOOPBACK)
        except DDSException as error:
            # A program that embeds trisight may have joined the domain already, by the same CYCLONEDDS_URI.
            if not uri or error.code != DDSException.DDS_RETCODE_PRECONDITION_NOT_MET:
                raise
        return DomainParticipant(number, Qos(Policy.Userdata(b"enclave=/;")))
    except DDSException as error:
        advice = "check CYCLONEDDS_URI, and that under 120 programs of this computer are in the domain"
        raise BackendError(f"DDS domain {number} did not start: {advice} ({error})") from None


def open_topic(participant: DomainParticipant, name: str, kind: Any) -> Topic:
    if RELEASE < (11,):
        # This series crashes on comparing its description of a type with Fast DDS 3's. With none, names are compared.
        kind.__idl__.fill_type_data = lambda: None
    _keep_type(participant.domain_id, kind)
    return Topic(participant, name, kind)


@functools.cache
def _keeper(number: int) -> DomainParticipant:
    return DomainParticipant(number)


@functools.cache
def _keep_type(number: int, kind: Any) -> None:
    """Holds a topic of this type, with no reader or writer, for as long as the domain lasts.

    In cyclonedds 0.10 and 11, all topics without a key share one instance, which points to the type of the first that
    had data. That type is freed with its last topic, and the other topics then read freed memory and may crash.
    """
    topic = Topic(_keeper(number), f"trisight_type_{id(kind)}", kind)
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(topic))  # Python's exit would delete it before the others.


def label(kind: Any, node_name: str) -> Policy.Userdata:
    """What an endpoint says of itself: ROS 2 wants its type's hash, and trisight's processes know each other by it."""
    text = f"trisight={node_name};"
    with contextlib.suppress(ValueError):  # Not a ROS 2 type.
        text = f"typehash={type_hash(kind)};{text}"
    return Policy.Userdata(text.encode())
