"""What a simulated world is made of, and the true clearance in it. World frame: z up from the floor."""

import functools
import math
from dataclasses import dataclass, replace
from enum import IntEnum

import cv2
import numpy as np

from onboard.rig import rotation
from onboard.safety.frames import Pose, compose

Vector = tuple[float, float, float]
BAND_M = (0.10, 0.60)
"""The heights at which a solid counts as an obstacle."""
START_CLEAR_M, START_AHEAD_M = 0.60, 0.8
"""The filter assumes this clearance at start-up, from the robot to where its view has become as wide."""


class Shape(IntEnum):
    BOX = 0
    CYLINDER = 1
    ELLIPSOID = 2


@dataclass(frozen=True)
class Surface:
    pattern: str = "rough"
    variant: int = 0
    period_m: float = 2.0
    albedo: float = 0.5
    contrast: float = 0.25
    """Zero makes a blank surface. On glass, this is how dirty it is."""
    gloss: float = 0.0


@dataclass(frozen=True)
class Solid:
    shape: Shape
    centre_m: Vector
    half_size_m: Vector
    surface: Surface
    angles_rad: Vector = (0.0, 0.0, 0.0)
    """Roll, pitch and yaw."""
    velocity_m_s: tuple[float, float] = (0.0, 0.0)
    moves_s: tuple[float, float] = (0.0, math.inf)
    """When it sets off, and when it stops."""

    def at(self, time_s: float) -> "Solid":
        (x, y, z), (vx, vy), (start_s, end_s) = self.centre_m, self.velocity_m_s, self.moves_s
        if vx == vy == 0:
            return self
        moved_s = min(max(time_s, start_s), end_s) - start_s
        return replace(self, centre_m=(x + vx * moved_s, y + vy * moved_s, z))

    @functools.cached_property
    def axes(self) -> np.ndarray:
        return rotation(*self.angles_rad)

    @functools.cached_property
    def outline(self) -> np.ndarray | None:
        """The floor plan of an upright solid's part within the band, if it has one."""
        z, half_height = self.centre_m[2], self.half_size_m[2]
        outside_m = max(BAND_M[0] - z, z - BAND_M[1], 0.0)
        if outside_m >= half_height:
            return None
        if self.shape == Shape.BOX:
            unit = np.array([[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]])
        else:
            angles = np.linspace(0, 2 * math.pi, 64, endpoint=False)
            widest = math.sqrt(1 - (outside_m / half_height) ** 2) if self.shape == Shape.ELLIPSOID else 1.0
            unit = widest * np.stack([np.cos(angles), np.sin(angles)], axis=1)
        return ((unit * self.half_size_m[:2]) @ self.axes[:2, :2].T + self.centre_m[:2]).astype(np.float32)

    def clearance_m(self, x: float, y: float) -> float:
        return math.inf if self.outline is None else -cv2.pointPolygonTest(self.outline, (x, y), True)


@dataclass(frozen=True)
class World:
    floor: Solid
    solids: tuple[Solid, ...]
    glass: Solid | None = None
    """One pane: a box that is thin along its own x."""
    light: Vector = (-0.5, 0.3, 0.8)
    """Toward the light."""
    ambient: float = 0.55
    sky: float = 0.8
    voids: tuple[Solid, ...] = ()
    """Boxes over where the floor falls away. They count as obstacles, and are not drawn."""
    polish: float = 0.0
    """The share of light that the floor reflects, as a mirror does."""

    def at(self, time_s: float) -> "World":
        if not self.moves:
            return self
        solids = tuple(solid.at(time_s) for solid in self.solids)
        return replace(self, solids=solids, glass=self.glass.at(time_s) if self.glass else None)

    @functools.cached_property
    def moves(self) -> bool:
        return any(any(solid.velocity_m_s) for solid in self.obstacles)

    @property
    def outlines(self) -> list[np.ndarray]:
        """The floor plan of every obstacle, as polygons."""
        return [solid.outline for solid in self.obstacles if solid.outline is not None]

    def starts_clear(self, pose: Pose) -> bool:
        ahead = (compose(pose, (x, 0.0, 0.0)) for x in np.linspace(0, START_AHEAD_M, 5).tolist())
        return all(self.clearance_m(x, y) >= START_CLEAR_M for x, y, _ in ahead)

    @property
    def obstacles(self) -> tuple[Solid, ...]:
        return (*self.solids, *self.voids, *filter(None, [self.glass]))

    def clearance_m(self, x: float, y: float) -> float:
        """The true planar distance from a point to the nearest obstacle; negative inside one."""
        return min((solid.clearance_m(x, y) for solid in self.obstacles), default=math.inf)
