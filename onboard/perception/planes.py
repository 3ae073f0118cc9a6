"""The error network's two ends, as the CPU runs them. Its ONNX graph says the same, at several times the cost."""

import cv2
import numpy as np

SIZES_PX = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 40, 64)
"""The largest error in each class. The last class also takes everything larger."""
FEATURES, EXPORTED_PLANES = 7, 8
"""The exported graph adds a plane of zeros, because onnxruntime's fast convolutions take blocks of eight."""
STRIDE = 2
"""Each block of this many pixels a side shares one distribution."""
MULTIPLE = 8
"""The sides of the feature planes must be multiples of this."""

_BOUND_PX = np.array(SIZES_PX[::-1] + (0,) * (256 - len(SIZES_PX)), np.int16)
"""By how many of the sizes are large enough. A NaN makes none so, which leaves the bound at its largest."""


def padded_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    return shape[0] + -shape[0] % MULTIPLE, shape[1] + -shape[1] % MULTIPLE


class Features:
    """The network's input at its two scales, for one padded size. Each `fill` overwrites them.

    Both are folded: they have a row of zeros above and below, and then the even and odd rows of each plane are two
    planes. The first layer is much faster over sixteen planes than over eight.
    """

    def __init__(self, height: int, width: int) -> None:
        self._fine = np.zeros((EXPORTED_PLANES, 2, height // 2 + 1, width), np.float32)
        self._coarse = np.zeros((EXPORTED_PLANES, 2, height // 4 + 1, width // 2), np.float32)
        self.fine, self.coarse = (each.reshape(1, -1, *each.shape[2:]) for each in (self._fine, self._coarse))
        self._columns, self._row_starts = np.arange(width, dtype=np.int16), np.arange(height + 2)[:, None] * width

    def fill(self, left: np.ndarray, right: np.ndarray, disparity: np.ndarray) -> None:
        """Brightness, texture, the warp residual's steps and size, holes, disparity and its steps.

        Each depends on its own row alone, so the images are folded first, while they are small.
        """
        left, right, disparity = self._folded(left, 0), self._folded(right, 0), self._folded(disparity, -1)
        planes, matched = self._fine.reshape(EXPORTED_PLANES, *left.shape), disparity >= 0
        disparity *= matched
        columns = self._columns - disparity
        columns *= columns > 0
        warped = right.take(columns + self._row_starts)
        np.divide(left, np.float32(255), out=planes[0])
        _squash(_steps(left), 4, planes[1])
        _squash(_steps(left.astype(np.int16) - warped) * matched, 4, planes[2])
        _squash(cv2.absdiff(left, warped) * matched, 12, planes[3])
        planes[4] = matched
        _squash(disparity, 32, planes[5])
        _squash(_steps(disparity), 2, planes[6])
        for fine, coarse in zip(self._fine[:FEATURES], self._coarse, strict=False):
            rows = fine[1, :-1] + fine[0, 1:]
            _fold((rows[:, ::2] + rows[:, 1::2]) * np.float32(0.25), coarse)

    def _folded(self, image: np.ndarray, blank: int) -> np.ndarray:
        pairs = np.full(self._fine.shape[1:], blank, image.dtype)
        _fold(image, pairs)
        return pairs.reshape(-1, pairs.shape[2])


def bounds_px(beyond: np.ndarray, shape: tuple[int, ...]) -> list[np.ndarray]:
    """The two bounds. `beyond` has a row for each bound and size but the last: negative where that size is enough."""
    height, width = padded_shape(shape)
    enough = (beyond < 0).view(np.uint8).reshape(2, -1, height // STRIDE, width // STRIDE).sum(1, dtype=np.uint8)
    large = (cv2.resize(cv2.LUT(n, _BOUND_PX), (width, height), interpolation=cv2.INTER_NEAREST_EXACT) for n in enough)
    return [np.ascontiguousarray(bound[: shape[0], : shape[1]]) for bound in large]


def _fold(plane: np.ndarray, pairs: np.ndarray) -> None:
    height, width = plane.shape
    pairs[1, : (height + 1) // 2, :width], pairs[0, 1 : height // 2 + 1, :width] = plane[::2], plane[1::2]


def _steps(plane: np.ndarray) -> np.ndarray:
    """The size of each pixel's difference from the one on its left."""
    flat, steps = plane.reshape(1, -1), np.empty_like(plane)
    cv2.absdiff(flat[:, 1:], flat[:, :-1], steps.reshape(1, -1)[:, 1:])
    steps[:, 0] = 0
    return steps


def _squash(size: np.ndarray, scale: int, out: np.ndarray) -> None:
    out[:] = size
    out /= out + scale
