"""Tiling surface patterns, made from a seed, in one bank that the ray caster indexes."""

import functools
from collections.abc import Callable

import cv2
import numpy as np

SIDE = 512
LEVELS = 8
CAPACITY = 128
Rng = np.random.Generator


def _noise(rng: Rng, falloff: float, stretch: float = 1.0) -> np.ndarray:
    """Noise whose amplitude falls with frequency, as in photographs."""
    frequency = np.hypot(np.fft.fftfreq(SIDE)[:, None] * stretch, np.fft.rfftfreq(SIDE)) + 4 / SIDE
    noise = np.fft.irfft2(np.fft.rfft2(rng.standard_normal((SIDE, SIDE))) / frequency**falloff)
    return noise / noise.std()


def _patches(rng: Rng) -> np.ndarray:
    """Overlapping discs and rectangles of all sizes, like posters, shelves and foliage."""
    image = np.zeros((SIDE, SIDE), np.float32)
    for size in np.sort(2 + rng.pareto(1.3, 900) * 6)[::-1].clip(max=90).astype(int).tolist():
        (x, y), shade = rng.integers(SIDE, size=2).tolist(), rng.normal()
        if rng.random() < 0.5:
            cv2.circle(image, (x, y), size, shade, -1)
        else:
            cv2.rectangle(image, (x - size, y - size // 2), (x + size, y + size), shade, -1)
    return image + 0.15 * _noise(rng, 1.0)


def _bricks(rng: Rng) -> np.ndarray:
    y, x = np.mgrid[:SIDE, :SIDE]
    x = (x + y // 32 % 2 * 32) % SIDE
    shades = 0.4 * rng.standard_normal((SIDE // 32, SIDE // 64))[y // 32, x // 64]
    return np.where((y % 32 < 4) | (x % 64 < 4), 2.0, shades) + 0.3 * _noise(rng, 0.9)


def _stripes(_: Rng) -> np.ndarray:
    return np.tile(np.arange(SIDE) // 32 % 2, (SIDE, 1))


def _tiles(rng: Rng) -> np.ndarray:
    y, x = np.mgrid[:SIDE, :SIDE]
    return (x // 64 + y // 64) % 2 + 0.03 * _noise(rng, 1.0)


PATTERNS: dict[str, Callable[[Rng], np.ndarray]] = {
    "rough": lambda rng: _noise(rng, rng.uniform(0.7, 1.1)),
    "cloudy": lambda rng: _noise(rng, rng.uniform(1.4, 1.9)),
    "grain": lambda rng: _noise(rng, rng.uniform(1.0, 1.4), stretch=rng.uniform(4, 10)),
    "patches": _patches,
    "bricks": _bricks,
    "stripes": _stripes,
    "tiles": _tiles,
}


class TextureBank:
    """Each texture has zero mean and unit deviation, and is followed by its reduced copies."""

    def __init__(self) -> None:
        self.texels = np.zeros((CAPACITY, 2 * SIDE * SIDE), np.float32)  # Untouched rows take no memory.
        self._indices: dict[tuple[str, int], int] = {}

    def index(self, pattern: str, variant: int) -> int:
        if (pattern, variant) not in self._indices:
            self.add(pattern, variant, PATTERNS[pattern](np.random.default_rng(variant)))
        return self._indices[pattern, variant]

    def add(self, pattern: str, variant: int, image: np.ndarray) -> None:
        slot = self._indices.setdefault((pattern, variant), len(self._indices))
        level = cv2.resize(image.astype(np.float32), (SIDE, SIDE), interpolation=cv2.INTER_AREA)
        level = (level - level.mean()) / (level.std() + 1e-6)
        for depth in range(LEVELS):
            start = 2 * SIDE * SIDE - (2 * SIDE * SIDE >> depth)
            self.texels[slot, start : start + level.size] = level.ravel()
            level = cv2.resize(level, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


@functools.cache
def bank() -> TextureBank:
    return TextureBank()
