"""Random worlds for pretraining. They share no furniture and no texture with the demo's or the campaign's scenes."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from onboard.drivers.cameras.image_folders import image_files, read_images
from onboard.rig import Rig
from tools.simulator.cameras import Body, Cameras, Sensor, Triple
from tools.simulator.furniture import VARIANTS, Rng, block, place
from tools.simulator.textures import PATTERNS, bank
from tools.simulator.world import Shape, Solid, Surface, World

MAX_PHOTOGRAPHS = 40


def _log_uniform(rng: Rng, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


class Clutter:
    """Renders triples of random solids. `photographs` are used as textures beside the generated ones."""

    def __init__(self, photographs: Sequence[np.ndarray] = ()) -> None:
        self._photographs = min(len(photographs), MAX_PHOTOGRAPHS)
        for variant in range(self._photographs):
            bank().add("photograph", variant, photographs[variant])

    @classmethod
    def painted(cls, textures: Path | None) -> "Clutter":
        return cls([read_images([path])[0] for path in image_files(textures)] if textures else ())

    def triple(self, rng: Rng) -> Triple:
        cameras, body = self._cameras(rng, 3)
        return cameras.capture(self._world(rng), body)

    def with_truth(self, rng: Rng) -> tuple[Triple, np.ndarray]:
        """Two or three views, and their true disparity. There is no glass, which no bound can cover."""
        (cameras, body), world = self._cameras(rng, int(rng.integers(2, 4))), replace(self._world(rng), glass=None)
        return cameras.capture(world, body), cameras.true_disparity(world, body)

    def _cameras(self, rng: Rng, count: int) -> tuple[Cameras, Body]:
        focal_px, baseline_m = rng.uniform(180, 280), rng.uniform(0.08 if count == 3 else 0.045, 0.13)
        rig = Rig.ideal(focal_px=focal_px, baseline_m=baseline_m, height_m=rng.uniform(0.2, 0.5), cameras=count)
        sensor = replace(
            Sensor.random(rng),
            exposure=_log_uniform(rng, 0.35, 1.9),
            noise_grey=_log_uniform(rng, 0.3, 4.0),
            misalignment_rad=rng.uniform(0, 0.001),
        )
        body = Body(attitude=(rng.normal(0, 0.04), rng.normal(0.02, 0.08)))
        return Cameras(rig, sensor, rng), body

    def _surface(self, rng: Rng, period_m: float) -> Surface:
        if self._photographs and rng.random() < 0.4:
            pattern, variant = "photograph", int(rng.integers(self._photographs))
        else:
            pattern = str(rng.choice(list(PATTERNS), p=[0.24, 0.16, 0.18, 0.24, 0.08, 0.05, 0.05]))
            variant = VARIANTS + int(rng.integers(6))
        contrast = rng.uniform(0, 0.02) if rng.random() < 0.2 else rng.uniform(0.03, 0.4)
        gloss = rng.uniform(0, 0.3) if rng.random() < 0.3 else 0.0
        return Surface(
            pattern, variant, period_m * _log_uniform(rng, 0.4, 2.5), rng.uniform(0.06, 0.8), contrast, gloss
        )

    def _thing(self, rng: Rng, far_m: float) -> Solid:
        x = _log_uniform(rng, 0.3, max(far_m, 0.5))
        half = [x * _log_uniform(rng, 0.04, 0.35) for _ in range(3)]
        if rng.random() < 0.3:
            half = [_log_uniform(rng, 0.006, 0.04)] * 2 + [rng.uniform(0.2, 1.0)]
        loose = rng.random() < 0.35
        z = rng.uniform(0, 0.4 + 0.4 * x) if loose else half[2]
        angles = rng.normal(0, 0.7) * loose, rng.normal(0, 0.7) * loose, rng.uniform(-3, 3)
        centre = x + max(half[:2]), x * rng.uniform(-0.9, 0.9), z
        return Solid(Shape(int(rng.integers(3))), centre, (half[0], half[1], half[2]), self._surface(rng, 1.3), angles)

    def _world(self, rng: Rng) -> World:
        far_m, left_m, right_m = _log_uniform(rng, 0.45, 14), _log_uniform(rng, 0.6, 8), _log_uniform(rng, 0.6, 8)
        wide, tall = (-20.0, 20.0), (0.0, rng.uniform(1.5, 4))
        spans = [((far_m, far_m + 0.1), wide), ((-3.1, -3.0), wide)]
        spans += [(wide, (left_m, left_m + 0.1)), (wide, (-right_m - 0.1, -right_m))]
        walls = place([block(*span, tall, self._surface(rng, 3.0)) for span in spans], 0, 0, rng.normal(0, 0.35))
        things = [self._thing(rng, min(far_m, 5)) for _ in range(rng.integers(0, 14))]
        glass = None
        if rng.random() < 0.08:
            dirt = replace(self._surface(rng, 1.0), albedo=rng.uniform(0.0, 0.08), gloss=0.0)
            (glass,) = place([block((0, 0.006), (-2, 2), (0, 2), dirt)], rng.uniform(0.3, 1.5), 0, rng.normal(0, 0.3))
        floor = block(wide, wide, (-0.1, 0.0), self._surface(rng, 2.0))
        light = rng.uniform(-1, 0.5), rng.uniform(-1, 1), 0.8
        return World(floor, (*walls, *things), glass, light, rng.uniform(0.35, 0.85), rng.uniform(0.2, 1.1))


def simulated(count: int, seed: int, textures: Path | None) -> Iterator[Callable[[], Triple]]:
    """Pretraining's jobs."""
    clutter = Clutter.painted(textures)
    return (partial(clutter.triple, np.random.default_rng([seed, index])) for index in range(count))


def simulated_with_truth(
    count: int, seed: int, textures: Path | None
) -> Iterator[Callable[[], tuple[Triple, np.ndarray]]]:
    clutter = Clutter.painted(textures)
    return (partial(clutter.with_truth, np.random.default_rng([seed, index])) for index in range(count))
