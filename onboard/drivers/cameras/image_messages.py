"""Grey pixels from ROS `Image` and `CompressedImage` messages, whichever library made the message objects."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np
import PIL.Image

from onboard.drivers.cameras.image_folders import MAX_IMAGE_BYTES, to_8_bits
from onboard.errors import InputError
from onboard.rig import MAX_SIDE_PX

# OpenCV names a mosaic by its second row, and ROS by its first.
MOSAICS = {
    "bayer_rggb": cv2.COLOR_BayerBG2GRAY,
    "bayer_bggr": cv2.COLOR_BayerRG2GRAY,
    "bayer_gbrg": cv2.COLOR_BayerGR2GRAY,
    "bayer_grbg": cv2.COLOR_BayerGB2GRAY,
}
ENCODINGS = {
    "mono8": (1, None),
    "8uc1": (1, None),
    "mono16": (2, None),
    "16uc1": (2, None),
    "rgb8": (3, cv2.COLOR_RGB2GRAY),
    "bgr8": (3, cv2.COLOR_BGR2GRAY),
    "8uc3": (3, cv2.COLOR_BGR2GRAY),
    "rgba8": (4, cv2.COLOR_RGBA2GRAY),
    "bgra8": (4, cv2.COLOR_BGRA2GRAY),
    "yuv422": (2, cv2.COLOR_YUV2GRAY_UYVY),
    "uyvy": (2, cv2.COLOR_YUV2GRAY_UYVY),
    "yuv422_yuy2": (2, cv2.COLOR_YUV2GRAY_YUY2),
    "yuyv": (2, cv2.COLOR_YUV2GRAY_YUY2),
    **{f"{name}{8 * size}": (size, conversion) for name, conversion in MOSAICS.items() for size in (1, 2)},
}
"""Bytes a pixel, and OpenCV's conversion to grey."""
MAX_WIDTH_PX = 8 * MAX_SIDE_PX
"""Up to eight views may lie side by side."""
MAX_PIXELS = 3 * MAX_SIDE_PX**2


def to_grey(message: Any) -> np.ndarray:
    """An Image, as uint8."""
    return to_8_bits([_plain(message)])[0]


def decode_compressed(message: Any) -> np.ndarray:
    """A CompressedImage, as uint8 grey."""
    return to_8_bits([_compressed(message)])[0]


def to_views(messages: Sequence[Any]) -> list[np.ndarray]:
    """One frame's messages, of either type, as uint8 grey. Views of 16 bits are all scaled alike."""
    return to_8_bits([_plain(each) if hasattr(each, "encoding") else _compressed(each) for each in messages])


def _bytes(data: Any) -> np.ndarray:
    return np.frombuffer(data, np.uint8) if isinstance(data, bytes) else np.ascontiguousarray(data, np.uint8).ravel()


def _check_size(width: int, height: int) -> None:
    if width > MAX_WIDTH_PX or height > MAX_SIDE_PX or width * height > MAX_PIXELS:
        raise InputError(f"an image is {width}x{height}, and the limit is {MAX_SIDE_PX} px a side for each view")


def _plain(message: Any) -> np.ndarray:
    encoding = message.encoding.strip().lower()
    if encoding not in ENCODINGS:
        raise InputError(f"images are encoded as {message.encoding[:20]!r}: publish one of {', '.join(ENCODINGS)}")
    (size, conversion), data = ENCODINGS[encoding], _bytes(message.data)
    height, width, step = int(message.height), int(message.width), int(message.step)
    if not (height and width and step >= width * size and data.size == height * step):
        raise InputError(f"an image of {width}x{height} with step {step} cannot have {data.size} bytes")
    _check_size(width, height)
    pixels = data.reshape(height, step)[:, : width * size]
    if "16" in encoding:
        pixels = pixels.copy().view(">u2" if message.is_bigendian else "<u2").astype(np.uint16)
    return pixels if conversion is None else _converted(pixels.reshape(height, width, -1), conversion)


def _converted(pixels: np.ndarray, conversion: int) -> np.ndarray:
    try:
        return cv2.cvtColor(pixels, conversion)
    except cv2.error:
        raise InputError(f"an image of {pixels.shape[1]}x{pixels.shape[0]} does not suit its encoding") from None


def _compressed(message: Any) -> np.ndarray:
    kind, data = message.format.lower(), _bytes(message.data)
    if "compresseddepth" in kind:
        raise InputError("a compressed image holds depth: name the cameras' own image topics")
    if data.size > MAX_IMAGE_BYTES:
        raise InputError(f"a compressed image has {data.size} bytes, and the limit is {MAX_IMAGE_BYTES >> 20} MB")
    image = cv2.imdecode(data, cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR) if _is_whole(data) else None
    if image is None or image.dtype not in (np.uint8, np.uint16):
        raise InputError(f"a compressed image ({message.format[:40]!r}) is damaged, cut short, or neither JPEG nor PNG")
    if image.ndim == 3:
        return cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    mosaic = next((conversion for name, conversion in MOSAICS.items() if kind.startswith(name)), None)
    return image if mosaic is None else _converted(image, mosaic)


def _is_whole(data: np.ndarray) -> bool:
    """OpenCV would decode a huge image before telling its size, and a cut-off JPEG without complaint."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with PIL.Image.open(io.BytesIO(data.data), formats=("JPEG", "PNG", "TIFF", "WEBP", "BMP")) as probe:
                _check_size(*probe.size)
                probe.draft("L", (1, 1))  # A JPEG is then read to its end at an eighth of the size.
                probe.load()
    except PIL.Image.DecompressionBombError:
        raise InputError(f"a compressed image is far larger than the limit of {MAX_SIDE_PX} px a side") from None
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, EOFError):
        return False
    return True
