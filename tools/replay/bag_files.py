"""The messages of a ROS 1 or ROS 2 bag, topic by topic. It may be in several files, and needs no metadata.yaml."""

import functools
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import zstandard
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from onboard.drivers.flights.recording import MAX_RECORD_BYTES, is_mcap
from onboard.errors import InputError
from tools.replay.footage import Account
from tools.replay.salvage import Row, has_journal, salvage

SUFFIXES = (".bag", ".bag.active", ".db3", ".mcap", ".db3.zstd", ".mcap.zstd")
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_types = functools.cache(get_typestore)


def is_bag(path: Path) -> bool:
    return path.is_file() and (path.name.lower().endswith(SUFFIXES) or is_mcap(path))


@dataclass(frozen=True)
class Topic:
    kind: str
    """The type's own name, such as Image."""
    count: int


@dataclass(frozen=True)
class Logged:
    file: Path
    logged_ns: int
    """When the recorder received it."""
    message: Any

    @property
    def stamp_ns(self) -> int:
        """When it was captured, if it says."""
        header = getattr(self.message, "header", None)
        return (header and header.stamp.sec * 10**9 + header.stamp.nanosec) or self.logged_ns


class Bag(ExitStack):
    def __init__(self, files: Sequence[Path], account: Account) -> None:
        super().__init__()
        self.name = files[0] if len(files) == 1 else files[0].parent
        self._files = [_File(path, self, account) for path in files]

    @functools.cached_property
    def topics(self) -> dict[str, Topic]:
        """Those that hold a message."""
        counts = sum((file.counts() for file in self._files), Counter[tuple[str, str]]())
        return {topic: Topic(kind.rpartition("/")[2], count) for (topic, kind), count in sorted(counts.items())}

    def messages(self, topic: str) -> Iterator[Logged]:
        """Several topics may be read at once, each at its own pace, so none has to be held in memory."""
        return (message for file in self._files for message in file.messages(topic))


class _File:
    def __init__(self, path: Path, stack: ExitStack, account: Account) -> None:
        self._name, self._path, self._stack, self._account = path, path, stack, account
        self._ros1 = path.name.lower().endswith((".bag", ".bag.active"))
        self._indexed = True
        self._shared: rosbag1.Reader | None = None

    def counts(self) -> Counter[tuple[str, str]]:
        """By topic and type."""
        if self._path.suffix.lower() == ".zstd":
            self._unpack()
        counts = Counter[tuple[str, str]]()
        try:
            with ExitStack() as stack:
                for link in self._reader(stack).connections:
                    counts[link.topic, link.msgtype] += link.msgcount
        except Exception:  # On a damaged file, rosbags lets through the errors of every library under it.
            counts.clear()
        if not counts.total() or has_journal(self._path):
            self._indexed = False
            counts = Counter((topic, kind) for topic, kind, _, _ in salvage(self._path, self._damaged))
        return counts

    def messages(self, topic: str) -> Iterator[Logged]:
        types = _types(Stores.ROS1_NOETIC if self._ros1 else Stores.ROS2_HUMBLE)
        decode = types.deserialize_ros1 if self._ros1 else types.deserialize_cdr
        try:
            for _, kind, logged_ns, data in self._rows(topic):
                if not self._ros1 and data[:4] == ZSTD_MAGIC:
                    data = zstandard.ZstdDecompressor().stream_reader(data).read(MAX_RECORD_BYTES)
                yield Logged(self._name, logged_ns, decode(data, kind))
        except Exception as error:  # Likewise.
            self._damaged(f"a message on {topic} cannot be read: {str(error)[:120] or type(error).__name__}")

    def _rows(self, topic: str) -> Iterator[Row]:
        if not self._indexed:
            yield from (row for row in salvage(self._path, self._damaged) if row[0] == topic)
            return
        with ExitStack() as stack:
            reader = self._reader(stack)
            if links := [link for link in reader.connections if link.topic == topic]:
                yield from ((topic, link.msgtype, time_ns, data) for link, time_ns, data in reader.messages(links))

    def _reader(self, stack: ExitStack) -> Any:
        if not self._ros1:
            return stack.enter_context(rosbag2.Reader(self._path))
        # Its whole index is in memory, so one reader serves all topics.
        self._shared = self._shared or self._stack.enter_context(rosbag1.Reader(self._path))
        return self._shared

    def _unpack(self) -> None:
        self._path = Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="trisight-"))) / self._name.stem
        try:
            with self._name.open("rb") as packed, self._path.open("wb") as plain:
                zstandard.ZstdDecompressor().copy_stream(packed, plain)
        except zstandard.ZstdError as error:
            self._damaged(str(error))
        except OSError as error:
            raise InputError(f"{self._name}: cannot be unpacked into {self._path.parent}: {error.strerror}") from None

    def _damaged(self, cause: str) -> None:
        self._account.damaged(self._name, cause)
