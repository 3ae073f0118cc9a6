"""A folder that keeps the last few versions of a file, each named with its own checksum."""

import hashlib
import logging
import re
from collections.abc import Iterator
from pathlib import Path

from onboard.errors import InputError
from onboard.files import read_bytes, write_atomically

KEPT = 3
log = logging.getLogger(__name__)


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


class Generations:
    def __init__(self, folder: Path, suffix: str, limit_bytes: int) -> None:
        self._folder, self._suffix, self._limit_bytes = folder, suffix, limit_bytes

    def save(self, data: bytes) -> None:
        older = self._files()
        number = int(older[0].name.partition("-")[0]) + 1 if older else 1
        write_atomically(self._folder / f"{number:09d}-{checksum(data)}{self._suffix}", data, 0o600)
        for stale in (*older[KEPT - 1 :], *self._folder.glob(".*.part")):
            stale.unlink(missing_ok=True)

    def intact(self) -> Iterator[bytes]:
        """Newest first."""
        for path in self._files():
            try:
                data = read_bytes(path, self._limit_bytes)
            except InputError as error:
                log.warning("%s", error)
                continue
            if path.stem.endswith(checksum(data)):
                yield data
            else:
                log.warning("%s is damaged, and is passed over", path)

    def _files(self) -> list[Path]:
        found = self._folder.glob(f"*{self._suffix}")
        return sorted((path for path in found if re.fullmatch(r"\d{9}-[0-9a-f]{12}", path.stem)), reverse=True)
