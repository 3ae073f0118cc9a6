"""Frames from `left/` and `right/` folders of images, and from `centre/` if there is one."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from onboard.errors import InputError
from onboard.files import read_bytes
from onboard.rig import MAX_SIDE_PX

FOLDER_NAMES = (("left",), ("centre", "center", "middle"), ("right",))
SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm", ".tif", ".tiff", ".webp"}
MAX_IMAGE_BYTES = 128 << 20


def entries(folder: Path) -> list[Path]:
    """What a folder holds, less hidden files, with 2 before 10."""
    try:
        found = [path for path in folder.iterdir() if not path.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read as a folder: {error.strerror}") from None
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda number: number[0].zfill(24), path.name.lower()))


def image_files(folder: Path) -> list[Path]:
    return [path for path in entries(folder) if path.suffix.lower() in SUFFIXES]


def read_image(path: Path) -> np.ndarray:
    """Grey, at the file's own depth of 8 or 16 bits."""
    data = read_bytes(path, MAX_IMAGE_BYTES)
    try:  # OpenCV would decode a huge image before telling its size, and a cut-off JPEG without complaint.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(io.BytesIO(data)) as probe:
                size = probe.size
                if max(size) <= MAX_SIDE_PX:
                    probe.load()
    except Image.DecompressionBombError:
        raise InputError(f"{path}: is far larger than the limit of {MAX_SIDE_PX} px a side") from None
    except (OSError, ValueError, SyntaxError, EOFError):
        raise InputError(f"{path}: is not a readable image: it is damaged, cut short or of another kind") from None
    if max(size) > MAX_SIDE_PX:
        raise InputError(f"{path}: is {size[0]}x{size[1]}, and the limit is {MAX_SIDE_PX} px a side")
    image = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR)
    if image is None or image.dtype not in (np.uint8, np.uint16):
        raise InputError(f"{path}: is not an 8-bit or 16-bit image that OpenCV can read: save it as PNG")
    return image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)


def to_8_bits(images: Sequence[np.ndarray]) -> list[np.ndarray]:
    """16-bit images may hold 8, 10, 12 or 16 bits. All of one frame are scaled alike."""
    brightest = max((int(image.max()) for image in images if image.dtype == np.uint16), default=0)
    shift = next(bits - 8 for bits in (8, 10, 12, 16) if brightest < 1 << bits)
    return [(image >> shift).astype(np.uint8) if image.dtype == np.uint16 else image for image in images]


def read_images(paths: Sequence[Path]) -> list[np.ndarray]:
    """Images of one size, as uint8 grey."""
    images = [read_image(path) for path in paths]
    shapes = [image.shape for image in images]
    usual = max(shapes, key=shapes.count)
    for path, shape in zip(paths, shapes, strict=True):
        if shape != usual:
            raise InputError(f"{path}: is {shape[1]}x{shape[0]}, but the other views are {usual[1]}x{usual[0]}")
    return to_8_bits(images)


class ImageFolders:
    """`triples` holds each frame's files, left to right: two of them if `cameras` is 2."""

    def __init__(self, root: Path) -> None:
        left, centre, right = (view_folder(root, names) for names in FOLDER_NAMES)
        if left is None or right is None:
            missing = root / ("right" if left else "left")
            raise InputError(f"{missing}: no such folder: {root} needs left/ and right/, and centre/ for a third view")
        folders = [left, centre, right] if centre else [left, right]
        self.cameras = len(folders)
        self.triples = pair_up(folders)

    def __len__(self) -> int:
        return len(self.triples)

    def __iter__(self) -> Iterator[list[np.ndarray]]:
        return (read_images(paths) for paths in self.triples)


def view_folder(root: Path, names: tuple[str, ...]) -> Path | None:
    found = [path for path in entries(root) if path.name.strip().lower() in names and path.is_dir()]
    if len(found) > 1:
        raise InputError(f"{found[0]} and {found[1]} are both the {names[0]} view: keep one")
    return found[0] if found else None


def pair_up(folders: Sequence[Path]) -> list[tuple[Path, ...]]:
    """Files belong together when their names are the same or hold the same numbers; failing both, by their order."""
    files = [image_files(folder) for folder in folders]
    for folder, found in zip(folders, files, strict=True):
        if not found:
            raise InputError(f"{folder}: holds no image ({', '.join(sorted(SUFFIXES))})")
    names: list[list[object]] = [[path.stem.lower() for path in view] for view in files]
    numbers: list[list[object]] = [[tuple(map(int, re.findall(r"\d+", p.stem))) for p in view] for view in files]
    keyed = [
        [dict(zip(view_keys, view, strict=True)) for view_keys, view in zip(keys, files, strict=True)]
        for keys in (names, numbers)
        if all(len(set(view_keys)) == len(view_keys) for view_keys in keys)
    ]
    if not keyed:
        twin = next(p for view, keys in zip(files, names, strict=True) for p in view if keys.count(p.stem.lower()) > 1)
        raise InputError(f"{twin}: another image in that folder has the same name: keep one")
    views = max(keyed, key=lambda views: len(set(views[0]).intersection(*views)))
    if not set(views[0]).intersection(*views) and len({len(view) for view in files}) == 1:
        return list(zip(*files, strict=True))
    for view in views:
        for key, path in view.items():
            for folder, other in zip(folders, views, strict=True):
                if key not in other:
                    raise InputError(f"{folder / path.name}: is missing: {path} has no partner in that folder")
    return [tuple(view[key] for view in views) for key in views[0]]
