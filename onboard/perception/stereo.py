"""One image from each camera in; each pair's disparity, a second opinion and the fused maps out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from onboard.errors import InputError
from onboard.kernels.elas import MAX_DISPARITIES, SIXTEENTHS, Elas
from onboard.kernels.fuse import SPARE_VALUES, fusing
from onboard.kernels.launcher import Backend, Buffer, choose_launcher
from onboard.kernels.packed import Packed
from onboard.kernels.rectify import Rectifier
from onboard.perception.sgbm import Sgbm
from onboard.rig import Rig

Matcher = Literal["elas", "sgbm"]
VIEW_NAMES = ("left", "centre", "right")
PLANES = 7
"""The maps in a Maps."""
NEAREST_M = 0.231
"""0.7 of the default safe radius: a point on the barrier at the edge of a 90 degree view."""


@dataclass(frozen=True)
class Maps:
    """Whole-pixel disparities, int16, and -1 where unmatched. All but `centre_right` are in the left view."""

    views: np.ndarray
    """The rectified images, from the left."""
    left_centre: np.ndarray
    """Like `centre_right`, it is all unmatched on a rig with no centre camera."""
    centre_right: np.ndarray
    outer: np.ndarray
    reconstructed: np.ndarray
    """A second opinion of `outer`: the sum of the narrow pairs, or with two cameras their match at half size."""
    seen: np.ndarray
    """On the outer baseline, where the pairs agree, or where a lone pair is borne out."""
    filled: np.ndarray
    """`seen`, with each gap as near as its neighbours along rows and columns."""
    sixteenths: np.ndarray | None = None
    """`outer`, in sixteenths of a pixel."""

    @cached_property
    def subpixel(self) -> np.ndarray:
        """`outer` with its fractions, as float32 pixels."""
        if self.sixteenths is None:
            return self.outer.astype(np.float32)
        return np.where(self.outer < 0, np.float32(-1), self.sixteenths * np.float32(1 / SIXTEENTHS))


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
        # The maps and then the views share one buffer, so that one download brings all of a frame back.
        self._results = launcher.zeros(
            ((2 * PLANES + rig.cameras) * rig.height * rig.width + 2 * SPARE_VALUES,), np.uint8
        )
        self._maps, self._views = self._parts(self._results)
        launcher.upload(self._maps, np.full(self._maps.shape, -1, np.int16))
        matched = self._maps[3 - math.comb(rig.cameras, 2) : 3]
        pairs = (Elas if matcher == "elas" else Sgbm)(
            launcher, self._views, matched, self.disparities, sixteenths=self._maps[6]
        )
        self._launches = [pairs.match, *fusing(launcher, rig, self._maps, self._views, self.disparities)]
        in_place = isinstance(self._views, np.ndarray) and self._rectifier is None
        self._stack = self._views if in_place else np.empty((rig.cameras, *rig.raw_shape), np.uint8)
        self._newest: Maps | None = None

    @property
    def backend(self) -> str:
        return self.launcher.name

    def match(self, images: Sequence[np.ndarray]) -> Maps:
        """One image for each camera, from the left: uint8 grey, of the rig's size."""
        if self._rectifier is None:
            return self.match_rectified(self._stacked(images))
        if not isinstance(images, Packed) or (len(images), images.shape) != (self.rig.cameras, self.rig.raw_shape):
            images = Packed.of_stack(self._stacked(images))
        self._rectifier.rectify(images, self._views)
        return self._match()

    def match_rectified(self, views: np.ndarray) -> Maps:
        if views is not self._views:
            self.launcher.upload(self._views, views)
        return self._match()

    def on_gpu(self, maps: Maps) -> tuple[Buffer, ...]:
        """The left view, right view and outer map where they lie on the GPU. Empty unless they are still there."""
        there = self.backend == "cuda" and maps is self._newest
        return (self._views[0], self._views[-1], self._maps[2]) if there else ()

    def _match(self) -> Maps:
        for launch in self._launches:
            launch()
        maps, views = self._parts(self.launcher.download(self._results))
        self._newest = Maps(views, *maps)
        return self._newest

    def _parts(self, results: Buffer) -> tuple[Buffer, Buffer]:
        shape, pixels = (-1, self.rig.height, self.rig.width), self.rig.height * self.rig.width
        maps, views = results[: 2 * PLANES * pixels], results[2 * PLANES * pixels :][: self.rig.cameras * pixels]
        return maps.view(np.int16).reshape(shape), views.reshape(shape)

    def _stacked(self, images: Sequence[np.ndarray]) -> np.ndarray:
        *others, last = names = self.rig.view_names
        if len(images) != len(names):
            count = ("two", "three")[len(names) - 2]
            raise InputError(f"got {len(images)} images: this rig needs {count}, as {', '.join(others)} and {last}")
        images = list(images)
        for name, image in zip(names, images, strict=True):
            if not isinstance(image, np.ndarray) or image.dtype != np.uint8 or image.shape != self.rig.raw_shape:
                found = f"{image.dtype} {image.shape}" if isinstance(image, np.ndarray) else type(image).__name__
                raise InputError(f"the {name} image is {found}: this rig needs uint8 {self.rig.raw_shape}")
        for place, image in zip(self._stack, images, strict=True):
            place[:] = image
        return self._stack
