"""Families of painted rooms, whose trim and furnishings are plain. Stereo matches little there but upright edges."""

from dataclasses import replace

import numpy as np

from tools.simulator import furniture
from tools.simulator.furniture import Rng, Span, block, paint, place, post, room, surface
from tools.simulator.going_scenes import Family, ahead, door_frame
from tools.simulator.scenes import Approach, Scene
from tools.simulator.world import Solid, Surface, World

ON_FLOOR: Span = -0.01, 0.004
WALL_M = 2.0
PAINTED_ROUTE = "painted route"


def _plain(rng: Rng) -> Surface:
    """Of any shade."""
    return Surface(albedo=rng.uniform(0.1, 0.85), contrast=0.0)


def _some(rng: Rng, things: dict[str, list[Solid]]) -> dict[str, list[Solid]]:
    return {name: solids for name, solids in things.items() if rng.random() < 0.4}


def _floored(rng: Rng, world: World) -> tuple[World, list[str]]:
    """Half the time with a plain floor, and then with its name."""
    if rng.random() >= 0.5:
        return world, []
    look = surface(rng, "cloudy", 2.5, (0.3, 0.75), (0.0, 0.015), gloss=0.04)
    return replace(world, floor=replace(world.floor, surface=look)), ["plain floor"]


def _painted_room(rng: Rng, length_m: float, half_m: float, things: dict[str, list[Solid]]) -> tuple[World, str]:
    """With its kind, which names what is in it. Half the floors are plain."""
    world, wall = room(rng, [], length_m, half_m), paint(rng)

    def lining(thick_m: float, top_m: float, look: Surface) -> list[Solid]:
        plans = [(solid.centre_m[:2], solid.half_size_m[:2]) for solid in world.solids]
        spans = [[(c - h - thick_m, c + h + thick_m) for c, h in zip(*plan, strict=True)] for plan in plans]
        return [block(x, y, (0.0, top_m), look) for x, y in spans]

    trim = {
        "skirting": lining(0.015, rng.uniform(0.06, 0.14), _plain(rng)),
        "two tones": lining(0.005, rng.uniform(0.7, 1.2), _plain(rng)),
    }
    things = _some(rng, trim) | things
    solids = (*(replace(solid, surface=wall) for solid in world.solids), *(s for some in things.values() for s in some))
    world, kind = _floored(rng, replace(world, solids=solids))
    return world, ", ".join([*kind, *things])


def _two_rooms(rng: Rng, approach: Approach, width_m: float, barrier: list[Solid]) -> tuple[World, str]:
    """A doorway, with `barrier` in it, and a room beyond."""
    door_m, back_m, aside_m = approach.distance_m, approach.distance_m + rng.uniform(2.5, 5.0), rng.uniform(-0.6, 0.6)
    rug_m, half_m = door_m + rng.uniform(0.2, 1.0), rng.uniform(0.5, 1.2)
    wide = aside_m - half_m, aside_m + half_m
    beyond = {
        "rug": [block((rug_m, rug_m + rng.uniform(0.7, 1.4)), wide, ON_FLOOR, _plain(rng))],
        "window": [block((back_m - 0.02, back_m), wide, (0.9, 2.1), Surface(albedo=1.0, contrast=0.0))],
        "cabinet": [block((back_m - 0.45, back_m), wide, (rng.uniform(0.0, 0.15), rng.uniform(0.5, 0.9)), _plain(rng))],
    }
    world, kind = _painted_room(rng, back_m, 3.0, _some(rng, beyond))
    doorway = [*door_frame(rng, width_m, _plain(rng)), *barrier]
    solids = world.solids + place(doorway, door_m, approach.offset_m / 5, approach.yaw_rad / 3)
    return replace(world, solids=solids), kind


def _inner_doorway(rng: Rng, approach: Approach) -> Scene:
    world, kind = _two_rooms(rng, approach, rng.uniform(0.95, 1.4), [])
    return replace(ahead(world, approach, approach.distance_m + 1.0), kind=kind)


def _barred_doorway(rng: Rng, approach: Approach) -> Scene:
    width_m, low_m = rng.uniform(0.95, 1.4), rng.uniform(0.12, 0.5)
    heights_m = {"door": (0.01, 2.05), "board": (0.0, low_m), "plank": (low_m, low_m + rng.uniform(0.05, 0.2))}
    name = str(rng.choice([*heights_m]))
    barrier = block((0.03, 0.07), (-width_m / 2, width_m / 2), heights_m[name], _plain(rng))
    world, kind = _two_rooms(rng, approach, width_m, [barrier])
    return replace(approach.scene(world), kind=f"{name}: {kind}")


