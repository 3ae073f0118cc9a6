"""Reading text as people really save it, and writing so that a power cut leaves the old file or the new one."""

import codecs
import os
import tempfile
from pathlib import Path
from typing import Any

import tomli

from onboard.errors import InputError
from onboard.model import M

MAX_TEXT_BYTES = 1 << 20
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > limit_bytes:
        raise InputError(f"{path}: is larger than the limit of {limit_bytes:,} bytes")
    return data


def read_text(path: Path) -> str:
    """UTF-8, or whatever a byte-order mark says, with any line ending."""
    data = read_bytes(path, MAX_TEXT_BYTES)
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(
            f"{path}: line {line} is not {encoding.upper()[:6].strip('-')} text: save it as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: is binary, or UTF-16 with no byte-order mark: save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def lookalike(text: str) -> str:
    """Names what a web page or word processor may have left in text that does not parse."""
    names = {"\u00a0": "a no-break space", "\u201c": "curly quotes", "\u201d": "curly quotes"}
    return next((f" (it holds {name})" for character, name in names.items() if character in text), "")


def read_toml(path: Path, model: type[M], version: int) -> M:
    """Reads `version` and every earlier one, so `model` may only grow. A file with no `version` is version 1."""
    text = read_text(path)
    try:
        table: dict[str, Any] = tomli.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML{lookalike(text)}: {error}") from None
    found = next((table.pop(key) for key in list(table) if key.lower() == "version"), 1)
    if str(found) not in map(str, range(1, version + 1)):
        raise InputError(f"{path}: has version {found!r}, and this trisight reads up to {version}: upgrade trisight")
    try:
        return model(**table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_atomically(path: Path, data: bytes, mode: int = 0o644) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        handle, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.", suffix=".part")
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(data)
                file.flush()
                os.fchmod(handle, mode)
                os.fsync(handle)
            Path(name).replace(path)
        finally:
            Path(name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def check_writable(path: Path) -> None:
    """Fails before long work, not after it."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder: name a file")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
