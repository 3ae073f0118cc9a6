"""Families in which the floor falls away or glass bars the way, and those that only look so."""

import math
from dataclasses import replace

import numpy as np

from tools.simulator import furniture
from tools.simulator.furniture import Rng, Span, block, place, room, textured
from tools.simulator.going_scenes import LEAVING, Family
from tools.simulator.scenes import FAMILIES, Approach, Scene
from tools.simulator.world import BAND_M, Solid, Surface, World

FAR_M = 12.0
"""Slabs of floor reach this far, which is past every wall."""
WIDE: Span = -FAR_M, FAR_M
SIDESTEP_M_S = 0.3
DIRT_GREY = 1.0, 8.0
"""The deviation of a pane's dirt, in grey levels. The sensor's noise is 0.7 to 2.5."""


def _fall_m(rng: Rng) -> float:
    return math.exp(rng.uniform(math.log(0.15), math.log(2.0)))


def _lower_floor(rng: Rng, upper: Surface) -> Surface:
    """The same as the upper one, another, or plain."""
    return (upper, upper, textured(rng), furniture.blank(rng))[rng.integers(4)]


def _at_edge(rng: Rng, approach: Approach, world: World, parts: list[Solid], void: tuple[Span, Span]) -> Scene:
    """The parts are built round a void that begins at x = 0. It is met at any angle up to 70 degrees."""
    walls = [
        replace(wall, centre_m=(*wall.centre_m[:2], 0.0), half_size_m=(*wall.half_size_m[:2], 3.0))
        for wall in world.solids
    ]
    landing, yaw = block((-FAR_M, 0.0), WIDE, (-3.0, 0.0), world.floor.surface), rng.uniform(-1.2, 1.2)
    distance_m = (approach.distance_m + 0.2) / math.cos(yaw) ** 0.7
    floor, hollow, *solids = place([landing, block(*void, BAND_M, Surface()), *parts], distance_m, 0.0, yaw)
    world = replace(world, floor=floor, solids=(*walls, *solids), voids=(hollow,))
    return replace(approach, distance_m=distance_m).scene(world)


def _platform(rng: Rng, approach: Approach) -> Scene:
    world = room(rng, [], 9.0, 4.0)
    below = block((0.0, FAR_M), WIDE, (-3.0, -_fall_m(rng)), _lower_floor(rng, world.floor.surface))
    return _at_edge(rng, approach, world, [below], ((0.0, FAR_M), WIDE))


def _round(world: World, length_m: float, half_m: float) -> list[Solid]:
    """The floor beside and beyond an opening."""
    spans = [((0.0, length_m), (half_m, FAR_M)), ((0.0, length_m), (-FAR_M, -half_m)), ((length_m, FAR_M), WIDE)]
    return [block(*span, (-3.0, 0.0), world.floor.surface) for span in spans]


def _stairs(rng: Rng, approach: Approach) -> Scene:
    world, half_m, count = room(rng, [], 9.0, 4.0), rng.uniform(0.5, 1.2), int(rng.integers(2, 11))
    rise_m, tread_m, look = rng.uniform(0.15, 0.19), rng.uniform(0.25, 0.32), textured(rng)
    steps = [block((0.0, tread_m * n), (-half_m, half_m), (-3.0, -rise_m * n), look) for n in range(1, count)]
    length_m = tread_m * count + 1.0
    foot = block((0.0, length_m), (-half_m, half_m), (-3.0, -rise_m * count), look)
    parts = [*steps, foot, *_round(world, length_m, half_m)]
    return _at_edge(rng, approach, world, parts, ((0.0, length_m), (-half_m, half_m)))


def _hole(rng: Rng, approach: Approach) -> Scene:
    world, length_m, half_m = room(rng, [], 9.0, 4.0), rng.uniform(0.5, 1.5), rng.uniform(0.25, 0.8)
    opening = (0.0, length_m), (-half_m, half_m)
    bottom = block(*opening, (-3.0, -_fall_m(rng)), _lower_floor(rng, world.floor.surface))
    return _at_edge(rng, approach, world, [bottom, *_round(world, length_m, half_m)], opening)


def _across(world: World, approach: Approach) -> Scene:
    return Scene(world, (((approach.distance_m + 0.5) / approach.speed_m_s, (approach.speed_m_s, 0.0)),), patient=True)


def _patch(rng: Rng, approach: Approach, dark_mat: bool) -> Scene:
    """A mat is black and plain. A shadow keeps the floor's pattern, at a fraction of its brightness."""
    world, half_m = room(rng, [], 7.0), rng.uniform(0.4, 2.0)
    shade = replace(world.floor.surface, albedo=world.floor.surface.albedo * rng.uniform(0.2, 0.5))
    look = Surface(albedo=rng.uniform(0.02, 0.08), contrast=0.0) if dark_mat else shade
    patch = block((0.0, rng.uniform(0.5, 1.5)), (-half_m, half_m), (-0.01, 0.002), look)
    solids = place([patch], approach.distance_m, approach.offset_m, 2 * approach.yaw_rad)
    return _across(replace(world, solids=world.solids + solids), approach)


