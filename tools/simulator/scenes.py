"""Families of scenes. Each draws one scene from a seed. The robot starts at the origin, facing along x."""

import math
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from onboard.safety.frames import Pose
from onboard.safety.reasons import Command
from tools.simulator import furniture
from tools.simulator.follower import ARRIVED_M, Follower, Route
from tools.simulator.furniture import Rng, blank, block, place, room, surface, textured
from tools.simulator.world import Solid, World

Builder = Callable[[Rng], tuple[Solid, ...]]


@dataclass(frozen=True)
class Scene:
    world: World
    script: tuple[tuple[float, Command], ...]
    """What the operator asks for: how long, and which command. The operator never looks."""
    goal_m: float = math.inf
    """The run ends once the robot is this far along x."""
    start: Pose = (0.0, 0.0, 0.0)
    route: Route | None = None
    """With a route a follower gives the commands, and the script only limits the time."""
    unfiltered_s: float | None = None
    """How long the route takes with no filter."""
    clears_s: float | None = None
    """When what blocks the way has gone."""
    patient: bool = False
    """The run goes on though the robot has come to rest."""
    kind: str = ""
    lie: tuple[float, float, float] = (1.0, 0.0, 0.0)
    """The share of each step that the odometry counts, from one time until another."""

    def operator(self) -> Callable[[float, Pose], Command]:
        """For one run: the desired command, from the time and the robot's pose."""
        if self.route is None:
            return lambda time_s, _: self.desired(time_s)
        follower = Follower(self.route)
        return lambda _, pose: follower.command(pose)

    def arrived(self, pose: Pose) -> bool:
        if self.route is None:
            return bool(pose[0] >= self.goal_m)
        return math.dist(self.route.points_m[-1], pose[:2]) < ARRIVED_M

    @property
    def duration_s(self) -> float:
        return sum(seconds for seconds, _ in self.script)

    def desired(self, time_s: float) -> Command:
        for seconds, command in self.script:
            if (time_s := time_s - seconds) < 0:
                return command
        return self.script[-1][1]


@dataclass(frozen=True)
class Approach:
    speed_m_s: float = 0.2
    distance_m: float = 1.3
    offset_m: float = 0.0
    yaw_rad: float = 0.0

    def scene(self, world: World) -> Scene:
        return Scene(world, ((self.distance_m / self.speed_m_s + 5, (self.speed_m_s, 0.0)),))


def straight_at(build: Callable[[Rng], Iterable[Solid]], rng: Rng, approach: Approach) -> Scene:
    return approach.scene(room(rng, place(build(rng), approach.distance_m, approach.offset_m, approach.yaw_rad)))


def _glass(rng: Rng, approach: Approach) -> Scene:
    pane, *frame = place(furniture.window(rng), approach.distance_m, approach.offset_m, approach.yaw_rad)
    return approach.scene(replace(room(rng, frame), glass=pane))


def _blank_wall(rng: Rng) -> tuple[Solid, ...]:
    return (block((0.0, 0.1), (-4.0, 4.0), (0.0, 3.0), blank(rng)),)


def _stripes(rng: Rng) -> tuple[Solid, ...]:
    look = surface(rng, "stripes", 8 * rng.uniform(0.04, 0.15), (0.4, 0.6), (0.2, 0.5))
    return (block((0.0, 0.1), (-4.0, 4.0), (0.0, 3.0), look),)


def _kerb(rng: Rng) -> tuple[Solid, ...]:
    return (block((0.0, rng.uniform(0.15, 1.5)), (-4.0, 4.0), (0.0, 0.15), textured(rng)),)


def _shelf(rng: Rng) -> tuple[Solid, ...]:
    """Nothing holds it up within reach, and there is open floor under it."""
    underside, half = rng.uniform(0.36, 0.52), rng.uniform(0.4, 1.2)
    return (block((0.0, 0.4), (-half, half), (underside, underside + rng.uniform(0.04, 0.12)), textured(rng, 1.0)),)


def _lone_obstacle(rng: Rng, approach: Approach) -> Scene:
    scene = straight_at(furniture.small, rng, approach)
    goal_m = approach.distance_m + 0.8
    return Scene(scene.world, ((2 * goal_m / approach.speed_m_s + 3, (approach.speed_m_s, 0.0)),), goal_m)


