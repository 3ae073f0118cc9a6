"""Footage from a video for each camera, or from one with the views side by side."""

import itertools
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np

from onboard.drivers.cameras.camera import split_tiles
from onboard.drivers.cameras.image_folders import entries
from onboard.errors import InputError
from onboard.rig import MAX_SIDE_PX
from tools.replay.footage import Account, Footage, Options, Shot
from tools.replay.sides import rows_of_cameras
from tools.replay.tiles import count_tiles

SUFFIXES = {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".wmv", ".ts", ".mts", ".ogv", ".flv"}
SLACK_FRAMES = 2
"""Some containers give only a duration, from which the number of frames is estimated."""


def is_video(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and path.is_file()


def find_footage(root: Path, options: Options, account: Account) -> Footage | None:
    files = {path.name: path for path in entries(root) if is_video(path)}
    if not files:
        return None
    rows = rows_of_cameras(files) if len(files) > 1 else [tuple(files)]
    if len(rows) != 1:
        names = ", ".join(list(files)[:12])
        raise InputError(f"{root}: holds {names}: give the videos of one run as paths, from left to right")
    account.note(f"The videos are {', '.join(rows[0])}, from left to right.")
    return video_footage([files[name] for name in rows[0]], options, account)


def video_footage(paths: Sequence[Path], options: Options, account: Account) -> Footage:
    videos = [_Video(path) for path in paths]
    first = videos[0]
    for video in videos[1:]:
        if video.size != first.size:
            raise InputError(f"{video.path}: is {video.size}, but {first.path} is {first.size}: views must be alike")
        if not options.rate_hz and not math.isclose(video.rate_hz, first.rate_hz, rel_tol=0.01):
            raise InputError(
                f"{video.path}: has {video.rate_hz:g} frames a second, but {first.path} has {first.rate_hz:g}: "
                "if their frames belong together one for one, give --rate-hz"
            )
    return Footage(_shots(videos, options, account), min(video.count for video in videos) or None)


class _Video:
    def __init__(self, path: Path) -> None:
        if not os.access(path, os.R_OK):
            raise InputError(f"{path}: cannot be read: Permission denied")
        os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")  # Ours is the one message.
        logging = getattr(cv2.utils, "logging", cv2)
        level = logging.getLogLevel()
        logging.setLogLevel(0)
        self.path, self._capture = path, cv2.VideoCapture(str(path.absolute()), cv2.CAP_FFMPEG)
        logging.setLogLevel(level)
        if not self._capture.isOpened():
            raise InputError(f"{path}: is not a readable video: it is cut short, damaged or of an unknown codec")
        width, height = (int(self._capture.get(side)) for side in (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT))
        self.size, self.rate_hz = f"{width}x{height}", self._capture.get(cv2.CAP_PROP_FPS)
        if width > 3 * MAX_SIDE_PX or height > MAX_SIDE_PX:
            raise InputError(f"{path}: is {self.size}, and the limit is {MAX_SIDE_PX} px a side for each view")
        if not 0 < self.rate_hz < math.inf:
            raise InputError(f"{path}: states no frame rate: save it again as MP4")
        self.count = max(int(self._capture.get(cv2.CAP_PROP_FRAME_COUNT)), 0)

    def frames(self) -> Iterator[tuple[float, np.ndarray]]:
        period_s = 1 / self.rate_hz
        stamp_s, start_s, read = -period_s, None, 0
        while self._capture.grab() and (image := self._capture.retrieve()[1]) is not None:
            read += 1
            told_s = self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            start_s = told_s if start_s is None else start_s
            stamp_s = round(told_s - start_s if told_s - start_s > stamp_s else stamp_s + period_s, 6)
            yield stamp_s, cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
        if not read or max(read, stamp_s / period_s + 1) < self.count - SLACK_FRAMES:
            raise InputError(f"{self.path}: is cut short or damaged: {read} of its {self.count} frames can be read")


def _shots(videos: list[_Video], options: Options, account: Account) -> Iterator[Shot]:
    tiles = 0
    for index, frames in enumerate(itertools.zip_longest(*(video.frames() for video in videos))):
        ended = [frame is None for frame in frames]
        if any(ended):
            short, long = videos[ended.index(True)].path, videos[ended.index(False)].path
            raise InputError(f"{short}: ends after {index} frames, but {long} goes on: did they start together?")
        source, images = f"{videos[0].path}, frame {index}", [image for _, image in frames]
        if len(videos) == 1:
            tiles = tiles or count_tiles(images[0], str(videos[0].path), options, account)
            try:
                images = split_tiles(images[0], range(tiles), tiles)
            except InputError as error:
                raise InputError(f"{source}: {error}") from None
        yield Shot(source, index / options.rate_hz if options.rate_hz else frames[0][0], images)
