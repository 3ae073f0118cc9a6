"""Draws a world as one pinhole camera sees it: brightness before the sensor, and true depth."""

import ctypes
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from onboard.kernels.host import load_library
from tools.simulator.textures import SIDE, bank
from tools.simulator.world import Solid, World

REFLECTANCE = 0.10
"""Of window glass, both faces together."""
NEAR_PLANE_M = 0.005
CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))
EDGES = np.array([(a, a | bit) for a in range(8) for bit in (1, 2, 4) if not a & bit])


@dataclass(frozen=True)
class View:
    """Pixel (x, y) at depth z is at `origin + z * rays @ (x, y, 1)`, in the world."""

    origin: np.ndarray
    rays: np.ndarray
    shape: tuple[int, int]

    def mirrored(self, pane: Solid, axis: int = 0) -> "View":
        """In the plane through the solid's centre, across this axis of its own."""
        normal = pane.axes[:, axis]
        mirror = np.eye(3) - 2 * np.outer(normal, normal)
        return View(mirror @ (self.origin - pane.centre_m) + pane.centre_m, mirror @ self.rays, self.shape)


def render(world: World, view: View) -> tuple[np.ndarray, np.ndarray]:
    """Brightness from 0 to about 1, and depth in metres. Glass has a depth of its own."""
    opaque, nothing = (world.floor, *world.solids), np.zeros(view.shape, np.float32)
    image, depth = _cast(world, opaque, view, nothing)
    if world.polish:
        on_floor = _cast(world, (world.floor,), view, nothing)[1] <= depth
        above, _ = _cast(world, world.solids, view.mirrored(replace(world.floor, centre_m=(0, 0, 0)), 2), depth)
        image += on_floor * np.float32(world.polish) * (above - image)
    if world.glass is None:
        return image, depth
    dirt, pane_depth = _cast(world, (world.glass,), view, nothing)
    through = pane_depth < depth
    if not through.any():
        return image, depth
    reflection, _ = _cast(world, opaque, view.mirrored(world.glass), pane_depth)
    glazed = (1 - REFLECTANCE) * image + REFLECTANCE * reflection + dirt
    return np.where(through, glazed, image), np.minimum(depth, pane_depth)


def _cast(world: World, solids: Sequence[Solid], view: View, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows = _as_seen(solids, view, np.array(world.light) / np.linalg.norm(world.light))
    lighting = np.array([world.ambient, world.sky, 1 / np.linalg.norm(view.rays[:, 0])], np.float32)
    depth, image = np.empty(view.shape, np.float32), np.empty(view.shape, np.float32)
    first, *rest = (ctypes.c_void_p(a.ctypes.data) for a in (rows, bank().texels, lighting, near, depth, image))
    load_library("tools.simulator._raycast").render(first, len(rows), *rest, view.shape[1], view.shape[0])
    return image, depth


def _as_seen(solids: Sequence[Solid], view: View, light: np.ndarray) -> np.ndarray:
    """One row a solid, laid out as raycast.cpp's Solid."""
    axes = np.array([solid.axes for solid in solids])
    centres, halves = np.array([solid.centre_m for solid in solids]), np.array([s.half_size_m for s in solids])
    inward = axes.transpose(0, 2, 1) / halves[:, :, None]
    origins, rays = np.einsum("nij,nj->ni", inward, view.origin - centres), inward @ view.rays
    looks = [
        (solid.shape, bank().index(s.pattern, s.variant), SIDE / s.period_m, s.albedo, s.contrast, s.gloss)
        for solid, s in ((solid, solid.surface) for solid in solids)
    ]
    corners = (CORNERS * halves[:, None]) @ axes.transpose(0, 2, 1) + centres[:, None]
    parts = origins, rays[:, :, 2], rays[:, :, 0], rays[:, :, 1], halves, light @ axes, looks, _bounds(corners, view)
    return np.ascontiguousarray(np.hstack(parts), np.float32)


def _bounds(corners: np.ndarray, view: View) -> np.ndarray:
    """x0, x1, y0, y1 of the pixels that each box may cover, after cutting off what is behind the camera."""
    points = (corners - view.origin) @ np.linalg.inv(view.rays).T
    a, b = points[:, EDGES[:, 0]], points[:, EDGES[:, 1]]
    share = ((NEAR_PLANE_M - a[..., 2:]) / (b[..., 2:] - a[..., 2:] + 1e-12)).clip(0, 1)
    points = np.concatenate([points, a + share * (b - a)], axis=1)
    ahead = points[..., 2:] > 0.99 * NEAR_PLANE_M
    pixels = points[..., :2] / np.where(ahead, points[..., 2:], 1.0)
    low = np.floor(np.where(ahead, pixels, np.inf).min(axis=1)).clip(0, view.shape[::-1])
    high = (np.ceil(np.where(ahead, pixels, -np.inf).max(axis=1)) + 1).clip(0, view.shape[::-1])
    return np.stack([low[:, 0], high[:, 0], low[:, 1], high[:, 1]], axis=1)
