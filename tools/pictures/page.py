"""A self-contained HTML page of headings, text, tables and pictures. All text is escaped."""

import base64
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import jinja2
import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from rich import box, table
from rich.console import Console
from rich.text import Text

from onboard.files import write_atomically

PIECE_BYTES = 3 << 14
"""A multiple of three, so that base64 pads only the last piece."""


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    def print(self) -> None:
        shown = table.Table(*self.columns, box=box.SIMPLE_HEAD, pad_edge=False)
        for row in self.rows:
            shown.add_row(*map(Text, row))
        console = Console()
        (console if console.is_terminal else Console(width=200)).print(shown)


@dataclass(frozen=True)
class Picture:
    data: bytes
    kind: str
    caption: str

    @property
    def uri(self) -> str:
        return "".join(self.uri_pieces())

    def uri_pieces(self) -> Iterator[str]:
        """So that a page can be written without several copies of a long animation in memory."""
        yield f"data:image/{self.kind};base64,"
        for start in range(0, len(self.data), PIECE_BYTES):
            yield base64.b64encode(self.data[start : start + PIECE_BYTES]).decode()

    @classmethod
    def of_figure(cls, figure: Figure, caption: str) -> "Picture":
        file = io.BytesIO()
        figure.savefig(file, format="png", dpi=100)
        return cls(file.getvalue(), "png", caption)

    @classmethod
    def of_animation(cls, frames: Sequence[np.ndarray], frame_ms: int, caption: str) -> "Picture":
        first, *rest = (Image.fromarray(cv2.cvtColor(frame, cv2.COLOR_BGR2RGB)) for frame in frames)
        file = io.BytesIO()
        first.save(file, "WEBP", save_all=True, append_images=rest, duration=frame_ms, loop=0, quality=70)
        return cls(file.getvalue(), "webp", caption)

    @classmethod
    def of_stills(cls, stills: Sequence[bytes], durations_ms: Sequence[int], caption: str) -> "Picture":
        """An animation of opaque WebP files of one size. They are joined as they are: Pillow would unpack them all."""
        with Image.open(io.BytesIO(stills[0])) as first:
            size = b"".join((side - 1).to_bytes(3, "little") for side in first.size)
        frames = (
            _chunk(b"ANMF", bytes(6) + size + ms.to_bytes(3, "little") + b"\2" + still[still.index(b"VP8 ", 12) :])
            for still, ms in zip(stills, durations_ms, strict=True)
        )
        parts = b"WEBP", _chunk(b"VP8X", b"\2\0\0\0" + size), _chunk(b"ANIM", bytes(6)), *frames
        return cls(_chunk(b"RIFF", b"".join(parts)), "webp", caption)


def _chunk(name: bytes, data: bytes) -> bytes:
    return name + len(data).to_bytes(4, "little") + data + bytes(len(data) % 2)


@dataclass(frozen=True)
class Section:
    heading: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    pictures: Sequence[Picture] = field(default_factory=list)


def write_page(path: Path, title: str, sections: Sequence[Section]) -> None:
    template = jinja2.Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8"), autoescape=True)
    page = io.BytesIO()
    template.stream(title=title, sections=sections).dump(page, "utf-8", "replace")
    write_atomically(path, page.getvalue())