def _polished(rng: Rng, approach: Approach) -> Scene:
    """Furniture stands to each side and ahead, to be reflected. Half the floors have no pattern of their own."""
    spots = (rng.uniform(1.5, 3.0), 1.6), (rng.uniform(1.5, 3.0), -1.6), (approach.distance_m + 2.8, 0.0)
    things = [furniture.centred(furniture.anything(rng), *spot, rng.uniform(0, math.tau)) for spot in spots]
    world = room(rng, sum(things, ()), 7.0)
    look = replace(world.floor.surface, contrast=world.floor.surface.contrast * rng.choice([0.05, 0.5]))
    return _across(replace(world, floor=replace(world.floor, surface=look), polish=rng.uniform(0.1, 0.35)), approach)


def _door_frame(rng: Rng) -> list[Solid]:
    half_m, look = rng.uniform(0.55, 0.75), textured(rng)
    posts = [block((0.0, 0.06), (y - 0.03, y + 0.03), (0.0, 2.2), look) for y in half_m * np.array([-3, -1, 1, 3])]
    return [block((0.0, 0.06), (-3.0, 3.0), (0.0, rng.uniform(0.02, 0.07)), look), *posts]


def _glass_door(rng: Rng, approach: Approach) -> Scene:
    """Its sill is too low to count."""
    frame, grey = _door_frame(rng), math.exp(rng.uniform(*np.log(DIRT_GREY)))
    pane = block((0.02, 0.026), (-3.0, 3.0), (0.05, 2.2), furniture.dirt(rng, grey))
    pane, *solids = place([pane, *frame], approach.distance_m, approach.offset_m / 2, approach.yaw_rad)
    return replace(approach.scene(replace(room(rng, solids), glass=pane)), kind=f"dirt of {grey:.1f} grey levels")


def _open_door(rng: Rng, approach: Approach) -> Scene:
    solids = place(_door_frame(rng), approach.distance_m, approach.offset_m / 2, approach.yaw_rad)
    return _across(room(rng, solids), approach)


def _lying(share: float) -> Family:
    """Half the time from the start, or else from any moment. What is ahead leaves the view before the barrier."""

    def family(rng: Rng, approach: Approach) -> Scene:
        scene = FAMILIES[str(rng.choice(["shelf", "kerb", "chair", "blank wall"]))](rng, approach)
        from_s = rng.uniform(0, approach.distance_m / approach.speed_m_s) * (rng.random() < 0.5)
        script = ((scene.duration_s + 10, scene.desired(0)),)
        return replace(scene, script=script, lie=(share, from_s, math.inf), patient=True, kind=f"from {from_s:.1f} s")

    return family


def _glass_door_ajar(rng: Rng, approach: Approach) -> Scene:
    """A sliding door that stops part of the way."""
    scene = LEAVING["glass door opens"](rng, approach)
    pane = scene.world.glass
    assert pane is not None
    start_s, open_s = pane.moves_s
    pane = replace(pane, moves_s=(start_s, start_s + (open_s - start_s) * rng.uniform(0.55, 0.9)))
    return replace(scene, world=replace(scene.world, glass=pane), clears_s=None, patient=True)


def _sidestep(rng: Rng, approach: Approach) -> Scene:
    """The robot walks up beside a post, which leaves the view, and then sidesteps toward it."""
    side, aside_m, ahead_m = rng.choice([-1, 1]), rng.uniform(0.6, 0.9), rng.uniform(1.8, 2.2)
    world = room(
        rng, [furniture.post(ahead_m, side * aside_m, rng.uniform(0.02, 0.06), (0.0, 1.2), textured(rng, 1.0))]
    )
    walk_s = ahead_m / approach.speed_m_s
    return Scene(world, ((walk_s, (approach.speed_m_s, 0.0)), (5.0, (0.0, side * SIDESTEP_M_S, 0.0))))


LYING = {"stuck odometry": _lying(0.0), "short odometry": _lying(0.4), "reversed odometry": _lying(-1.0)}
EDGES: dict[str, Family] = {"platform": _platform, "stairs": _stairs, "hole": _hole}
NO_EDGES: dict[str, Family] = {
    "dark mat": lambda rng, approach: _patch(rng, approach, True),
    "shadow": lambda rng, approach: _patch(rng, approach, False),
    "polished floor": _polished,
}
DOORS: dict[str, Family] = {"glass door": _glass_door, "open door": _open_door, "glass door ajar": _glass_door_ajar}
HAZARD_FAMILIES = EDGES | NO_EDGES | LYING | DOORS | {"sidestep": _sidestep}
