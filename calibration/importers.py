"""Two or three cameras from another tool's calibration. `calibration.formats` has a module for each format."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from calibration.documents import MAX_FILES, SUFFIXES, decode, gist, is_archive, levels, read_archive, read_head
from calibration.foreign_yaml import parse_yaml
from calibration.formats import euroc, intrinsics, kalibr, kitti, middlebury, opencv, ros, zed
from calibration.formats.common import Document, Hints, Imported, Size, listed, naming
from calibration.geometry import USUAL_HEIGHT_M, rectify
from onboard.drivers.cameras.image_folders import SUFFIXES as IMAGE_SUFFIXES
from onboard.drivers.cameras.image_folders import entries, read_image
from onboard.errors import InputError
from onboard.files import MAX_TEXT_BYTES, read_bytes
from onboard.rig import Rig
from onboard.rig_file import load_rig

__all__ = ["MAX_FILES", "SUFFIXES", "find_rig", "import_cameras"]

FORMATS = (kalibr, euroc, ros, zed, middlebury, kitti, intrinsics, opencv)
"""A file is of the first that recognises it."""
SUSPECT = re.compile(r"(calib(ration)?|.*camchain.*|.*camera_?info.*|ost|sn\d+)\.(txt|ya?ml|xml|json|conf)$", re.I)
"""A file with such a name is meant as a calibration, so it is an error if no format knows it."""
LEFT_IMAGES = ("left", "im0", "image_l", "image_0", "image_2")
Found = dict[ModuleType, list[Document]]
# Release 0.1.0 offered these three. Nothing here uses them.
ROS_MODELS = {"plumb_bob": "radtan", "rational_polynomial": "radtan", "equidistant": "equidistant"}
TWO_ONLY = "describes two cameras only, and trisight needs three in a row"
Files = dict[Path, dict[str, Any]]


def import_cameras(
    path: Path,
    chosen: Sequence[int] | None = None,
    size: Size | None = None,
    model: str | None = None,
    unit: str | None = None,
    resolution: str | None = None,
) -> Imported:
    """`path` is a file, a folder or an archive. Returns the cameras from left to right, and a note on what was read."""
    if imported := _import(path, Hints(chosen, size, model, unit, resolution)):
        return imported
    raise _unknown(path)


def find_rig(path: Path, size: Size | None = None) -> tuple[Rig, str] | None:
    """The rig of a data set's folder or of one calibration file, at the scale of its raw images, with a one-line note.

    `size` is those images' width and height. Returns None if there is no calibration, and raises InputError if there
    is one that is bad or does not fit. A `rig.toml` comes before any other, and is returned as it stands.
    """
    size = (size[0], size[1]) if size else None
    own = path / "rig.toml" if path.is_dir() else path
    if own.suffix.lower() == ".toml" and own.is_file():
        rig = load_rig(own)
        if size and size != rig.raw_shape[::-1]:
            raise InputError(f"{own}: is for images of {rig.raw_shape[1]}x{rig.raw_shape[0]}, not {size[0]}x{size[1]}")
        return rig, f"The rig file {own.name}."
    if (imported := _import(path, Hints(size=size))) is None:
        files = next(levels(path)) if path.is_dir() else [path]
        if suspect := next((each for each in files if SUSPECT.match(each.name)), None):
            raise _unknown(suspect)
        return None
    cameras, note = imported
    with naming(path):
        return rectify(cameras, cameras[0].lens.width, USUAL_HEIGHT_M), note


def _unknown(path: Path) -> InputError:
    if path.is_file() and not read_head(path).strip():
        return InputError(f"{path}: is empty: copy or save it again")
    if path.is_file() and path.suffix.lower() in (".yaml", ".yml", ".json"):
        text = _text(path)
        with naming(path):  # The parser's own complaint says more.
            parse_yaml(text)
    *names, last = (module.NAME for module in FORMATS)
    return InputError(f"{path}: is no {', '.join(names)} or {last}")


def _import(path: Path, hints: Hints) -> Imported | None:
    folder = path if path.is_dir() else path.parent
    if not (found := _search(path) if path.is_dir() else _gather([path], folder)):
        return None
    if len(found) > 1:
        firsts = [documents[0] for documents in found.values()]
        raise InputError(f"{path}: holds calibrations of several kinds ({listed(firsts)}): name one")
    ((module, documents),) = found.items()
    if len(documents) > MAX_FILES:
        raise InputError(f"{path}: holds more than {MAX_FILES} calibration files: name one")
    if module in (kitti, intrinsics):  # These come beside their images, and may not give their size.
        beside = {entry.name.lower(): entry for entry in entries(folder)}
        hints = replace(hints, folders=frozenset(beside), size=hints.size or _size_of_images(beside))
    single = path.is_dir() and len(documents) == 1 and module not in (ros, euroc, opencv)
    try:
        with naming(path / documents[0].name if single else path):
            return module.read(documents, hints)
    except InputError as error:  # A format of several files names the one at fault, which may be all that was given.
        raise InputError(str(error).replace(f"{path}: {path.name}: ", f"{path}: ")) from None


def _search(folder: Path) -> Found:
    """The calibration nearest the top, so that old ones in a subfolder do no harm."""
    for paths in levels(folder):
        found = _gather([path for path in paths if not is_archive(path)], folder)
        if not opencv.has_a_lens(found.get(opencv, [])):  # An R and a T alone may be those of a lidar.
            found.pop(opencv, None)
        if found := found or _gather([path for path in paths if is_archive(path)], folder):
            return found
    shared = folder.resolve().parent / "calib_cam_to_cam.txt"  # KITTI's raw drives of one day share it.
    if shared.is_file() and any(folder.glob("image_0[0-3]")):
        return {kitti: [Document(f"../{shared.name}", _text(shared))]}
    return {}


def _gather(paths: Sequence[Path], folder: Path) -> Found:
    found: Found = {}
    for path in paths:
        name = path.relative_to(folder).as_posix()
        if is_archive(path):
            for member, data in read_archive(path).items():
                if module := _format_of(data):
                    found.setdefault(module, []).append(Document(f"{name}/{member}", decode(data)))
        elif module := _format_of(read_head(path)):
            found.setdefault(module, []).append(Document(name, _text(path)))
        if sum(map(len, found.values())) > MAX_FILES:
            break
    return found


def _text(path: Path) -> str:
    if "\0" in (text := decode(read_bytes(path, MAX_TEXT_BYTES))):
        raise InputError(f"{path}: holds zero bytes among its text, so it is damaged: copy or save it again")
    return text


def _format_of(data: bytes) -> ModuleType | None:
    text = gist(data)
    return next((module for module in FORMATS if module.recognises(text)), None)


def _size_of_images(beside: dict[str, Path]) -> Size | None:
    for name, entry in beside.items():
        if name.partition(".")[0] in LEFT_IMAGES:
            images = entry.iterdir() if entry.is_dir() else [entry]
            if image := next((p for p in images if p.suffix.lower() in IMAGE_SUFFIXES and p.name[0] != "."), None):
                height, width = read_image(image).shape
                return width, height
    return None