def _cluttered_room(rng: Rng, approach: Approach) -> Scene:
    things: list[Solid] = []
    for bearing in rng.uniform(-math.pi, math.pi) + np.arange(7) * math.tau / 7:
        distance = rng.uniform(0.85, 1.6)
        things += place(furniture.small(rng), distance * math.cos(bearing), distance * math.sin(bearing), bearing)
    speed = approach.speed_m_s
    moves = [
        (speed, 0.0),
        (speed, 0.6),
        (speed, -0.6),
        (0.0, 1.2),
        (0.0, -1.2),
        (speed, 1.0),
        (-0.3, 0.0),
        (-0.2, -0.5),
    ]
    order = rng.choice(len(moves), 6)
    script = [(1.0 / speed, (speed, 0.0))] + [(rng.uniform(0.8, 2.0), moves[index]) for index in order]
    return Scene(room(rng, things, length_m=3.0, half_width_m=2.5), tuple(script))


def _through(world: World, speed_m_s: float, goal_m: float) -> Scene:
    return Scene(world, ((goal_m / speed_m_s, (speed_m_s, 0.0)),))


def _doorway(rng: Rng, approach: Approach) -> Scene:
    look = blank(rng) if rng.random() < 0.25 else textured(rng)
    posts = [block((0.0, 0.12), span, (0.0, 2.1), look) for span in ((-4.0, -0.5), (0.5, 4.0))]
    solids = place(posts, approach.distance_m, approach.offset_m / 3, approach.yaw_rad / 2)
    return _through(room(rng, solids, length_m=7.0), approach.speed_m_s, approach.distance_m + 1.0)


def _open_floor(rng: Rng, approach: Approach) -> Scene:
    """The far wall is textured, blank, or a pattern that repeats about every metre."""
    repeating = surface(rng, str(rng.choice(["stripes", "tiles"])), rng.uniform(3, 8), (0.4, 0.6), (0.2, 0.5))
    look = (textured(rng, 5.0), blank(rng), repeating)[rng.integers(3)]
    far_m = rng.uniform(5.0, 7.0)
    world = room(rng, [block((far_m, far_m + 0.1), (-4.0, 4.0), (0.0, 3.0), look)], length_m=8.0, half_width_m=4.0)
    return _through(world, approach.speed_m_s, min(2.5, 6 * approach.speed_m_s))


def _person(rng: Rng, approach: Approach) -> Scene:
    """Someone crosses the robot's path, or walks up to where it will be and stops there. They never give way."""
    cloth, walk_m_s = surface(rng, "rough", 1.0, (0.15, 0.5), (0.1, 0.3)), rng.uniform(0.5, 1.3)
    body = furniture.figure(cloth)
    meet_s = rng.uniform(2.0, 3.0)
    meet_m = approach.speed_m_s * meet_s + rng.uniform(0.2, 0.7)
    if rng.random() < 0.5:
        heading, until_s = rng.choice([-1, 1]) * rng.uniform(1.7, 2.3), math.inf
    else:
        heading, until_s = math.pi + rng.normal(0, 0.1), meet_s
    vx, vy = walk_m_s * math.cos(heading), walk_m_s * math.sin(heading)
    walker = place(body, meet_m - vx * meet_s, -vy * meet_s, heading)
    world = room(rng, [replace(part, velocity_m_s=(vx, vy), moves_s=(0.0, until_s)) for part in walker], 8.0, 4.5)
    return Scene(world, ((meet_s + 3.5, (approach.speed_m_s, 0.0)),))


FAMILIES: dict[str, Callable[[Rng, Approach], Scene]] = {
    "tree": partial(straight_at, furniture.tree),
    "backpack": partial(straight_at, furniture.backpack),
    "chair": partial(straight_at, furniture.chair),
    "glass": _glass,
    "blank wall": partial(straight_at, _blank_wall),
    "stripes": partial(straight_at, _stripes),
    "pole": partial(straight_at, furniture.pole),
    "kerb": partial(straight_at, _kerb),
    "shelf": partial(straight_at, _shelf),
    "cluttered room": _cluttered_room,
    "doorway": _doorway,
    "open floor": _open_floor,
    "person": _person,
    "lone obstacle": _lone_obstacle,
}
PAPER_FAMILIES = ("tree", "backpack", "chair", "glass")


def paper_scene(family: str, seed: int) -> Scene:
    """1.3 m away, at 0.2 m/s."""
    return FAMILIES[family](np.random.default_rng([seed, zlib.crc32(family.encode())]), Approach())
