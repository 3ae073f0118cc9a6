"""Families of things that repeat. Stereo can match each a period too near, and the finer ones a period too far."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from tools.simulator.furniture import Rng, block, paint, surface, textured
from tools.simulator.going_scenes import Family
from tools.simulator.scenes import Approach, Scene, straight_at
from tools.simulator.world import Solid, Surface

REPEATS = 8
"""Of stripes, in a surface's period."""
WIDE = -4.0, 4.0
"""From wall to wall."""


def _pitch_m(rng: Rng, least_m: float, most_m: float) -> float:
    return math.exp(rng.uniform(math.log(least_m), math.log(most_m)))


def _panel(rng: Rng) -> list[Solid]:
    """It hangs clear of the floor. Half of them run from wall to wall."""
    underside_m, half_m = rng.uniform(0.08, 0.42), rng.choice([rng.uniform(0.2, 1.0), 3.0])
    pattern = str(rng.choice(["stripes", "stripes", "tiles"]))
    look = surface(rng, pattern, REPEATS * _pitch_m(rng, 0.02, 0.12), (0.3, 0.6), (0.15, 0.5))
    return [block((0.0, 0.05), (-half_m, half_m), (underside_m, underside_m + rng.uniform(0.15, 0.6)), look)]


def _radiator(rng: Rng) -> list[Solid]:
    half_m, out_m, underside_m = rng.uniform(0.3, 1.0), rng.uniform(0.08, 0.2), rng.uniform(0.1, 0.2)
    ribs = surface(rng, "stripes", REPEATS * _pitch_m(rng, 0.025, 0.06), (0.5, 0.8), (0.04, 0.25))
    return [
        block((0.0, out_m - 0.03), (-half_m, half_m), (underside_m, underside_m + 0.6), ribs),
        block((out_m, out_m + 0.1), WIDE, (0.0, 3.0), paint(rng)),
    ]


def _railing(rng: Rng) -> list[Solid]:
    """Plain upright bars between two rails. The room shows through it."""
    look, bar_m, half_m = (
        Surface(albedo=rng.uniform(0.08, 0.85), contrast=0.0),
        rng.uniform(0.01, 0.024),
        rng.uniform(0.4, 1.3),
    )
    heights_m = rng.choice([0.0, rng.uniform(0.05, 0.15)]), rng.uniform(0.7, 1.1)
    places_m = np.arange(-half_m, half_m, _pitch_m(rng, 0.035, 0.13)).tolist()
    return [
        *(block((0.0, bar_m), (y, y + bar_m), heights_m, look) for y in places_m),
        *(block((0.0, 0.025), (-half_m, half_m), (z, z + 0.025), look) for z in heights_m),
    ]


def _slats(rng: Rng) -> list[Solid]:
    """Plain, level and from wall to wall. Half are the ribs of a shutter that is partly open."""
    look, pitch_m = Surface(albedo=rng.uniform(0.08, 0.85), contrast=0.0), _pitch_m(rng, 0.03, 0.15)
    lowest_m, high_m = rng.uniform(0.03, 0.42), pitch_m * rng.uniform(0.2, 0.7)
    slats = [block((0.0, 0.01), WIDE, (z, z + high_m), look) for z in np.arange(lowest_m, 1.5, pitch_m).tolist()]
    sheet = block((0.005, 0.03), WIDE, (lowest_m, 3.0), replace(look, albedo=look.albedo * rng.uniform(0.5, 0.9)))
    return [*slats, sheet] if rng.random() < 0.5 else slats


def _rails(rng: Rng, approach: Approach) -> Scene:
    """Thin, plain and level, with no end in view, before a patterned wall. Half the time there is only one."""
    look, high_m = Surface(albedo=rng.uniform(0.08, 0.85), contrast=0.0), rng.uniform(0.01, 0.03)
    heights_m = [rng.uniform(0.12, 0.57)]
    if rng.random() < 0.5:
        heights_m = np.arange(rng.uniform(0.03, 0.42), 1.5, _pitch_m(rng, 0.06, 0.2)).tolist()
    behind_m = rng.uniform(1.5, 3.0)
    solids = [block((0.0, 0.01), WIDE, (z, z + high_m), look) for z in heights_m]
    solids.append(block((behind_m, behind_m + 0.1), WIDE, (0.0, 3.0), textured(rng)))
    return straight_at(lambda _: solids, rng, approach)


REPEATING: dict[str, Family] = {
    "striped panel": partial(straight_at, _panel),
    "radiator": partial(straight_at, _radiator),
    "railing": partial(straight_at, _railing),
    "slats": partial(straight_at, _slats),
    "rails": _rails,
}
