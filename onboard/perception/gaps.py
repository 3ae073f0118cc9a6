"""What stands where the views agree on nothing. All grids are in cells.

The fused map takes every gap to be as near as any neighbour. That is a sound bound, but a robot that believed it would
find every doorway shut. Here the floor and the image's edges say which neighbour a gap belongs to.
kernels/src/gaps.h has the rules.
"""

from dataclasses import dataclass

import numpy as np

from onboard.kernels.host import HostLauncher

NARROW_CELLS = 8
"""A blank thing narrower than this, between two seen cells, would have shown an edge of its own."""
WALL_HEIGHT_M = 1.5
FOOT_CELLS = 13


@dataclass(frozen=True)
class Scene:
    disparity: np.ndarray
    """Of seen cells; -1 in the gaps."""
    on_floor: np.ndarray
    floor_disparity: np.ndarray
    """Anything at most this near, along a cell's ray, is low enough to be floor."""
    wall_disparity: np.ndarray
    """Anything at most this near, along a cell's ray, is at wall height."""
    level_edge: np.ndarray
    """Cells that differ in brightness from the one below."""
    blank_run: np.ndarray
    """The disparity that the ends of a blank stretch of row give it, or -1."""
    cell_px: int


@dataclass(frozen=True)
class Inference:
    disparity: np.ndarray
    """Of every cell; -1 where there is nothing to go by."""
    bare_floor: np.ndarray
    """Gaps with floor to each side: blank floor."""
    by_row: np.ndarray
    """Gaps that take their depth from the left or right, and not from what they stand on."""
    wall: np.ndarray
    """Gaps that rise from seen floor to wall height with no edge between."""
    footed: np.ndarray
    """Cells with a seen one at or below them."""
    narrow: np.ndarray
    """Cells that are seen, or in a narrow gap."""
    ended: np.ndarray
    """Cells in a gap whose ends are known."""


def infer(scene: Scene, host: HostLauncher | None = None) -> Inference:
    prepare, (height, width) = (host or HostLauncher(threads=1)).prepare, scene.disparity.shape
    reals = scene.disparity, scene.floor_disparity, scene.wall_disparity
    measured, floor_px, wall_px = (np.ascontiguousarray(plane, np.float32) for plane in reals)
    rows, runs = np.empty((4, height, width), np.int32), scene.blank_run.astype(np.int16)
    disparity, flags = np.empty_like(measured), np.empty((6, height, width), bool)
    prepare("bound_gaps", width, measured, scene.level_edge, rows, height)()
    planes = measured, rows, scene.on_floor, floor_px, wall_px, runs, disparity, flags
    prepare("fill_gaps", height, *planes, width, scene.cell_px, NARROW_CELLS, FOOT_CELLS)()
    return Inference(disparity, *flags)
