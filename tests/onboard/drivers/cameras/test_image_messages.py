from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from onboard.drivers.cameras.image_messages import decode_compressed, to_grey, to_views
from onboard.errors import InputError

GREY = np.random.default_rng(0).integers(0, 256, (48, 64), np.uint8)


def plain(pixels, encoding, wrap=bytes):
    height, width = pixels.shape[:2]
    data = wrap(pixels.tobytes())
    return SimpleNamespace(
        height=height, width=width, step=len(data) // height, encoding=encoding, is_bigendian=0, data=data
    )


def compressed(pixels, suffix, kind=""):
    return SimpleNamespace(format=kind or suffix[1:], data=cv2.imencode(suffix, pixels)[1].ravel())


@pytest.mark.parametrize("wrap", [bytes, list, bytearray, lambda data: np.frombuffer(data, np.uint8)])
def test_luma_is_taken_from_either_order_of_yuv(wrap):
    chroma = np.full_like(GREY, 90)
    assert np.array_equal(to_grey(plain(np.dstack([chroma, GREY]), "yuv422", wrap)), GREY)
    assert np.array_equal(to_grey(plain(np.dstack([GREY, chroma]), "yuv422_yuy2", wrap)), GREY)


@pytest.mark.parametrize("pattern", ["rggb", "bggr", "gbrg", "grbg"])
def test_a_red_mosaic_has_the_brightness_of_red(pattern):
    mosaic = np.tile(np.array([200 * (colour == "r") for colour in pattern], np.uint8).reshape(2, 2), (8, 8))
    for image in (
        to_grey(plain(mosaic, f"bayer_{pattern}8")),
        to_grey(plain(mosaic.astype("<u2") << 8, f"bayer_{pattern}16")),
        decode_compressed(compressed(mosaic, ".png", f"bayer_{pattern}8; png compressed ")),
    ):
        assert np.abs(image[2:-2, 2:-2] - 0.299 * 200).max() <= 1


def test_the_views_of_a_frame_are_scaled_alike():
    bright, dim = np.full((4, 4), 1100, "<u2"), np.full((4, 4), 1000, "<u2")
    assert [view[0, 0] for view in to_views([plain(bright, "mono16"), compressed(dim, ".png")])] == [68, 62]


@pytest.mark.parametrize("suffix", [".png", ".jpg"])
def test_a_compressed_image_is_read_whole_or_refused(suffix):
    message = compressed(np.dstack([GREY] * 3), suffix)
    assert np.abs(decode_compressed(message).astype(int) - GREY).mean() < (2 if suffix == ".jpg" else 1e-9)
    for data in (message.data[: message.data.size * 3 // 4], b"", b"not an image"):
        with pytest.raises(InputError, match="damaged"):
            decode_compressed(SimpleNamespace(format="jpeg", data=data))


def test_depth_and_huge_images_are_refused():
    with pytest.raises(InputError, match="depth"):
        decode_compressed(compressed(GREY, ".png", "16UC1; compressedDepth"))
    with pytest.raises(InputError, match="limit"):
        decode_compressed(compressed(np.zeros((5000, 8), np.uint8), ".png"))
