"""Footage from image files: a folder for each camera, the KITTI and EuRoC layouts, or one set of stills."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path

from calibration.importers import find_rig
from onboard.drivers.cameras.image_folders import ImageFolders, entries, image_files, pair_up, read_images
from onboard.errors import InputError
from onboard.files import read_text
from tools.replay.footage import Account, Footage, Options, Shot
from tools.replay.sides import rows_of_cameras

FOLDER_HZ = 10.0
KITTI_PAIRS = (("image_0", "image_1"), ("image_00", "image_01"), ("image_2", "image_3"), ("image_02", "image_03"))
"""The grey cameras, and then the colour ones."""
NANOSECOND_NAME = r"\d{16,19}"
Frames = Sequence[tuple[Path, ...]]


def find_footage(root: Path, options: Options, account: Account) -> Footage | None:
    inside = {entry.name.strip().lower(): entry for entry in entries(root) if entry.is_dir()}
    if "left" in inside or "right" in inside:
        return _sequence(ImageFolders(root).triples, [root], options, account)
    if "mav0" in inside:
        return find_footage(inside["mav0"], options, account)
    rows = [pair for pair in KITTI_PAIRS if inside.keys() >= set(pair)][:1] or rows_of_cameras(inside)
    if len(rows) == 1:
        return folder_footage([inside[name] for name in rows[0]], options, account)
    if rows or "cam0" in inside:
        names = ", ".join(sorted(inside)[:12])
        raise InputError(f"{root}: holds {names}: give two or three of those folders as paths, from left to right")
    stills = {path.name: path for path in image_files(root)}
    rows = rows_of_cameras(stills)
    return _sequence([tuple(stills[name] for name in row) for row in rows], [root], options, account) if rows else None


def folder_footage(folders: Sequence[Path], options: Options, account: Account) -> Footage:
    """A folder for each camera, which may keep its images in `data/`."""
    views = [_child(folder, "data") or folder for folder in folders]
    files = [image_files(view) for view in views]
    if all(view and all(re.fullmatch(NANOSECOND_NAME, path.stem) for path in view) for view in files):
        frames = _shared_stamps(files, account) or pair_up(views)
    else:
        frames = pair_up(views)
    return _sequence(frames, [folders[0], folders[0].absolute().parent], options, account)


def still_footage(paths: Sequence[Path]) -> Footage:
    return Footage(iter([Shot(str(paths[0]), 0.0, read_images(paths), paths[0].name)]), 1)


def with_calibration(footage: Footage, root: Path) -> Footage:
    return replace(footage, calibration=lambda size: find_rig(root, size))


def _child(folder: Path, *names: str) -> Path | None:
    return next((entry for entry in entries(folder) if entry.name.strip().lower() in names), None)


def _shared_stamps(files: list[list[Path]], account: Account) -> Frames:
    """Files named by their time of capture. Any camera may have dropped a frame."""
    views = [{path.stem: path for path in view} for view in files]
    frames = [tuple(view[stamp] for view in views) for stamp in views[0] if all(stamp in view for view in views)]
    if frames and (alone := sum(map(len, files)) - len(frames) * len(files)):
        account.warn(f"{files[0][0].parent}: {alone} images have no partner of the same time, and are left out.")
    return frames


def _sequence(frames: Frames, homes: Sequence[Path], options: Options, account: Account) -> Footage:
    stamps_s = None if options.rate_hz else _stamps_s(frames, homes)
    if stamps_s is None:
        stamps_s = [index / (options.rate_hz or FOLDER_HZ) for index in range(len(frames))]
        if len(frames) > 1 and not options.rate_hz:
            account.note(f"The images have no times, so {FOLDER_HZ:g} a second is assumed: --rate-hz sets that.")
    patterns = {re.sub(r"\d+", "#", paths[0].stem) for paths in frames}
    numbered = len(patterns) == 1 and "#" in patterns.pop()

    def shots() -> Iterator[Shot]:
        for paths, stamp_s in zip(frames, stamps_s, strict=True):
            yield Shot(str(paths[0]), stamp_s, read_images(paths), None if numbered else paths[0].name)

    return Footage(shots(), len(frames))


def _stamps_s(frames: Frames, homes: Sequence[Path]) -> list[float] | None:
    stems = [paths[0].stem for paths in frames]
    if all(re.fullmatch(NANOSECOND_NAME, stem) for stem in stems):
        per_s = 10**6 if len(stems[0]) == 16 else 10**9
        return [(int(stem) - int(stems[0])) / per_s for stem in stems]
    file = next(filter(None, (_child(home, "times.txt", "timestamps.txt") for home in homes)), None)
    if file is None:
        return None
    times_s = read_times(file)
    if len(times_s) > len(frames) and all(stem.isdecimal() and int(stem) < len(times_s) for stem in stems):
        times_s = [times_s[int(stem)] for stem in stems]  # A part of a sequence.
    if len(times_s) != len(frames):
        raise InputError(f"{file}: has {len(times_s)} times for {len(frames)} frames: mend it, or give --rate-hz")
    return [round(time_s - times_s[0], 6) for time_s in times_s]


def read_times(path: Path) -> list[float]:
    """A time on each line: seconds, or a date and time of day."""
    times_s: list[float] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not (text := line.partition("#")[0].strip()):
            continue
        time_s = _seconds(text)
        if not abs(time_s) < 1e11:
            raise InputError(
                f"{path}: line {number} is {text[:40]!r}, and must be seconds such as 0.103, or a time such as "
                "2011-09-26 13:02:25.964: mend it, or give --rate-hz"
            )
        if times_s and time_s <= times_s[-1]:
            raise InputError(f"{path}: line {number} is not later than the one before: mend it, or give --rate-hz")
        times_s.append(time_s)
    return times_s


def _seconds(text: str) -> float:
    try:
        if dated := re.fullmatch(r"(\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d)(\.\d+)?", text):
            return datetime.fromisoformat(dated[1]).replace(tzinfo=timezone.utc).timestamp() + float(dated[2] or 0)
        return float(text)
    except ValueError:
        return math.nan
