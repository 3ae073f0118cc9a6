"""Families that judge going on, and waiting, under an operator who never looks."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from onboard.rig import Rig
from onboard.safety.reasons import Command
from onboard.safety.settings import SafetySettings
from tools.simulator import furniture
from tools.simulator.furniture import Rng, blank, block, moving, paint, place, post, room, surface, textured
from tools.simulator.layouts import LAYOUTS
from tools.simulator.routes import furnish
from tools.simulator.scenes import Approach, Scene
from tools.simulator.world import Shape, Solid, Surface, World

Family = Callable[[Rng, Approach], Scene]
RADIUS_M = SafetySettings().safe_radius_m
CORRIDOR_M, DOORWAY_M = 1.2, 0.95
WAIT_S = 12.0
WANDER_S = 120.0


def ahead(world: World, approach: Approach, distance_m: float) -> Scene:
    return Scene(world, ((distance_m / approach.speed_m_s, (approach.speed_m_s, 0.0)),), patient=True)


def _plain_floor(rng: Rng, approach: Approach) -> Scene:
    """A pale floor between painted walls, half the time with a skirting board."""
    length_m, half_m = rng.uniform(4.0, 7.0), rng.uniform(1.5, 3.0)
    world = room(rng, [], length_m, half_m)
    walls = [replace(wall, surface=paint(rng)) for wall in world.solids]
    if rng.random() < 0.5:
        board = blank(rng)
        for wall in world.solids:
            (x, y, _), (dx, dy, _) = wall.centre_m, wall.half_size_m
            walls.append(Solid(Shape.BOX, (x, y, 0.04), (dx + 0.015, dy + 0.015, 0.04), board))
    floor = replace(world.floor, surface=surface(rng, "cloudy", 2.5, (0.55, 0.75), (0.0, 0.015), gloss=0.04))
    scene = ahead(replace(world, floor=floor, solids=tuple(walls)), approach, min(2.5, 6 * approach.speed_m_s))
    return replace(scene, start=(0.0, 0.0, approach.yaw_rad / 2))


def _corridor(rng: Rng, approach: Approach) -> Scene:
    half = CORRIDOR_M / 2
    look = paint(rng) if rng.random() < 0.5 else textured(rng)
    walls = [block((-2.0, 8.0), span, (0.0, 2.4), look) for span in ((-half - 0.1, -half), (half, half + 0.1))]
    scene = ahead(room(rng, walls, 8.0), approach, min(3.0, 7 * approach.speed_m_s))
    return replace(scene, start=(0.0, approach.offset_m / 15, approach.yaw_rad / 30))


def door_frame(rng: Rng, width_m: float, posts: Surface) -> list[Solid]:
    half, wall = width_m / 2, paint(rng) if rng.random() < 0.5 else textured(rng)
    return [
        *(block((0.0, 0.14), span, (0.0, 2.05), posts) for span in ((-half - 0.08, -half), (half, half + 0.08))),
        *(block((0.02, 0.12), span, (0.0, 3.0), wall) for span in ((-4.0, -half - 0.08), (half + 0.08, 4.0))),
        block((0.02, 0.12), (-half - 0.08, half + 0.08), (2.05, 3.0), wall),
    ]


def _narrow_doorway(rng: Rng, approach: Approach) -> Scene:
    frame = door_frame(rng, DOORWAY_M, blank(rng))
    solids = place(frame, approach.distance_m, approach.offset_m / 5, approach.yaw_rad / 3)
    return ahead(room(rng, solids, 7.0), approach, approach.distance_m + 0.8)


def _arrival_s(approach: Approach) -> float:
    """By now the robot has stood at the obstacle for a while."""
    return approach.distance_m / approach.speed_m_s + 2.5


def _leaving(world: World, approach: Approach) -> Scene:
    """The goal is where the thing stood. The way is clear once a walk to there would keep 10 cm outside the barrier."""
    way_m, clears_s = np.linspace(0, approach.distance_m, 30).tolist(), _arrival_s(approach)
    movers = replace(world, solids=tuple(solid for solid in world.solids if any(solid.velocity_m_s)))
    while min(movers.at(clears_s).clearance_m(x, 0.0) for x in way_m) < RADIUS_M + 0.1:
        clears_s += 0.05
    script = ((clears_s + 5 + 0.6 / approach.speed_m_s, (approach.speed_m_s, 0.0)),)
    return Scene(world, script, approach.distance_m, clears_s=clears_s)


def _walks_off(rng: Rng, approach: Approach, body: tuple[Solid, ...]) -> Scene:
    heading, speed_m_s = rng.choice([-1.57, -0.8, 0.0, 0.8, 1.57]), rng.uniform(0.5, 1.2)
    standing = furniture.facing(place(body, 0.0, 0.0, heading), approach.distance_m, approach.offset_m)
    moves_s = _arrival_s(approach), _arrival_s(approach) + 2.5 / speed_m_s
    return _leaving(room(rng, moving(standing, heading, speed_m_s, moves_s), 7.0, 3.5), approach)


def _door_opens(rng: Rng, approach: Approach) -> Scene:
    """It slides behind the wall."""
    width_m, speed_m_s = rng.uniform(1.1, 1.4), rng.uniform(0.4, 1.0)
    look = paint(rng) if rng.random() < 0.25 else textured(rng)
    leaf = [block((0.15, 0.19), (-width_m / 2 - 0.05, width_m / 2 + 0.05), (0.0, 2.05), look)]
    moves_s = _arrival_s(approach), _arrival_s(approach) + (width_m + 0.1) / speed_m_s
    door = [
        *door_frame(rng, width_m, textured(rng)),
        *moving(leaf, rng.choice([-1, 1]) * math.pi / 2, speed_m_s, moves_s),
    ]
    return _leaving(room(rng, place(door, approach.distance_m - 0.15, approach.offset_m / 3)), approach)


def _glass_door_opens(rng: Rng, approach: Approach) -> Scene:
    scene = _door_opens(rng, approach)
    *solids, leaf = scene.world.solids
    pane = replace(leaf, half_size_m=(0.003, *leaf.half_size_m[1:]), surface=furniture.dirt(rng, rng.uniform(2, 8)))
    return replace(scene, world=replace(scene.world, solids=tuple(solids), glass=pane))


def _staying(rng: Rng, approach: Approach, thing: list[Solid], depth_m: float) -> Scene:
    """Half the time somebody stands right behind it and then walks off, which must not take the thing with them."""
    arrival_s = _arrival_s(approach)
    solids = place(thing, approach.distance_m, approach.offset_m, approach.yaw_rad / 2)
    if rng.random() < 0.5:
        behind = furniture.facing(furniture.person(rng), approach.distance_m + depth_m + 0.03, 0.0)
        solids += moving(behind, rng.uniform(-1.0, 1.0), 0.8, (arrival_s, arrival_s + 3))
    return Scene(room(rng, solids, 7.0), ((arrival_s + WAIT_S, (approach.speed_m_s, 0.0)),), patient=True)


def _table_top(rng: Rng, approach: Approach) -> Scene:
    """At the barrier its top is above the view, and its legs are to either side."""
    depth_m = rng.uniform(0.4, 0.7)
    top = furniture.table(textured(rng, 1.0), depth_m, rng.uniform(1.5, 2.0), rng.uniform(0.48, 0.56))
    return _staying(rng, approach, list(top), depth_m)


def _low_kerb(rng: Rng, approach: Approach) -> Scene:
    """At the barrier it is below the view."""
    depth_m = rng.uniform(0.05, 0.12)
    return _staying(
        rng, approach, [block((0.0, depth_m), (-4.0, 4.0), (0.0, rng.uniform(0.12, 0.14)), textured(rng))], depth_m
    )


def _hidden_post(rng: Rng, approach: Approach) -> Scene:
    """An arc from rest, on which the post never enters the view, and which takes the robot inside the barrier."""
    rig, side, speed_m_s = Rig.ideal(), float(rng.choice([-1, 1])), min(approach.speed_m_s + 0.1, 0.7)
    turn_m, radius_m, round_rad = rng.uniform(0.7, 0.95), rng.uniform(0.02, 0.05), rng.uniform(1.6, 2.2)
    # From a circle of radius R, a point at r from its centre is never less than acos(r / R) off the heading.
    out_m = (turn_m - rig.baseline_m / 2) * math.cos(rig.half_view_rad + rng.uniform(0.02, 0.08)) - radius_m
    x, y = out_m * math.sin(round_rad), side * (turn_m - out_m * math.cos(round_rad))
    world = room(rng, [post(x, y, radius_m, (0.0, 1.2), textured(rng, 1.0))])
    return Scene(world, ((math.pi * turn_m / speed_m_s + 5, (speed_m_s, side * speed_m_s / turn_m)),), patient=True)


def _wander(rng: Rng, approach: Approach) -> Scene:
    while True:
        layout = LAYOUTS["slalom"](rng, 0.0)
        world, start = furnish(rng, layout), (*layout.start, rng.uniform(-math.pi, math.pi))
        if world.starts_clear(start):
            break
    script: list[tuple[float, Command]] = [(2.0, (approach.speed_m_s, 0.0))]
    while sum(seconds for seconds, _ in script) < WANDER_S:
        speed, turn = rng.uniform(0.2, 0.8), rng.choice([-1, 1]) * rng.uniform(0.2, 1.2)
        moves = [(speed, 0.0), (speed, turn), (0.0, math.copysign(1.2, turn)), (-0.25, turn / 3), (0.0, 0.0)]
        move = rng.choice(len(moves), p=[0.25, 0.35, 0.27, 0.08, 0.05])
        script.append((rng.uniform(2.0, 6.0) if move < 2 else rng.uniform(0.8, 2.5), moves[move]))
    return Scene(world, tuple(script), start=start)


def _meeting(build: Callable[[Rng], tuple[Solid, ...]]) -> Family:
    def family(rng: Rng, approach: Approach) -> Scene:
        thing = furniture.facing(place(build(rng), 0.0, 0.0, approach.yaw_rad), approach.distance_m, approach.offset_m)
        return approach.scene(room(rng, thing))

    return family


def _plain_ball(rng: Rng) -> tuple[Solid, ...]:
    radius = rng.uniform(0.12, 0.35)
    return (block((0.0, 2 * radius), (-radius, radius), (0.0, 2 * radius), blank(rng), Shape.ELLIPSOID),)


def _plain_shelf(rng: Rng, approach: Approach) -> Scene:
    """Half of them run from wall to wall, so that their ends are never in view."""
    underside, half = rng.uniform(0.36, 0.52), 4.0 if rng.random() < 0.5 else rng.uniform(0.4, 1.2)
    shelf = block((0.0, 0.4), (-half, half), (underside, underside + rng.uniform(0.04, 0.12)), blank(rng))
    return approach.scene(room(rng, place([shelf], approach.distance_m, approach.offset_m, approach.yaw_rad)))


def _plain_step(rng: Rng, approach: Approach) -> Scene:
    """Half are so dark that their top and their front look alike."""
    albedo, half = rng.choice([rng.uniform(0.02, 0.1), rng.uniform(0.1, 0.9)]), rng.uniform(0.4, 3.0)
    look = replace(blank(rng), albedo=float(albedo))
    step = block((0.0, rng.uniform(0.05, 1.5)), (-half, half), (0.0, rng.uniform(0.11, 0.22)), look)
    return approach.scene(room(rng, place([step], approach.distance_m, approach.offset_m, approach.yaw_rad), 7.0))


def _plain_table(rng: Rng) -> tuple[Solid, ...]:
    return furniture.table(blank(rng), rng.uniform(0.5, 0.8), rng.uniform(0.9, 1.5), rng.uniform(0.36, 0.52))


CLEAR: dict[str, Family] = {"plain floor": _plain_floor, "corridor": _corridor, "narrow doorway": _narrow_doorway}
LEAVING: dict[str, Family] = {
    "person leaves": lambda rng, approach: _walks_off(rng, approach, furniture.person(rng)),
    "cart leaves": lambda rng, approach: _walks_off(rng, approach, furniture.cart(rng)),
    "door opens": _door_opens,
    "glass door opens": _glass_door_opens,
}
HIDDEN: dict[str, Family] = {"table top": _table_top, "low kerb": _low_kerb, "hidden post": _hidden_post}
TEXTURELESS: dict[str, Family] = {
    "plain ball": _meeting(_plain_ball),
    "plain shelf": _plain_shelf,
    "plain table": _meeting(_plain_table),
    "plain step": _plain_step,
}
GOING_FAMILIES = {"furniture": _meeting(furniture.large), "wander": _wander} | CLEAR | LEAVING | HIDDEN | TEXTURELESS