def _hallway(rng: Rng, approach: Approach) -> Scene:
    length_m, half_m, leaf = rng.uniform(4.5, 9.0), rng.uniform(0.6, 1.0), _plain(rng)
    spots = [(rng.uniform(0.5, length_m - 1.0), side * half_m) for side in (-1, 1, -1, 1)]
    things = {
        "doors": [block((x, x + 0.85), (y - 0.02, y + 0.02), (0.0, 2.05), leaf) for x, y in spots],
        "runner": [block((rng.uniform(0.3, 1.5), rng.uniform(2.5, 4.0)), (-0.35, 0.35), ON_FLOOR, _plain(rng))],
    }
    world, kind = _painted_room(rng, length_m, half_m + 0.02, _some(rng, things))
    scene = ahead(world, approach, min(3.0, 10 * approach.speed_m_s))
    return replace(scene, start=(0.0, approach.offset_m / 15, approach.yaw_rad / 30), kind=kind)


def _high_table(rng: Rng, approach: Approach) -> Scene:
    depth_m = rng.uniform(0.6, 1.0)
    table = furniture.table(_plain(rng), depth_m, rng.uniform(1.2, 2.0), rng.uniform(0.66, 0.75))
    solids = place(table, approach.distance_m, approach.offset_m / 5, approach.yaw_rad / 3)
    world, kind = _painted_room(rng, approach.distance_m + rng.uniform(2.5, 5.0), 3.0, {})
    world = replace(world, solids=world.solids + solids)
    return replace(ahead(world, approach, approach.distance_m + depth_m), kind=kind)


def _plain_piece(rng: Rng) -> tuple[str, list[Solid]]:
    """With its name. It has one paint, so only the light tells its faces apart."""
    look, depth_m, half_m = _plain(rng), rng.uniform(0.3, 0.6), rng.uniform(0.2, 0.6)
    x, y, low_m, high_m = (0.0, depth_m), (-half_m, half_m), rng.uniform(0.2, 0.55), rng.uniform(0.7, 1.9)
    feet_m = rng.uniform(0.05, 0.18)
    feet = [
        post(a, b, 0.02, (0.0, feet_m), look) for a in (0.04, depth_m - 0.04) for b in (0.04 - half_m, half_m - 0.04)
    ]
    sides = [block(x, (b - 0.01, b + 0.01), (0.0, high_m), look) for b in y]
    boards = [block(x, y, (z, z + 0.025), look) for z in np.arange(feet_m, high_m, 0.35).tolist()]
    pieces = {
        "cabinet": [block(x, y, (0.0, high_m), look)],
        "chest": [block(x, y, (0.0, low_m), look)],
        "drum": [post(0.0, 0.0, depth_m / 2, (0.0, rng.choice([low_m, high_m])), look)],
        "sideboard": [block(x, y, (feet_m, feet_m + 0.6), look), *feet],
        "bookcase": [*sides, *boards, block((depth_m - 0.01, depth_m), y, (0.0, high_m), look)],
    }
    name = str(rng.choice([*pieces]))
    return name, pieces[name]


def _plain_furniture(rng: Rng, approach: Approach) -> Scene:
    name, piece = _plain_piece(rng)
    solids = furniture.facing(place(piece, 0.0, 0.0, 3 * approach.yaw_rad), approach.distance_m, approach.offset_m)
    world, kind = _painted_room(rng, approach.distance_m + rng.uniform(1.5, 5.0), 3.0, {})
    return replace(approach.scene(replace(world, solids=world.solids + solids)), kind=f"{name}: {kind}")


def repainted(rng: Rng, scene: Scene) -> Scene:
    """The same scene with painted walls, and half of its other surfaces plain. Half the floors are plain."""
    world, wall = scene.world, paint(rng)
    looks = {solid.surface: _plain(rng) if rng.random() < 0.5 else solid.surface for solid in world.solids}
    solids = [replace(s, surface=wall if 2 * s.half_size_m[2] >= WALL_M else looks[s.surface]) for s in world.solids]
    world, kind = _floored(rng, replace(world, solids=tuple(solids)))
    return replace(scene, world=world, kind=", ".join([*kind, scene.kind]))


PASSABLE: dict[str, Family] = {"inner doorway": _inner_doorway, "hallway": _hallway, "high table": _high_table}
INTERIORS = PASSABLE | {"barred doorway": _barred_doorway, "plain furniture": _plain_furniture}
