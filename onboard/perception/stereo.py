"""Three images in, three disparity maps and the reconstruction out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from onboard.errors import InputError
from onboard.kernels.elas import MAX_DISPARITIES, Elas
from onboard.kernels.fuse import SPARE_VALUES, fusing
from onboard.kernels.launcher import Backend, Buffer, choose_launcher
from onboard.kernels.packed import Packed
from onboard.kernels.rectify import Rectifier
from onboard.perception.sgbm import Sgbm
from onboard.rig import Rig

Matcher = Literal["elas", "sgbm"]
VIEW_NAMES = ("left", "centre", "right")
NEAREST_M = 0.231
"""0.7 of the default safe radius: a point on the barrier at the edge of a 90 degree view."""


@dataclass(frozen=True)
class Maps:
    """Whole-pixel disparities, int16, and -1 where unmatched. All but `centre_right` are in the left view."""

    views: np.ndarray
    """The rectified left, centre and right images."""
    left_centre: np.ndarray
    centre_right: np.ndarray
    outer: np.ndarray
    reconstructed: np.ndarray
    seen: np.ndarray
    """On the outer baseline, where the pairs agree."""
    filled: np.ndarray
    """`seen`, with each gap as near as its neighbours along rows and columns."""


def search_range(rig: Rig, nearest_m: float) -> int:
    """How many disparities to try, from zero, to see as near as `nearest_m`."""
    wanted = min(math.ceil(rig.disparity_at_1m_px / nearest_m) + 1, rig.width)
    if wanted > MAX_DISPARITIES:
        raise InputError(
            f"seeing as near as {nearest_m:.2f} m takes {wanted} disparities on this rig, and the limit is "
            f"{MAX_DISPARITIES}: use smaller images or a larger safe radius"
        )
    return -(-wanted // 16) * 16


class Stereo:
    def __init__(
        self,
        rig: Rig,
        matcher: Matcher = "elas",
        backend: Backend = "auto",
        nearest_m: float = NEAREST_M,
        threads: int | None = None,
    ) -> None:
        if matcher not in ("elas", "sgbm"):
            raise InputError(f"unknown matcher {matcher!r}: use elas or sgbm")
        self.rig, self.disparities = rig, search_range(rig, nearest_m)
        self.launcher = launcher = choose_launcher(backend, threads)
        self._rectifier = Rectifier(launcher, rig, rig.lenses) if rig.lenses else None
        # Six maps and then the views share one buffer, so that one download brings all of a frame back.
        self._results = launcher.zeros((15 * rig.height * rig.width + 2 * SPARE_VALUES,), np.uint8)
        self._maps, self._views = self._parts(self._results)
        pairs = (Elas if matcher == "elas" else Sgbm)(launcher, self._views, self._maps[:3], self.disparities)
        self._launches = [pairs.match, *fusing(launcher, rig, self._maps)]
        self._stack = np.empty((3, *rig.raw_shape), np.uint8)
        self._newest: Maps | None = None

    @property
    def backend(self) -> str:
        return self.launcher.name

    def match(self, images: Sequence[np.ndarray]) -> Maps:
        """`images` are left, centre and right: uint8 grey, of the rig's size."""
        if self._rectifier is None:
            return self.match_rectified(self._stacked(images))
        if not isinstance(images, Packed) or images.shape != self.rig.raw_shape:
            images = Packed.of_stack(self._stacked(images))
        self._rectifier.rectify(images, self._views)
        return self._match()

    def match_rectified(self, views: np.ndarray) -> Maps:
        self.launcher.upload(self._views, views)
        return self._match()

    def on_gpu(self, maps: Maps) -> tuple[Buffer, ...]:
        """The left view, right view and outer map where they lie on the GPU. Empty unless they are still there."""
        there = self.backend == "cuda" and maps is self._newest
        return (self._views[0], self._views[2], self._maps[2]) if there else ()

    def _match(self) -> Maps:
        for launch in self._launches:
            launch()
        maps, views = self._parts(self.launcher.download(self._results))
        self._newest = Maps(views, *maps)
        return self._newest

    def _parts(self, results: Buffer) -> tuple[Buffer, Buffer]:
        shape, pixels = (-1, self.rig.height, self.rig.width), self.rig.height * self.rig.width
        return results[: 12 * pixels].view(np.int16).reshape(shape), results[12 * pixels : 15 * pixels].reshape(shape)

    def _stacked(self, images: Sequence[np.ndarray]) -> np.ndarray:
        if len(images) != 3:
            raise InputError(f"got {len(images)} images: give three, as left, centre and right")
        images = list(images)
        for name, image in zip(VIEW_NAMES, images, strict=True):
            if not isinstance(image, np.ndarray) or image.dtype != np.uint8 or image.shape != self.rig.raw_shape:
                found = f"{image.dtype} {image.shape}" if isinstance(image, np.ndarray) else type(image).__name__
                raise InputError(f"the {name} image is {found}: this rig needs uint8 {self.rig.raw_shape}")
        self._stack[0], self._stack[1], self._stack[2] = images
        return self._stack
