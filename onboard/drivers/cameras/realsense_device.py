"""Finds a RealSense's infrared pair, and reads its rig. In Y8, the device rectifies both images itself."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from onboard.drivers.cameras.camera_settings import CameraSettings
from onboard.errors import BackendError, InputError
from onboard.rig import Rig

DEFAULT_SIZE = 848, 480
HELD = (
    "another program holds it: stop that one (on an A1, the vendor's camera process), "
    'or read its topics with source = "topics"'
)
DENIED = "permission denied: install librealsense's udev rules, and plug it in again"
ADVICE = {
    "permission denied": DENIED,
    "rs2_usb_status_access": DENIED,
    "busy": HELD,
    "failed to claim usb interface": HELD,
    "is streaming": HELD,
    "already opened": HELD,
    "failed to set power state": f"either its udev rules are missing, or {HELD}",
}
"""By words in librealsense's message, which is all that tells its errors apart."""


def library() -> Any:
    try:
        import pyrealsense2
    except ImportError as error:
        raise BackendError(f'a RealSense needs pyrealsense2: pip install ".[realsense]" ({error})') from None
    return pyrealsense2


@functools.cache
def _context() -> Any:
    return library().context('{"dds": false}')  # Or it may search the network for cameras.


def connected() -> list[Any]:
    return list(_context().query_devices())


@contextlib.contextmanager
def named_errors() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        said = " ".join(str(error).split())[:200]
        advice = next((text for words, text in ADVICE.items() if words in said.lower()), "plug it in again")
        raise BackendError(f"the RealSense cannot be used: {advice} ({said})") from None


def detail(device: Any, name: str) -> str:
    key = getattr(library().camera_info, name)
    return device.get_info(key) if device.supports(key) else ""


@dataclass(frozen=True)
class InfraredPair:
    serial: str
    usb_2: bool
    sensor: Any
    profiles: tuple[Any, Any]
    """Left and right."""

    def rig(self, height_m: float) -> Rig:
        left, right = self.profiles
        with named_errors():
            lens, shift_m = left.get_intrinsics(), left.get_extrinsics_to(right).translation
        try:
            return Rig(
                width=lens.width,
                height=lens.height,
                focal_px=lens.fx,
                centre_px=(lens.ppx, lens.ppy),
                baseline_m=-shift_m[0],
                height_m=height_m,
                cameras=2,
            )
        except InputError as error:
            raise InputError(f"RealSense {self.serial}: restore its factory calibration: {error}") from None


def find_pair(settings: CameraSettings) -> InfraredPair:
    """It starts no stream."""
    wanted = (*(settings.size or DEFAULT_SIZE), round(settings.rate_hz))
    with named_errors():
        device = _choose(settings.serial)
        serial, usb_2 = detail(device, "serial_number"), detail(device, "usb_type_descriptor").startswith("2")
        modes = {mode: (sensor, pair) for sensor in device.query_sensors() for mode, pair in _modes(sensor).items()}
    if wanted in modes:
        return InfraredPair(serial, usb_2, *modes[wanted])
    if not modes:
        step = "it is on USB 2: use a USB 3 port and cable" if usb_2 else "use a D400"
        raise InputError(f"RealSense {serial} offers no infrared pair: {step}")
    nearest = sorted(modes, key=lambda mode: (abs(mode[2] - wanted[2]), abs(mode[0] - wanted[0])))[:4]
    asked, *offered = (f"{width}x{height} at {rate} Hz" for width, height, rate in (wanted, *nearest))
    step = "it is on USB 2: use a USB 3 port and cable, or " * usb_2 + "set camera.size and camera.rate_hz to one of"
    raise InputError(f"RealSense {serial} has no infrared pair of {asked}: {step} {', '.join(offered)}")


def _choose(serial: str | None) -> Any:
    devices = {detail(device, "serial_number"): device for device in connected()}
    if serial is not None and serial not in devices:
        others = f" (found: {', '.join(devices)})" if devices else ""
        raise BackendError(f"RealSense {serial} is not connected{others}: check its cable, and camera.serial")
    if not devices:
        raise BackendError("no RealSense is connected: check its cable, and that librealsense's udev rules are there")
    if serial is None and len(devices) > 1:
        raise InputError(f"{len(devices)} RealSenses are connected: set camera.serial to one of {', '.join(devices)}")
    return devices[serial or next(iter(devices))]


def _modes(sensor: Any) -> dict[tuple[int, int, int], tuple[Any, Any]]:
    """By width, height and rate: those that both infrared cameras offer."""
    rs = library()
    profiles = [
        profile.as_video_stream_profile()
        for profile in sensor.get_stream_profiles()
        if profile.stream_type() == rs.stream.infrared and profile.format() == rs.format.y8
    ]
    left, right = ({(p.width(), p.height(), p.fps()): p for p in profiles if p.stream_index() == n} for n in (1, 2))
    return {mode: (left[mode], right[mode]) for mode in left if mode in right}
