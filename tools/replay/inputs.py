"""Tells what kind of input some paths are, and opens it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from onboard.drivers.cameras.image_folders import SUFFIXES, entries
from onboard.drivers.flights import recording
from onboard.errors import InputError
from tools.replay import folders, videos
from tools.replay.bag_files import Bag, is_bag
from tools.replay.bags import bag_footage
from tools.replay.footage import NONE, VISUAL, Account, Footage, Options

KINDS = (
    "a bag (.bag, .db3, .mcap), a video for each camera or one side by side, left/ and right/ folders of images, "
    "left.png and right.png, or the KITTI or EuRoC layout"
)


def flight_files(paths: Sequence[Path]) -> list[Path]:
    """Empty unless these are trisight's own recordings."""
    files = _bag_files(paths)
    if not files or not recording.is_mcap(files[0]):
        return []
    first = next(recording.read_messages(files[0], lambda damage: None), None)
    return files if first and first.topic == recording.SETUP else []


@contextmanager
def open_footage(paths: Sequence[Path], options: Options, account: Account) -> Iterator[Footage]:
    if files := _bag_files(paths):
        with Bag(files, account) as bag:
            if options.rate_hz:
                raise InputError(f"{files[0]}: is a bag, whose images have their own times: leave out --rate-hz")
            yield bag_footage(bag, options, account)
        return
    if options.topics or options.odometry not in (None, VISUAL, NONE) or options.commands not in (None, NONE):
        raise InputError(f"{paths[0]}: is no bag, so it has no topics to choose from")
    yield _pictures(paths, options, account)


def check_exist(paths: Sequence[Path]) -> None:
    for path in paths:
        if not (path.is_file() or path.is_dir()):
            raise InputError(f"{path}: no such file or folder")


def _bag_files(paths: Sequence[Path]) -> list[Path]:
    found = [[file for file in (entries(path) if path.is_dir() else [path]) if is_bag(file)] for path in paths]
    return [file for files in found for file in files] if all(found) else []


def _pictures(paths: Sequence[Path], options: Options, account: Account) -> Footage:
    if len(paths) > 3 or len({path.resolve() for path in paths}) < len(paths):
        raise InputError(f"{', '.join(map(str, paths[:4]))}: give two or three different views, from left to right")
    if all(map(videos.is_video, paths)):
        return videos.video_footage(paths, options, account)
    if len(paths) > 1 and all(path.is_dir() for path in paths):
        return folders.folder_footage(paths, options, account)
    if len(paths) > 1 and all(path.suffix.lower() in SUFFIXES for path in paths):
        return folders.still_footage(paths)
    if len(paths) > 1:
        raise InputError(f"{', '.join(map(str, paths))}: are not all videos, all folders, all images or all bags")
    (path,) = paths
    if path.is_file():
        raise InputError(f"{path}: is nothing that can be replayed: give {KINDS}")
    found = folders.find_footage(path, options, account) or videos.find_footage(path, options, account)
    if found is None:
        raise InputError(f"{path}: holds nothing that can be replayed: give {KINDS}")
    return folders.with_calibration(found, path)
