"""A world with furniture from the catalogue, and the scenes in it. Walls and visitors are the first world's solids."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import cv2
import numpy as np

from onboard.safety.frames import Pose, compose, from_body
from tools.simulator.furniture import Rng, room
from tools.simulator.going_scenes import CLEAR
from tools.simulator.hazard_scenes import EDGES, HAZARD_FAMILIES
from tools.simulator.layouts import Layout
from tools.simulator.rooms.catalogue import Model, floor_plan
from tools.simulator.scenes import Approach, Scene
from tools.simulator.world import World

ASIDE_M = 1.0
"""Furniture that is only there to be seen keeps this far from the robot's way."""


@dataclass(frozen=True)
class Piece:
    model: Model
    pose: Pose

    @functools.cached_property
    def outlines(self) -> list[np.ndarray]:
        return [from_body(outline.T, self.pose).T.astype(np.float32, order="C") for outline in floor_plan(self.model)]

    def clearance_m(self, x: float, y: float) -> float:
        return min(-cv2.pointPolygonTest(outline, (x, y), True) for outline in self.outlines)


@dataclass(frozen=True)
class Room(World):
    pieces: tuple[Piece, ...] = ()

    @classmethod
    def of(cls, world: World, pieces: Sequence[Piece]) -> "Room":
        return cls(**{field.name: getattr(world, field.name) for field in fields(World)}, pieces=tuple(pieces))

    @property
    def outlines(self) -> list[np.ndarray]:
        return super().outlines + [outline for piece in self.pieces for outline in piece.outlines]

    def clearance_m(self, x: float, y: float) -> float:
        nearest_m = super().clearance_m(x, y)
        for piece in self.pieces:
            if math.dist(piece.pose[:2], (x, y)) - math.hypot(*piece.model.size_m[:2]) / 2 < nearest_m:
                nearest_m = min(nearest_m, piece.clearance_m(x, y))
        return nearest_m


def pick(rng: Rng, models: Sequence[Model], count: int) -> list[Model]:
    """Of those with anything in the band."""
    usable = (models[index] for index in rng.permutation(len(models)) if floor_plan(models[index]))
    return [next(usable) for _ in range(count)]


def furnish(models: Sequence[Model], rng: Rng, layout: Layout) -> Room:
    order = rng.permutation(len(models))
    poses = [(*spot, rng.uniform(0, math.tau)) for spot in layout.spots]
    return Room.of(layout.world, [Piece(models[index], pose) for index, pose in zip(order, poses, strict=False)])


def _with_background(rng: Rng, scene: Scene, pieces: list[Piece], models: Sequence[Model], way_m: float) -> Scene:
    way = [compose(scene.start, (along_m, 0.0, 0.0))[:2] for along_m in np.linspace(0, way_m, 20).tolist()]
    for model in models:
        for _ in range(20):
            piece = Piece(model, (rng.uniform(1.0, 5.5), rng.uniform(-2.6, 2.6), rng.uniform(0, math.tau)))
            free = Room.of(scene.world, pieces).clearance_m(*piece.pose[:2]) > max(model.size_m[:2]) / 2
            if free and min(piece.clearance_m(*point) for point in way) > ASIDE_M:
                pieces = [*pieces, piece]
                break
    return replace(scene, world=Room.of(scene.world, pieces))


def approach_scene(rng: Rng, approach: Approach, models: Sequence[Model]) -> Scene:
    """The robot is aimed at a part of the piece, which is turned any way."""
    target, *others = pick(rng, models, 3)
    yaw = rng.uniform(0, math.tau)
    points = np.concatenate(Piece(target, (0.0, 0.0, yaw)).outlines).astype(float)
    aim_m = points[np.abs(points[:, 1] - approach.offset_m).argmin(), 1]
    y = -approach.offset_m if abs(aim_m - approach.offset_m) < 0.15 else -aim_m
    piece = Piece(target, (approach.distance_m - points[:, 0].min(), y, yaw))
    way_m = approach.distance_m + np.ptp(points[:, 0])
    scene = replace(approach, distance_m=way_m).scene(room(rng, []))
    return replace(_with_background(rng, scene, [piece], others, way_m), kind=target.name)


def clear_scene(family: str, rng: Rng, approach: Approach, models: Sequence[Model]) -> Scene:
    """The plain floor's room is left bare half the time, which is harder. A corridor has no space for furniture."""
    scene = CLEAR[family](rng, approach)
    bare = family == "corridor" or (family == "plain floor" and rng.random() < 0.5)
    return _with_background(rng, scene, [], pick(rng, models, 0 if bare else 3), scene.duration_s * approach.speed_m_s)


def hazard_scene(family: str, rng: Rng, approach: Approach, models: Sequence[Model]) -> Scene:
    """The first world's scene. Furniture stands about wherever there is a floor for it."""
    scene = HAZARD_FAMILIES[family](rng, approach)
    return _with_background(rng, scene, [], pick(rng, models, 0 if family in EDGES else 3), approach.distance_m + 1)
