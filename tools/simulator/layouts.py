"""Floor plans for routes, which both worlds furnish. The room is from (-2, -2.75) to (5.5, 2.75)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from tools.simulator.furniture import Rng, blank, block, room, textured
from tools.simulator.planner import Point
from tools.simulator.world import Solid, World

LENGTH_M, HALF_WIDTH_M = 5.5, 2.75
WALL_M = 0.12


@dataclass(frozen=True)
class Layout:
    world: World
    start: Point
    goal: Point
    spots: tuple[Point, ...]
    """Where furniture stands."""


def _wall(rng: Rng, x: tuple[float, float], y: tuple[float, float]) -> Solid:
    return block((min(x), max(x)), (min(y), max(y)), (0.0, 2.4), blank(rng) if rng.random() < 0.25 else textured(rng))


def _layout(rng: Rng, walls: list[Solid], start: Point, goal: Point, in_the_way: list[Point], others: int) -> Layout:
    world, spots = room(rng, walls, LENGTH_M, HALF_WIDTH_M), list(in_the_way)
    while len(spots) < len(in_the_way) + others:
        spot = rng.uniform(-1.6, LENGTH_M - 0.4), rng.uniform(-1, 1) * (HALF_WIDTH_M - 0.4)
        apart = all(math.dist(spot, other) > 1.1 for other in (start, goal, *spots))
        if apart and world.clearance_m(*spot) > 0.3:
            spots.append(spot)
    return Layout(world, start, goal, tuple(spots))


def _slalom(rng: Rng, _: float) -> Layout:
    side = float(rng.choice([-1, 1]))
    way = [
        (rng.uniform(1.0, 1.4), side * rng.uniform(0.1, 0.5)),
        (rng.uniform(2.9, 3.3), -side * rng.uniform(0.1, 0.5)),
    ]
    return _layout(rng, [], (-0.5, rng.uniform(-0.6, 0.6)), (4.7, rng.uniform(-0.6, 0.6)), way, 6)


def _corner(rng: Rng, _: float) -> Layout:
    """An L-shaped room."""
    side, x, y = float(rng.choice([-1, 1])), rng.uniform(1.8, 2.6), rng.uniform(-0.2, 0.3)
    inside = _wall(rng, (-2.0, x), (side * y, side * HALF_WIDTH_M))
    return _layout(
        rng, [inside], (-0.5, side * rng.uniform(-1.4, -1.0)), (x + rng.uniform(0.7, 1.2), side * 2.0), [], 5
    )


def _doorway(rng: Rng, clearance_m: float) -> Layout:
    """Two rooms, and between them a doorway that is just wide enough."""
    x, y, half = rng.uniform(1.7, 2.3), rng.uniform(-1, 1), clearance_m + rng.uniform(0.03, 0.12)
    walls = [_wall(rng, (x, x + WALL_M), span) for span in ((-HALF_WIDTH_M, y - half), (y + half, HALF_WIDTH_M))]
    return _layout(rng, walls, (-0.5, rng.uniform(-1.4, 1.4)), (4.3, rng.uniform(-1.9, 1.9)), [], 6)


def _u_turn(rng: Rng, _: float) -> Layout:
    """Round the end of a partition."""
    side, end = float(rng.choice([-1, 1])), rng.uniform(1.2, 2.0)
    partition = _wall(rng, (-2.0, end), (0.0, side * rng.uniform(WALL_M, 0.4)))
    return _layout(rng, [partition], (-0.5, -side * rng.uniform(1.0, 1.4)), (-0.3, side * rng.uniform(1.1, 1.6)), [], 6)


LAYOUTS: dict[str, Callable[[Rng, float], Layout]] = {
    "slalom": _slalom,
    "corner": _corner,
    "doorway": _doorway,
    "U-turn": _u_turn,
}
"""Each takes the clearance that the route will need."""
