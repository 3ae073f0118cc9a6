"""Reads a bag from its start, for when its index is missing: the recorder was killed, or the copy was cut short."""

import io
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

from rosbags.rosbag1.reader import Header, ReaderError, RecordType, decompressors, normalize, read_bytes, read_uint32

from onboard.drivers.flights.recording import MAX_RECORD_BYTES, is_mcap, read_messages
from onboard.errors import InputError

Row = tuple[str, str, int, bytes]
"""Topic, type, the recorder's time in nanoseconds, and the serialised message."""
Damaged = Callable[[str], None]
ROS1_MAGIC, SQLITE_MAGIC = b"#ROSBAG V2.0\n", b"SQLite format 3\0"


def salvage(path: Path, damaged: Damaged) -> Iterator[Row]:
    """`damaged` is told the cause, if the file ends before it should."""
    try:
        with path.open("rb") as file:
            start = file.read(len(SQLITE_MAGIC))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if start.startswith(ROS1_MAGIC):
        return _ros1(path, damaged)
    if start == SQLITE_MAGIC:
        return _sqlite(path, damaged)
    if is_mcap(path):
        return ((m.topic, m.type_name, m.time_ns, m.data) for m in read_messages(path, damaged))
    if not start:
        damaged("it is empty")
        return iter(())
    raise InputError(f"{path}: is not a ROS 1 bag, an SQLite bag or an MCAP recording")


def has_journal(path: Path) -> bool:
    """A recorder that was killed may leave the newest messages in SQLite's write-ahead log, which rosbags ignores."""
    journal = path.with_name(f"{path.name}-wal")
    return journal.is_file() and journal.stat().st_size > 0


def _sqlite(path: Path, damaged: Damaged) -> Iterator[Row]:
    mode = "mode=ro" if has_journal(path) else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)) as base:
            base.execute("PRAGMA writable_schema = ON")  # Or SQLite refuses a file shorter than its header says.
            topics = {key: (name, kind) for key, name, kind in base.execute("SELECT id, name, type FROM topics")}
            for key, time_ns, data in base.execute("SELECT topic_id, timestamp, data FROM messages"):
                yield (*topics[key], time_ns, data)
            (pages,), (page_bytes,) = (
                base.execute(f"PRAGMA {name}").fetchone() for name in ("page_count", "page_size")
            )
        if not has_journal(path) and path.stat().st_size < pages * page_bytes:
            damaged("its last page is not whole")
    except (sqlite3.Error, KeyError) as error:
        damaged(f"SQLite: {error}")


def _ros1(path: Path, damaged: Damaged) -> Iterator[Row]:
    links: dict[int, tuple[str, str]] = {}
    try:
        with path.open("rb") as file:
            file.seek(len(ROS1_MAGIC))
            for header, data in _records(file):
                if header.get_uint8("op") == RecordType.CONNECTION:
                    described = Header.read(io.BytesIO(len(data).to_bytes(4, "little") + data))
                    kind = described.get_string("type").replace("/", "/msg/")
                    links[header.get_uint32("conn")] = normalize(header.get_string("topic")), kind
                elif header.get_uint8("op") == RecordType.MSGDATA:
                    yield (*links[header.get_uint32("conn")], header.get_time("time"), data)
    except (ReaderError, KeyError, IndexError, ValueError, OSError, RuntimeError, EOFError):
        damaged("it has no whole index")


def _records(file: BinaryIO, in_chunk: bool = False) -> Iterator[tuple[Header, bytes]]:
    """Chunks are opened. A file ends with ReaderError, since only one that lacks its index is read this way."""
    while not in_chunk or file.read(1):
        file.seek(-in_chunk, io.SEEK_CUR)
        _size(file)
        file.seek(-4, io.SEEK_CUR)
        header, size = Header.read(file), _size(file)
        if in_chunk or header.get_uint8("op") != RecordType.CHUNK:
            yield header, read_bytes(file, size)
        elif (method := header.get_string("compression")) != "none":  # A plain chunk's records simply follow.
            yield from _records(io.BytesIO(decompressors[method](read_bytes(file, size))), True)


def _size(file: BinaryIO) -> int:
    if (size := read_uint32(file)) > MAX_RECORD_BYTES:
        raise ValueError("no record is this large")
    return size
