"""Says where the views lie in V4L2 buffers, without copying their pixels."""

from collections.abc import Sequence

import cv2
import numpy as np

from onboard.drivers.cameras.camera_settings import CameraSettings
from onboard.errors import InputError
from onboard.kernels.packed import Packed

MOSAICS = ("BA10", "RG10", "BG10", "GB10")


def describe(buffers: Sequence[bytes], row_bytes: int, shape: tuple[int, int], settings: CameraSettings) -> Packed:
    """`buffers` holds one tiled image, or one for each camera. `shape` is that of one view."""
    (height, width), code, tiled = shape, settings.pixel_format, len(buffers) == 1
    if code == "MJPG":
        row_bytes = width * (settings.tiles if tiled else 1)
        buffers = [_decode(buffer, (height, row_bytes)) for buffer in buffers]
    pixel_bytes = 1 if code in ("GREY", "MJPG") else 2
    shift = -1
    if code not in ("GREY", "MJPG", "YUYV"):
        shift = settings.shift if settings.shift is not None else 8 if code == "Y16" else 2
    if any(len(buffer) < (height - 1) * row_bytes + width * pixel_bytes for buffer in buffers):
        raise InputError(f"a camera gave {min(map(len, buffers))} bytes, too few for {width}x{height} {code}")
    starts = (
        [tile * width * pixel_bytes for tile in settings.order] if tiled else np.cumsum([0, *map(len, buffers[:-1])])
    )
    corner = settings.flip_vertical * (height - 1) * row_bytes + settings.flip_horizontal * (width - 1) * pixel_bytes
    return Packed(
        np.frombuffer(b"".join(buffers), np.uint8),
        shape,
        tuple(int(start) + corner for start in starts),
        -row_bytes if settings.flip_vertical else row_bytes,
        -pixel_bytes if settings.flip_horizontal else pixel_bytes,
        shift,
        code in MOSAICS,
    )


def _decode(buffer: bytes, shape: tuple[int, int]) -> bytes:
    complete = buffer.startswith(b"\xff\xd8") and b"\xff\xd9" in buffer.rstrip(b"\0")[-32:]
    try:
        image = cv2.imdecode(np.frombuffer(buffer, np.uint8), cv2.IMREAD_GRAYSCALE) if complete else None
    except cv2.error:
        image = None
    if image is None or image.shape != shape:
        raise InputError(f"a camera gave a JPEG that is damaged, or is not {shape[1]}x{shape[0]}")
    return image.tobytes()
