"""Finds the files that may be a calibration in a folder or a tar archive, and decodes them."""

import gzip
import io
import os
import re
import tarfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from onboard.errors import InputError
from onboard.files import MARKS, MAX_TEXT_BYTES

SUFFIXES = (".yaml", ".yml", ".xml", ".json", ".txt", ".conf", ".ini")
ARCHIVES = (".tar.gz", ".tgz", ".tar")
MAX_FILES, MAX_FOLDERS, MAX_LEVELS = 64, 500, 3
MAX_MEMBERS, MAX_UNPACKED_BYTES = 5000, 1 << 30
HEAD_BYTES = 1 << 16
MANY_TEXTS, TELLING_NAME = 256, re.compile(r"calib|camchain|camera_?info|sensor\.|ost\.|trinsics|\.conf", re.I)
"""Among so many texts, which must be one a frame, only those with a telling name are opened."""
PLAIN = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | {
    ord(odd): ord(plain)
    for odd, plain in zip("\r\u00a0\u202f\u3000\u2212\u2018\u2019\u201c\u201d", "\n   -''\"\"", strict=True)
}
"""Full-width letters, line ends, odd spaces, the minus sign and curly quotes."""


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(ARCHIVES)


def _may_be_calibration(name: str) -> bool:
    """A file that is only a number belongs to one frame. An archive of anything else may be a whole data set."""
    name = name.lower()
    if name.startswith(".") or name.partition(".")[0].isdigit():
        return False
    return name.endswith(SUFFIXES) or (name.endswith(ARCHIVES) and "calib" in name)


def levels(root: Path) -> Iterator[list[Path]]:
    """The candidates in the folder itself, then those one folder down, and so on."""
    folders = [root]
    for _ in range(MAX_LEVELS + 1):
        files, below = [], []
        for folder in folders:
            try:
                with os.scandir(folder) as scan:
                    for entry in scan:
                        if entry.is_dir() and not entry.name.startswith("."):
                            below.append(Path(entry.path))
                        elif _may_be_calibration(entry.name) and entry.is_file():
                            files.append(Path(entry.path))
            except OSError as error:
                if folder == root:
                    raise InputError(f"{root}: cannot be read as a folder: {error.strerror}") from None
        if len(files) > MANY_TEXTS:
            files = [path for path in files if TELLING_NAME.search(path.name)]
        yield sorted(files, key=lambda path: in_order(str(path)))
        if len(folders := below) > MAX_FOLDERS:
            raise InputError(f"{root}: holds more than {MAX_FOLDERS} folders to search: name the calibration itself")


def in_order(name: str) -> tuple[bool, str]:
    """YAML before its twin as text, and 2 before 10."""
    return name.lower().endswith(".txt"), re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.lower())


def decode(data: bytes) -> str:
    """All that matters in a calibration is ASCII, so a comment in an unknown code page does no harm.

    A byte that cannot be decoded becomes a character that no number or key holds. What pasting from a web page or a
    chat leaves behind is put right.
    """
    unmarked = "utf-16-le" if data[1:8:2] == bytes(4) else "utf-16-be" if data[:8:2] == bytes(4) else "utf-8-sig"
    text = data.decode(next((name for mark, name in MARKS if data.startswith(mark)), unmarked), "replace")
    text = text.replace("\r\n", "\n").translate(PLAIN)
    return re.sub(r"^(```|//).*", "", text, flags=re.M)


def gist(data: bytes) -> str:
    """Enough to tell the format by, in lower case and with single spaces."""
    return re.sub(r"\n\s*\n", "\n", re.sub(r"[^\S\n]+", " ", decode(data[:HEAD_BYTES]))).lower()


def read_head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


class _Bounded(io.RawIOBase):
    """tarfile believes the sizes in an archive's headers. This refuses them before anything is unpacked."""

    def __init__(self, file: io.BufferedIOBase) -> None:
        self._file, self._left_bytes = file, 16 * MAX_TEXT_BYTES

    def read(self, size: int = -1) -> bytes:
        self._left_bytes -= size
        if not 0 <= size <= MAX_TEXT_BYTES or self._left_bytes < 0:
            raise InputError(f"passes the limits of {MAX_TEXT_BYTES:,} bytes for one text and 16 times that for all")
        return self._file.read(size)

    def seek(self, offset: int, whence: int = 0) -> int:
        if offset > MAX_UNPACKED_BYTES:
            raise InputError(f"unpacks to more than {MAX_UNPACKED_BYTES:,} bytes: unpack its YAML files and name those")
        return self._file.seek(offset, whence)

    def tell(self) -> int:
        return self._file.tell()


def read_archive(path: Path) -> dict[str, bytes]:
    """Its texts by name, in memory: nothing is written, and links are not followed."""
    texts = {}
    try:
        with path.open("rb") as file:
            packed: Any = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            with tarfile.open(fileobj=cast(IO[bytes], _Bounded(packed)), mode="r:") as archive:
                for count, member in enumerate(archive):
                    if count >= MAX_MEMBERS:
                        raise InputError(f"holds more than {MAX_MEMBERS:,} files")
                    name = PurePosixPath(member.name).name
                    wanted = member.isreg() and _may_be_calibration(name) and name.lower().endswith(SUFFIXES)
                    if wanted and not member.issparse() and (stream := archive.extractfile(member)):
                        texts["".join(filter(str.isprintable, member.name[-200:]))] = stream.read()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (tarfile.TarError, OSError, EOFError, zlib.error, RecursionError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged, cut short or of another kind"
        raise InputError(f"{path}: cannot be read as a tar archive: {cause}") from None
    return {name: texts[name] for name in sorted(texts, key=in_order)}
