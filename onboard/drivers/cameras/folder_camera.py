"""Plays image folders as if they were cameras."""

import time
from pathlib import Path

from onboard.drivers.cameras.camera import Frame
from onboard.drivers.cameras.image_folders import ImageFolders, read_images
from onboard.errors import InputError


class FolderCamera:
    def __init__(self, root: Path, rate_hz: float, loop: bool, cameras: int | None = None) -> None:
        """`cameras` is how many views the rig has, if that is known."""
        folders = ImageFolders(root)
        if cameras not in (None, folders.cameras):
            raise InputError(f"{root}: holds {folders.cameras} views, but the rig has {cameras} cameras")
        self._triples, self._rate_hz, self._loop = folders.triples, rate_hz, loop
        self._start_s: float | None = None
        self._next = 0

    def newest(self, timeout_s: float) -> Frame | None:
        if self._start_s is None:
            self._start_s = time.monotonic()
        index = max(self._next, int((time.monotonic() - self._start_s) * self._rate_hz))
        due_s = self._start_s + index / self._rate_hz
        ended = index >= len(self._triples) and not self._loop
        if ended or due_s > time.monotonic() + timeout_s:
            time.sleep(timeout_s)
            return None
        time.sleep(max(due_s - time.monotonic(), 0))
        self._next = index + 1
        return Frame(due_s, read_images(self._triples[index % len(self._triples)]))

    def close(self) -> None:
        self._loop, self._next = False, len(self._triples)
