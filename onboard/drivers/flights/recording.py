"""Reads MCAP recordings as a stream, also those that a power cut has left unfinished."""

import json
import logging
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from mcap.exceptions import McapError
from mcap.records import Channel, Message, Schema
from mcap.stream_reader import StreamReader
from zstandard import ZstdError

from onboard.drivers.cameras.camera import Frame, split_tiles
from onboard.drivers.cameras.image_topic import to_grey
from onboard.drivers.ros.messages import Image, String
from onboard.errors import InputError
from onboard.rig import VIEW_NAMES

VERSION = 2
"""Version 2 adds the rig's `cameras`, more safety settings, and commands of three numbers."""
SETUP, WEIGHTS, VIEWS, TRACE = (f"/trisight/{name}" for name in ("setup", "weights", "views", "trace"))
MAGIC = b"\x89MCAP"
MAX_RECORD_BYTES = 256 << 20
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recorded:
    topic: str
    type_name: str
    time_s: float
    data: bytes
    """CDR."""
    time_ns: int = 0
    """`time_s`, exactly."""


def is_mcap(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except OSError:
        return False


def read_messages(path: Path, damaged: Callable[[str], None] | None = None) -> Iterator[Recorded]:
    """If the file ends before it should, `damaged` is told the cause, or else a warning is logged."""
    schemas: dict[int, str] = {}
    channels: dict[int, Channel] = {}
    try:
        with path.open("rb") as file:
            if file.read(len(MAGIC)) != MAGIC:
                raise InputError(f"{path}: is not an MCAP recording")
            file.seek(0)
            for record in StreamReader(file, validate_crcs=True, record_size_limit=MAX_RECORD_BYTES).records:
                if isinstance(record, Schema):
                    schemas[record.id] = record.name
                elif isinstance(record, Channel):
                    channels[record.id] = record
                elif isinstance(record, Message):
                    channel = channels[record.channel_id]
                    kind = schemas.get(channel.schema_id, "")
                    yield Recorded(channel.topic, kind, record.log_time / 1e9, record.data, record.log_time)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except InputError:
        raise
    except (McapError, struct.error, ValueError, KeyError, RuntimeError, ZstdError):
        if damaged:
            damaged("its records end early")
        else:
            log.warning("%s is cut short or damaged: what comes before that point is used", path)


def decode_frame(message: Recorded, cameras: int = 3) -> Frame:
    try:
        image = Image.deserialize(message.data)
    except (struct.error, ValueError):
        raise InputError(f"a message on {message.topic} is not an image") from None
    return Frame(image.header.time_s or message.time_s, split_tiles(to_grey(image), range(cameras), cameras))


def read_frames(path: Path) -> Iterator[Frame]:
    """From the first image topic, which must hold the views side by side: three, unless a setup message says two."""
    topic, cameras = None, 3
    for message in read_messages(path):
        try:
            if message.topic == SETUP:
                cameras = _cameras(message)
            elif message.type_name == "sensor_msgs/msg/Image":
                if message.topic == (topic := topic or message.topic):
                    yield decode_frame(message, cameras)
                elif not topic.startswith("/trisight/"):
                    raise InputError(f"has images on both {topic} and {message.topic}, so neither is taken as tiled")
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    if topic is None:
        raise InputError(f"{path}: holds no sensor_msgs/Image")


def _cameras(setup: Recorded) -> int:
    try:
        return len(VIEW_NAMES[json.loads(String.deserialize(setup.data).data)["rig"].get("cameras", 3)])
    except (struct.error, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"the message on {SETUP} does not describe a rig") from None
