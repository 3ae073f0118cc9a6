"""Guarded mode's error model: a small network, pretrained on true depth, that bounds every pixel, holes included.

For each block of 2 x 2 px it reads cues from the maps, such as how the pairs agree and what nearer surfaces lie round
it. It gives the chance that the truth is nearer than each of some levels. The worst case is the level at which the
excess, and the chance of a miss at its price, add up to the least. Its kernels are in bound_cues.h
and bound_levels.h.
"""

import base64
import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from onboard.errors import WeightsError
from onboard.kernels.host import HostLauncher
from onboard.perception.sample import Sample

KEY = "trisight.bound.1"
"""Of the weights' metadata entry that holds this model, in base 64."""
PRICE_PX = 3.5
"""Of excess, which is what missing the share 1 - sigma of the pixels costs."""
EITHER_MISSES = 5.0
"""The two-sided margin may miss this many times as often. It only says which matches are sure."""

# These mirror the kernel.
CUES, HIDDEN, BASES, OUTPUTS = 26, 32, 8, 24
LAYERS = (CUES, HIDDEN), (HIDDEN, HIDDEN), (HIDDEN, OUTPUTS)
BASE = (7, 7, 7, 7, 7, 7, 7, 0, 0, 1, 1, 1, 2, 2, 3, 3, 4, 5, 5, 5, 5, 6)
ADDED_PX = (0, 0.5, 1, 2, 3, 5, 9, 0, 1, 0, 1, 3, 1, 3, 1, 4, 1, 1, 6, 16, 36, 1)
FARTHER_PX = (1, 3)
ITEM_BLOCKS = 240
SIZE = sum((inputs + 1) * outputs for inputs, outputs in LAYERS)
LARGEST_WEIGHT = 1e4
"""With less, and cues from -1 to 1, nothing overflows."""


class Cues:
    """Of one image size. Each `read` overwrites them, because new memory costs more than filling it does."""

    def __init__(self, shape: tuple[int, ...], host: HostLauncher | None = None) -> None:
        self._alone = HostLauncher(threads=1)
        self.host = host or self._alone
        self.shape, blocks = shape, ((shape[0] + 1) // 2, (shape[1] + 1) // 2)
        self.planes, self.bases_px = np.empty((CUES, *blocks), np.float32), np.empty((BASES, *blocks), np.float32)
        self.own_sixteenths = np.empty((2 * blocks[0], 2 * blocks[1]), np.int16)
        self._ready: np.ndarray | None = None

    def read(self, sample: Sample) -> "Cues":
        ready, self._ready = self._ready, None
        if ready is not sample.disparity:
            self._alone.prepare("bound_cues", 1, *self._arguments(sample), self.host.threads)()
        return self

    @contextlib.contextmanager
    def read_ahead(self, sample: Sample) -> Iterator[None]:
        """A spare core reads them during the block. The next `read` has nothing to do, if it is of the same maps."""
        self._ready = None
        with self.host.aside("bound_cues", 1, *self._arguments(sample), 1):
            yield
        self._ready = sample.disparity

    def _arguments(self, sample: Sample) -> tuple[np.ndarray | int, ...]:
        assert sample.fused and sample.left.shape == self.shape
        fused, (height, width) = sample.fused, self.shape
        planes = sample.left, sample.right, sample.disparity, sample.reconstructed, *fused.planes
        even = [np.pad(p, ((0, height % 2), (0, width % 2)), "edge") if (height | width) % 2 else p for p in planes]
        even = [np.ascontiguousarray(plane) for plane in even]
        return *even, *even[0].shape, fused.cameras, self.planes, self.bases_px, self.own_sixteenths


@dataclass(frozen=True)
class Levels:
    """Each is H x W, int16."""

    worst_px: np.ndarray
    nearer_px: np.ndarray
    """The margin on the pixel's own disparity."""
    either_px: np.ndarray


class BoundModel:
    def __init__(self, values: np.ndarray) -> None:
        """Layer by layer, a row for each output, with its bias last."""
        if values.shape != (SIZE,) or not (np.abs(values) < LARGEST_WEIGHT).all():
            raise WeightsError(f"the bound model must be {SIZE} finite numbers, each under {LARGEST_WEIGHT:g} in size")
        self.values = np.ascontiguousarray(values, np.float32)

    @classmethod
    def from_text(cls, text: str) -> "BoundModel":
        try:
            return cls(np.frombuffer(base64.b64decode(text, validate=True), "<f4"))
        except ValueError:
            raise WeightsError("the weights' bound model is damaged") from None

    def to_text(self) -> str:
        return base64.b64encode(self.values.astype("<f4").tobytes()).decode()

    def levels(self, cues: Cues, sigma: float) -> Levels:
        blocks, miss = np.empty((3, *cues.planes.shape[1:]), np.int16), 1 - sigma
        rates, count = np.array([PRICE_PX / miss, miss, min(EITHER_MISSES * miss, 0.5)], np.float32), blocks[0].size
        cues.host.prepare(
            "bound_levels", -(-count // ITEM_BLOCKS), cues.planes, cues.bases_px, self.values, rates, blocks, count
        )()
        pixels = np.empty((3, *cues.own_sixteenths.shape), np.int16)
        cues.host.prepare("bound_pixels", pixels.shape[1], blocks, cues.own_sixteenths, pixels, pixels.shape[2])()
        return Levels(*pixels[:, : cues.shape[0], : cues.shape[1]])
