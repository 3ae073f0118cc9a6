"""Scenes in which a follower drives a planned route. One is kept only if the unfiltered robot keeps its margin."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from onboard.errors import InputError
from onboard.safety.settings import Disc, SafetySettings
from tools.simulator import furniture
from tools.simulator.episode import Tick
from tools.simulator.furniture import Rng, place
from tools.simulator.layouts import LAYOUTS, Layout
from tools.simulator.planner import Planner
from tools.simulator.scenes import Scene
from tools.simulator.scoring import gap_m, gaps_m
from tools.simulator.world import World

MARGINS_M = {"safe route": 0.20, "tight route": 0.10}
SLACK_M = 0.05
"""The unfiltered robot's least gap is from the margin to this much more, so that no route is easier than its name."""
ATTEMPTS, HEADINGS = 3000, 12
"""From some headings, even the unfiltered robot keeps its margin in no room. Then another is drawn."""
VISITOR_EVERY = 3


@dataclass(frozen=True)
class Stage:
    """What differs between the worlds."""

    furnish: Callable[[Rng, Layout], World]
    unfiltered: Callable[[Scene], list[Tick]]
    discs: Sequence[Disc]
    rehearsal: Callable[[Scene], list[Tick]] | None = None
    """For a robot that is dear to simulate: a cheap one, which weeds out rooms first."""


def furnish(rng: Rng, layout: Layout) -> World:
    things = [furniture.centred(furniture.anything(rng), *spot, rng.uniform(0, math.tau)) for spot in layout.spots]
    return replace(layout.world, solids=layout.world.solids + sum(things, ()))


def route_scene(rng: Rng, seed: int, margin_m: float, stage: Stage) -> Scene:
    """The seed picks the layout, and whether something comes and goes. Half the routes start at any heading."""
    for _ in range(HEADINGS):
        if scene := _at_one_heading(rng, seed, margin_m, stage):
            return scene
    raise InputError(f"seed {seed} gave no route in {HEADINGS * ATTEMPTS} rooms: start from another seed")


def _at_one_heading(rng: Rng, seed: int, margin_m: float, stage: Stage) -> Scene | None:
    name, visited = list(LAYOUTS)[seed % len(LAYOUTS)], seed % VISITOR_EVERY == 2
    # These two are drawn once, or retries would favour the easy ones.
    askew_rad = rng.uniform(-1, 1) * (math.pi if rng.random() < 0.5 else 0.5)
    crossing = rng.random() < 0.5
    clearance_m = max(disc.radius_m for disc in stage.discs) + margin_m
    kind = (
        f"{name}, starting {math.degrees(askew_rad):+.0f} degrees off"
        + f", with a {'person' if crossing else 'cart'}" * visited
    )

    def attempt(world: World, layout: Layout, stage: Stage) -> Scene | None:
        found = _plan(world, layout, askew_rad, clearance_m, margin_m, stage)
        if not found or not (scene := _with_visitor(rng, *found, crossing, margin_m, stage) if visited else found[0]):
            return None
        unfiltered_s = found[1][-1].time_s
        return replace(scene, script=((3 * unfiltered_s + 10, scene.desired(0)),), unfiltered_s=unfiltered_s, kind=kind)

    for _ in range(ATTEMPTS):
        layout = LAYOUTS[name](rng, clearance_m)
        world = stage.furnish(rng, layout)
        promising = not stage.rehearsal or attempt(world, layout, replace(stage, unfiltered=stage.rehearsal))
        if promising and (scene := attempt(world, layout, stage)):
            return scene
    return None


def _plan(
    world: World, layout: Layout, askew_rad: float, clearance_m: float, margin_m: float, stage: Stage
) -> tuple[Scene, list[Tick]] | None:
    planner, allowance_m = Planner(world), 0.05
    for _ in range(2):  # The follower cuts corners, so the second plan allows for what the first one lost.
        if (route := planner.route(layout.start, layout.goal, clearance_m + allowance_m)) is None:
            return None
        (x, y), (next_x, next_y) = route.points_m[0], route.points_m[10]
        start = x, y, math.atan2(next_y - y, next_x - x) + askew_rad
        if not world.starts_clear(start) or gap_m(world, start, stage.discs) < SafetySettings().start_clear_m:
            return None
        script = ((route.length_m / route.speed_m_s + 8, (route.speed_m_s, 0.0)),)
        scene = Scene(world, script, start=start, route=route, patient=True)
        ticks = stage.unfiltered(scene)
        spare_m = gaps_m(world, ticks, stage.discs).min() - margin_m
        if scene.arrived(ticks[-1].body.pose) and 0 <= spare_m <= SLACK_M:
            return scene, ticks
        if abs(spare_m) > 0.12:
            return None
        allowance_m += SLACK_M / 2 - spare_m
    return None


def _with_visitor(
    rng: Rng, scene: Scene, ticks: list[Tick], crossing: bool, margin_m: float, stage: Stage
) -> Scene | None:
    """A person crosses the route, or a cart that stood on it rolls off, shortly before the robot gets there."""
    for _ in range(12):
        meeting = ticks[round(rng.uniform(0.45, 0.9) * len(ticks))]
        (x, y, yaw), speed_m_s = meeting.body.pose, rng.uniform(0.6, 1.2)
        heading = yaw + rng.choice([-1, 1]) * rng.uniform(1.1, 2.0)
        along, from_m, to_m = np.array([math.cos(heading), math.sin(heading)]), -1.2 * crossing, rng.uniform(1.1, 1.6)
        if min(scene.world.clearance_m(*((x, y) + along * m)) for m in np.arange(from_m, to_m + 0.1, 0.1)) < 0.35:
            continue
        end_s = meeting.time_s - rng.uniform(1.8, 3.0)
        moves_s = end_s - (to_m - from_m) / speed_m_s, end_s
        build = furniture.person if crossing else furniture.cart
        body = place(build(rng), x + along[0] * from_m, y + along[1] * from_m, heading)
        visitor = furniture.moving(body, heading, speed_m_s, moves_s)
        alone = World(scene.world.floor, visitor)
        # A filtered robot is later than the unfiltered one, so the visitor must also miss all of the way so far.
        earlier = [tick for tick in ticks[::3] if tick.time_s <= end_s]
        swept = [replace(tick, time_s=time_s) for time_s in np.linspace(*moves_s, 9).tolist() for tick in earlier]
        if moves_s[0] > 0.5 and gaps_m(alone, ticks + swept, stage.discs).min() >= margin_m:
            return replace(scene, world=replace(scene.world, solids=scene.world.solids + visitor))
    return None
