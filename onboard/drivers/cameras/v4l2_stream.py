"""One V4L2 device, streaming."""

import contextlib
import errno
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from linuxpy.video.device import BufferFlag, Device, VideoCapture

from onboard.drivers.cameras.camera_settings import CameraSettings
from onboard.errors import BackendError, InputError

BUFFERS = 4
CONTROL_NAMES = {
    "exposure": ("exposure", "exposure_time_absolute", "exposure_absolute"),
    "gain": ("analogue_gain", "gain"),
    "trigger": ("trigger_mode", "exposure_dynamic_framerate", "exposure_auto_priority"),
}
"""What different drivers call each setting."""
UVC_MANUAL_EXPOSURE = 1
ADVICE = {
    errno.ENOSPC: "there is not enough USB bandwidth: use MJPG or a smaller size, or another USB controller",
    errno.ENOENT: "there is no such device: run trisight doctor",
    errno.EACCES: "permission denied: add this user to the video group",
    errno.EBUSY: "another program is using it",
}


@dataclass(frozen=True)
class Buffer:
    stamp_s: float
    """On the driver's clock."""
    data: bytes


class Stream:
    def __init__(self, path: Path, width: int, height: int, settings: CameraSettings) -> None:
        self.path, self.discarded = path, 0
        with contextlib.ExitStack() as stack:
            try:
                self.device = stack.enter_context(Device(str(path)))
                self._capture = VideoCapture(self.device, BUFFERS)
                self.row_bytes = self._set_format(width, height, settings.pixel_format)
                self._set_controls(settings)
                stack.enter_context(self._capture)
            except OSError as error:
                raise BackendError(f"{path}: {ADVICE.get(error.errno or 0, error.strerror or error)}") from None
            self._resources = stack.pop_all()

    def read(self, timeout_s: float) -> list[Buffer]:
        """Every good buffer that is waiting, oldest first. The driver queues them, and would hand over stale ones."""
        buffers = []
        for attempt in range(BUFFERS + 1):
            frame = self._capture.buffer.frame_reader.read(timeout=0 if attempt else timeout_s)
            if frame is None:
                break
            if frame.flags & BufferFlag.ERROR:
                self.discarded += 1
            else:
                buffers.append(Buffer(frame.timestamp, frame.data))
        return buffers

    def close(self) -> None:
        with contextlib.suppress(OSError):  # An unplugged device cannot be told to stop.
            self._resources.close()

    def _set_format(self, width: int, height: int, code: str) -> int:
        """A driver that lacks a format puts another in its place, and says nothing."""
        self._capture.set_format(width, height, code.ljust(4))
        given = self._capture.get_format()
        given_code = int(given.pixel_format).to_bytes(4, "little").decode("latin-1").strip()
        if (given.width, given.height, given_code) != (width, height, code):
            raise InputError(
                f"{self.path}: asked for {width}x{height} {code}, and was given {given.width}x{given.height} "
                f"{given_code}: see v4l2-ctl --list-formats-ext"
            )
        return given.bytes_per_line

    def _set_controls(self, settings: CameraSettings) -> None:
        controls: dict[str, Any] = {control.config_name: control for control in self.device.controls.values()}
        wanted = {}
        if "frame_rate" in controls:
            wanted["frame_rate"] = round(settings.rate_hz)
        else:
            with contextlib.suppress(OSError):  # Not every driver lets the rate be chosen.
                self._capture.set_fps(round(settings.rate_hz))
        if settings.exposure is not None and "auto_exposure" in controls:
            wanted["auto_exposure"] = UVC_MANUAL_EXPOSURE
        for setting, names in CONTROL_NAMES.items():
            if (value := getattr(settings, setting)) is not None:
                wanted[next((name for name in names if name in controls), names[0])] = int(value)
        for name, value in (wanted | settings.controls).items():
            if name not in controls:
                raise InputError(f"{self.path}: has no control {name!r}: see v4l2-ctl --list-ctrls")
            low, high = getattr(controls[name], "minimum", value), getattr(controls[name], "maximum", value)
            if not low <= value <= high:
                raise InputError(f"{self.path}: {name} is {value}, and must be from {low} to {high}")
            controls[name].value = value
