"""Rooms and the things in them. Each thing is built with its nearest point at x = 0, facing a robot at negative x."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tools.simulator.world import Shape, Solid, Surface, World

Rng = np.random.Generator
Span = tuple[float, float]
VARIANTS = 4
"""Scenes use texture variants below this. Pretraining uses only later ones."""


def surface(rng: Rng, pattern: str, period_m: float, albedo: Span, contrast: Span, gloss: float = 0.0) -> Surface:
    variant, scale = int(rng.integers(VARIANTS)), rng.uniform(0.8, 1.25)
    return Surface(pattern, variant, period_m * scale, rng.uniform(*albedo), rng.uniform(*contrast), gloss)


def textured(rng: Rng, period_m: float = 2.0) -> Surface:
    return surface(rng, str(rng.choice(["rough", "grain", "patches", "bricks"])), period_m, (0.3, 0.65), (0.12, 0.3))


def blank(rng: Rng) -> Surface:
    return Surface(albedo=rng.uniform(0.5, 0.8), contrast=0.0)


def paint(rng: Rng) -> Surface:
    return surface(rng, "cloudy", 3.0, (0.55, 0.8), (0.0, 0.01))


def dirt(rng: Rng, grey: float) -> Surface:
    """Smudges or dust on glass, with this deviation in grey levels."""
    return surface(rng, str(rng.choice(["cloudy", "rough"])), 1.0, (grey / 80, grey / 80), (0.4, 0.4))


def block(x: Span, y: Span, z: Span, look: Surface, shape: Shape = Shape.BOX) -> Solid:
    """The solid that fills these spans."""
    (x0, x1), (y0, y1), (z0, z1) = x, y, z
    centre, half = ((x0 + x1) / 2, (y0 + y1) / 2, (z0 + z1) / 2), ((x1 - x0) / 2, (y1 - y0) / 2, (z1 - z0) / 2)
    return Solid(shape, centre, half, look)


def post(x: float, y: float, radius: float, z: Span, look: Surface) -> Solid:
    return block((x - radius, x + radius), (y - radius, y + radius), z, look, Shape.CYLINDER)


def place(solids: Iterable[Solid], x: float, y: float = 0.0, yaw: float = 0.0) -> tuple[Solid, ...]:
    cos, sin = math.cos(yaw), math.sin(yaw)

    def moved(solid: Solid) -> Solid:
        (cx, cy, cz), (roll, pitch, heading) = solid.centre_m, solid.angles_rad
        centre = x + cos * cx - sin * cy, y + sin * cx + cos * cy, cz
        return replace(solid, centre_m=centre, angles_rad=(roll, pitch, heading + yaw))

    return tuple(moved(solid) for solid in solids)


def room(rng: Rng, solids: Iterable[Solid], length_m: float = 6.0, half_width_m: float = 3.0) -> World:
    """A floor and four walls, from 2 m behind the origin to `length_m` ahead. Some walls are blank."""
    ground = surface(rng, str(rng.choice(["rough", "grain", "patches"])), 2.5, (0.3, 0.55), (0.1, 0.25), gloss=0.04)
    x, y, z = (-2.0, length_m), (-half_width_m, half_width_m), (0.0, 3.0)
    spans = [((x[1], x[1] + 0.1), y), ((x[0] - 0.1, x[0]), y), (x, (y[1], y[1] + 0.1)), (x, (y[0] - 0.1, y[0]))]
    walls = [block(*span, z, blank(rng) if rng.random() < 0.25 else textured(rng, 5.0)) for span in spans]
    light = rng.uniform(-0.8, 0.2), rng.uniform(-0.6, 0.6), 0.8
    return World(block(x, y, (-0.1, 0.0), ground), (*walls, *solids), light=light, ambient=rng.uniform(0.5, 0.75))


def tree(rng: Rng) -> tuple[Solid, ...]:
    radius = rng.uniform(0.10, 0.18)
    crown = block((-0.6, 0.9), (-0.8, 0.8), (1.1, 2.3), surface(rng, "patches", 1.2, (0.2, 0.3), (0.3, 0.4)))
    trunk = post(radius, 0.0, radius, (0.0, 1.4), surface(rng, "grain", 1.2, (0.25, 0.4), (0.25, 0.4)))
    return trunk, replace(crown, shape=Shape.ELLIPSOID)


def backpack(rng: Rng) -> tuple[Solid, ...]:
    """Dark and almost without texture."""
    cloth, height = surface(rng, "cloudy", 0.8, (0.07, 0.13), (0.04, 0.1), gloss=0.02), rng.uniform(0.42, 0.52)
    return (
        block((0.04, 0.28), (-0.17, 0.17), (-0.08, height), cloth, Shape.ELLIPSOID),
        block((0.0, 0.14), (-0.12, 0.12), (0.02, 0.3), replace(cloth, albedo=1.3 * cloth.albedo), Shape.ELLIPSOID),
    )


def chair(rng: Rng) -> tuple[Solid, ...]:
    """Thin legs, and a seat and back of plain plastic."""
    metal = Surface(albedo=rng.uniform(0.1, 0.25), contrast=0.0, gloss=0.3)
    plastic = surface(rng, "cloudy", 1.0, (0.25, 0.7), (0.0, 0.04), gloss=0.08)
    legs = [post(x, y, 0.015, (0.0, top), metal) for x, top in ((0.015, 0.43), (0.41, 0.85)) for y in (-0.19, 0.19)]
    seat, back = ((0.0, 0.42), (-0.21, 0.21), (0.43, 0.47)), ((0.38, 0.4), (-0.21, 0.21), (0.56, 0.85))
    return *legs, block(*seat, plastic), block(*back, plastic)


def window(rng: Rng) -> tuple[Solid, ...]:
    """A slightly dirty pane, which comes first, over a low sill and between two mullions."""
    half, sill, paint = (
        rng.uniform(0.55, 0.75),
        rng.uniform(0.14, 0.2),
        surface(rng, "grain", 1.5, (0.2, 0.6), (0.1, 0.2)),
    )
    pane = block((0.02, 0.026), (-3.0, 3.0), (sill, 2.2), Surface("cloudy", 1, 1.0, albedo=0.02, contrast=0.4))
    mullions = [
        block((0.0, 0.06), (y - 0.03, y + 0.03), (sill, 2.2), paint) for y in (-half, half, -3 * half, 3 * half)
    ]
    return pane, block((0.0, 0.06), (-3.0, 3.0), (0.0, sill), paint), *mullions


def pole(rng: Rng) -> tuple[Solid, ...]:
    return (post(0.01, 0.0, 0.01, (0.0, 1.5), surface(rng, "cloudy", 1.0, (0.08, 0.9), (0.0, 0.1), gloss=0.2)),)


def crate(rng: Rng) -> tuple[Solid, ...]:
    depth, half = rng.uniform(0.2, 0.5), rng.uniform(0.1, 0.25)
    look = blank(rng) if rng.random() < 0.2 else textured(rng, 1.2)
    return (block((0.0, depth), (-half, half), (0.0, rng.uniform(0.2, 0.9)), look),)


def small(rng: Rng) -> tuple[Solid, ...]:
    builders = [tree, backpack, chair, pole, crate]
    return builders[rng.integers(len(builders))](rng)


def table(look: Surface, depth_m: float, width_m: float, underside_m: float) -> tuple[Solid, ...]:
    half = width_m / 2
    corners = [(x, y) for x in (0.06, depth_m - 0.06) for y in (0.06 - half, half - 0.06)]
    legs = [post(x, y, 0.022, (0.0, underside_m), look) for x, y in corners]
    return block((0.0, depth_m), (-half, half), (underside_m, underside_m + 0.04), look), *legs


def large(rng: Rng) -> tuple[Solid, ...]:
    """A low table, a cabinet or a sofa."""
    depth, half, kind = rng.uniform(0.4, 0.8), rng.uniform(0.3, 0.7), rng.integers(3)
    if kind == 0:
        return table(textured(rng, 1.0), depth, 2 * half, rng.uniform(0.3, 0.5))
    if kind == 1:
        look = blank(rng) if rng.random() < 0.25 else textured(rng)
        return (block((0.0, 0.7 * depth), (-half, half), (0.0, rng.uniform(0.7, 1.9)), look),)
    cloth = surface(rng, "rough", 1.0, (0.15, 0.6), (0.03, 0.2))
    arms = [block((0.0, depth), (y - 0.07, y + 0.07), (0.0, 0.58), cloth) for y in (-half, half)]
    seat, back = ((0.03, depth), (-half, half), (0.08, 0.42)), ((depth - 0.15, depth), (-half, half), (0.4, 0.85))
    return *arms, block(*seat, cloth), block(*back, cloth)


def anything(rng: Rng) -> tuple[Solid, ...]:
    return large(rng) if rng.random() < 0.4 else small(rng)


def person(rng: Rng) -> tuple[Solid, ...]:
    """Centred on the origin, as the cart is."""
    return figure(surface(rng, "rough", 1.0, (0.15, 0.5), (0.1, 0.3)))


def figure(cloth: Surface) -> tuple[Solid, ...]:
    legs = [post(0.0, y, 0.08, (0.0, 0.9), cloth) for y in (-0.1, 0.1)]
    return *legs, block((-0.13, 0.13), (-0.24, 0.24), (0.8, 1.7), cloth, Shape.ELLIPSOID)


def cart(rng: Rng) -> tuple[Solid, ...]:
    x, y, rubber = rng.uniform(0.25, 0.35), rng.uniform(0.2, 0.3), Surface(albedo=0.08, contrast=0.0)
    wheels = [post(0.8 * a, 0.8 * b, 0.035, (0.0, 0.08), rubber) for a in (-x, x) for b in (-y, y)]
    return block((-x, x), (-y, y), (0.08, rng.uniform(0.6, 1.1)), textured(rng)), *wheels


def moving(solids: Iterable[Solid], heading_rad: float, speed_m_s: float, moves_s: Span) -> tuple[Solid, ...]:
    velocity = speed_m_s * math.cos(heading_rad), speed_m_s * math.sin(heading_rad)
    return tuple(replace(solid, velocity_m_s=velocity, moves_s=moves_s) for solid in solids)


def _extent(solids: Iterable[Solid]) -> tuple[np.ndarray, np.ndarray]:
    points = np.concatenate([solid.outline for solid in solids if solid.outline is not None]).astype(float)
    return points.min(axis=0), points.max(axis=0)


def centred(solids: tuple[Solid, ...], x: float, y: float, yaw: float) -> tuple[Solid, ...]:
    low, high = _extent(solids)
    return place(place(solids, *(-(low + high) / 2).tolist()), x, y, yaw)


def facing(solids: tuple[Solid, ...], x: float, y: float) -> tuple[Solid, ...]:
    """With its nearest point at `x`, and its middle at `y`."""
    low, high = _extent(solids)
    return place(solids, x - low[0], y - (low[1] + high[1]) / 2)
