"""The error network's two ends, as the CPU runs them. Its ONNX graph says the same, at several times the cost."""

import ctypes

import numpy as np

from onboard.kernels.host import address, load_library

LIBRARY = "onboard.kernels._error_ends"
SIZES_PX = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 40, 64)
"""The largest error in each class. The last class also takes everything larger."""
FEATURES, EXPORTED_PLANES = 7, 8
"""The exported graph adds a plane of zeros, because onnxruntime's fast convolutions take blocks of eight."""
STRIDE = 2
"""Each block of this many pixels a side shares one distribution."""
MULTIPLE = 8
"""The sides of the feature planes must be multiples of this."""

_SIZES_PX = np.array(SIZES_PX, np.int16)


def padded_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    return shape[0] + -shape[0] % MULTIPLE, shape[1] + -shape[1] % MULTIPLE


class Features:
    """The network's input at its two scales, for one padded size. Each `fill` overwrites them.

    Both are folded: they have a row of zeros above and below, and then the even and odd rows of each plane are two
    planes. The first layer is much faster over sixteen planes than over eight.
    """

    def __init__(self, height: int, width: int) -> None:
        self._shape = height, width
        self.fine = np.zeros((1, 2 * EXPORTED_PLANES, height // 2 + 1, width), np.float32)
        self.coarse = np.zeros((1, 2 * EXPORTED_PLANES, height // 4 + 1, width // 2), np.float32)

    def fill(self, left: np.ndarray, right: np.ndarray, disparity: np.ndarray) -> None:
        """Brightness, texture, the warp residual's steps and size, holes, disparity and its steps."""
        images = [np.ascontiguousarray(image) for image in (left, right, disparity)]
        found = [(image.dtype, image.shape) for image in images]
        wanted = [(np.dtype(kind), left.shape) for kind in (np.uint8, np.uint8, np.int16)]
        if found != wanted or left.ndim != 2 or padded_shape(left.shape) != self._shape:
            raise ValueError(f"the views and the disparity are {found}, and must be {wanted}")
        inputs, outputs = map(_address, images), map(_address, (self.fine, self.coarse))
        load_library(LIBRARY).feature_planes(*inputs, *left.shape, *self._shape, *outputs)


def bounds_px(logits: np.ndarray, miss: float, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray, bool]:
    """From the logits of an image of this shape: its two bounds, and whether their odds were all finite."""
    height, width = padded_shape(shape)
    rows, count = np.empty((2, height // STRIDE, width), np.int16), height * width // STRIDE**2
    logits = np.ascontiguousarray(logits, np.float32).reshape(2 * len(SIZES_PX) - 1, count)
    finite = load_library(LIBRARY).quantiles(
        _address(logits), count, _address(_SIZES_PX), ctypes.c_float(miss), *map(_address, rows)
    )
    either, nearer = (each[:, : shape[1]].repeat(STRIDE, axis=0)[: shape[0]] for each in rows)
    return either, nearer, bool(finite)


def _address(values: np.ndarray) -> ctypes.c_void_p:
    return ctypes.c_void_p(address(values))
