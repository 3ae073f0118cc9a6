"""Reads MCAP recordings as a stream, also those that a power cut has left unfinished."""

import logging
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mcap.exceptions import McapError
from mcap.records import Channel, Message, Schema
from mcap.stream_reader import StreamReader

from onboard.drivers.camera import Frame, split_tiles
from onboard.drivers.image_topic import to_grey
from onboard.drivers.messages import Image
from onboard.errors import InputError

VERSION = 1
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


def read_messages(path: Path) -> Iterator[Recorded]:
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
                    yield Recorded(
                        channel.topic, schemas.get(channel.schema_id, ""), record.log_time / 1e9, record.data
                    )
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except InputError:
        raise
    except (McapError, struct.error, ValueError, KeyError):
        log.warning("%s is cut short or damaged: what comes before that point is used", path)


def decode_frame(message: Recorded) -> Frame:
    try:
        image = Image.deserialize(message.data)
    except (struct.error, ValueError):
        raise InputError(f"a message on {message.topic} is not an image") from None
    return Frame(image.header.time_s or message.time_s, split_tiles(to_grey(image)))


def read_frames(path: Path) -> Iterator[Frame]:
    """From the first image topic, which must hold three views side by side. Bags from `ros2 bag record` work too."""
    topic = None
    for message in read_messages(path):
        if message.type_name == "sensor_msgs/msg/Image" and message.topic == (topic := topic or message.topic):
            try:
                yield decode_frame(message)
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
    if topic is None:
        raise InputError(f"{path}: holds no sensor_msgs/Image")
