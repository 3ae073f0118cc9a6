"""Which obstacle points outlast the frames that showed them, and which a new frame replaces or disproves."""

from dataclasses import replace
from functools import cache

import numpy as np

from onboard.safety.evidence import RANGE_M, Basis, Evidence
from onboard.safety.frames import to_body
from onboard.safety.free_space import KEEP_M
from onboard.safety.odometer import Fix
from onboard.safety.points import LAYER_M, Points

MAX_POINTS = 4000
VOXEL_M, PLAN_CELL_M = 0.02, 0.04
DEPTH_SHARE = 0.15
"""Along one bearing, depths this alike may be of one thing."""
PROOFS = 3
"""How many frames must see through a seen point before it goes."""
SAME_SURFACE_PX = 3.0
"""A new measurement this close behind an old one is of the same surface, and replaces it."""
CONFIRMED, FIRM = 3, 7
"""Frames that must have shown something at a spot before a point there lasts, and before inference cannot remove it."""
UNCONFIRMED_S = 0.6
LEAST_MARGIN_M = 0.025
PASSING_M, WELL_CLEAR_M = 0.35, 0.5
CLOSER = 1.15
"""A look from this many times nearer is a better one."""
LONE_POINTS, LONE_DOUBT = 3, 0.2
"""So few points at one spot may be a phantom before a blank wall. Inference then counts, as this much of a proof."""

Cells = tuple[np.ndarray, np.ndarray, np.ndarray]
"""The column, row and depth at which each point lies in the newest frame."""


def remember(old: Points, new: Points, evidence: Evidence, closing_m_s: np.ndarray, fix: Fix) -> Points:
    old_plan, new_plan, cells = _Plan(old, fix), _Plan(new, fix), evidence.locate(to_body(old.position_m, fix.pose))
    earlier = np.minimum(-old_plan.least(-old.sightings, at=new_plan), _in_line(old, cells, new, evidence, fix))
    sightings = 1 + earlier.clip(0, FIRM).astype(int)
    expires_s = np.minimum(new.expires_s, np.where(sightings >= CONFIRMED, np.inf, fix.stamp_s + UNCONFIRMED_S))
    # A poor glimpse of a well-measured thing, as at the edge of the view, does not make it less certain.
    least_m = np.maximum(new.depth_m**2 / evidence.disparity_at_1m_px, LEAST_MARGIN_M)
    known_m = np.maximum(old_plan.least(np.where(old.sightings >= FIRM, old.margin_m, np.inf), at=new_plan), least_m)
    toward_m = new.toward_m * np.where(new.seen, np.minimum(known_m / new.margin_m, 1), 1)
    new = replace(new, toward_m=toward_m, sightings=sightings, expires_s=expires_s)

    outdone = new_plan.least(np.where(new.seen, new.depth_m, np.inf), at=old_plan) * CLOSER < old.depth_m
    doubts, hidden = _doubts(old, cells, old_plan.count() <= LONE_POINTS, outdone, evidence, closing_m_s)
    # What passes this close leaves the view while it is still in the way, so its trace is left to expire.
    doubts = np.where(old.moving & (cells[2] < PASSING_M), 0, doubts)
    # A closer look at the same spot of floor plan replaces the margin that it was given from afar.
    shrink = np.minimum(new_plan.least(new.margin_m, at=old_plan) / old.margin_m, 1)
    # A plain shelf shows its ends only now and then. While its place stays a gap, the wait for more is not counted.
    waiting = hidden & (old.basis == Basis.ROW) & (old.sightings < CONFIRMED) & ~old.moving
    old = replace(old, expires_s=np.where(waiting, fix.stamp_s + UNCONFIRMED_S, old.expires_s))
    points = new + replace(old, toward_m=old.toward_m * shrink, closing_m_s=np.zeros(len(old)), doubts=doubts)

    distance_m = np.hypot(points.position_m[0] - fix.pose[0], points.position_m[1] - fix.pose[1])
    alive = (points.doubts < PROOFS) & (points.expires_s >= fix.stamp_s) & (distance_m <= 1.5 * RANGE_M)
    alive = np.flatnonzero(alive & (points.walked_m >= fix.walked_m - KEEP_M - 1))
    # The newest point of each voxel stays, but one that is fleeting or inferred never displaces one that is not.
    x, y, z = np.floor(points.position_m / [[VOXEL_M], [VOXEL_M], [LAYER_M]]).astype(np.int64)
    key = (((x * 2**24 + y) * 2**8 + z) * 4 + points.basis) * 2 + np.isfinite(points.expires_s)
    kept = alive[np.unique(key[alive], return_index=True)[1]]
    if kept.size > MAX_POINTS:
        kept = kept[np.argpartition(distance_m[kept], MAX_POINTS)[:MAX_POINTS]]
    return points[kept]


def _in_line(old: Points, cells: Cells, new: Points, evidence: Evidence, fix: Fix) -> np.ndarray:
    """For each new point, the most sightings of an old one within a column of it, at about its depth.

    Bearings are exact, so a stray point beside a door post cannot borrow the post's sightings. Nor can a seen point
    borrow those of an inferred one.
    """
    width = evidence.obstacle.shape[1] + 4

    def slots(column: np.ndarray, _: np.ndarray, depth: np.ndarray) -> np.ndarray:
        ring = (np.log(depth.clip(0.1, 2 * RANGE_M) / 0.1) / DEPTH_SHARE).astype(int) + 1
        return ring * width + column.clip(-2, width - 3) + 2

    grids = np.zeros((2, int(np.log(20 * RANGE_M) / DEPTH_SHARE + 4) * width), int)
    np.maximum.at(grids, (old.seen.view(np.uint8), slots(*cells)), old.sightings)
    around = slots(*evidence.locate(to_body(new.position_m, fix.pose))) + _neighbours(width)
    inferred, seen = grids.take(around, axis=1).max(axis=1)
    return np.maximum(seen, inferred * ~new.seen)


def _doubts(
    points: Points, cells: Cells, lone: np.ndarray, outdone: np.ndarray, evidence: Evidence, closing_m_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's doubts, and whether it is in view where nothing can overrule it.

    A point is judged only by the cells that it falls in now, and so only at its own height. `outdone` points have
    a closer sighting beside them: if their own place now looks well clear, they were that thing's blurred outline.
    """
    column, row, depth = cells
    rows, columns = evidence.obstacle.shape
    in_view = (row >= 1) & (row < rows - 1) & (column >= 1) & (column < columns - 1)
    row, column = row * in_view, column * in_view
    cell = row * columns + column
    around = cell + _neighbours(columns)
    entitled = in_view & (
        evidence.overrules.take(cell) >= np.where(points.seen & (points.sightings < FIRM), Basis.FOOT, points.basis)
    )
    beyond = evidence.worst_depth_m.take(around).min(axis=0) > depth
    inferred = in_view & (evidence.overrules.take(cell) > 0)
    through, hinted = beyond & entitled, beyond & lone & inferred
    stray = outdone & inferred & (evidence.worst_depth_m.take(cell) > depth + WELL_CLEAR_M)

    # The new frame measures the same surface again, from no farther off, and adds its own point for it.
    scale, lasting = evidence.disparity_at_1m_px, np.isinf(points.expires_s)
    closer = points.depth_m > CLOSER * depth
    slack_px = SAME_SURFACE_PX * np.where(closer & (points.basis == Basis.ROW), 1.6, 1)  # A row's ends are rough.
    slack_m = scale / np.maximum(scale / points.depth_m - slack_px, 2) - points.depth_m
    as_good = (
        (evidence.basis.take(cell) >= np.maximum(points.basis, Basis.ROW))
        | entitled
        | (closer & (evidence.overrules.take(cell) >= Basis.ROW))
    )
    again = (
        in_view & as_good & (np.abs(evidence.depth_m.take(cell) - depth) <= slack_m) & (depth <= 1.05 * points.depth_m)
    )
    again &= ~lasting | (closing_m_s[column] == 0)
    doubts = np.where(
        again | stray | (through & ~(points.seen & lasting)),
        PROOFS,
        points.doubts + np.maximum(through, LONE_DOUBT * hinted),
    )
    return doubts, in_view & ~entitled


@cache
def _neighbours(columns: int) -> np.ndarray:
    """The flat offsets of a cell's 3 x 3 block, as a column."""
    return (np.arange(-1, 2)[:, None] * columns + np.arange(-1, 2)).reshape(9, 1)


class _Plan:
    """Where some points stand on a floor plan round the robot, for finding those that stand near others."""

    SIZE = 2 * int(1.5 * RANGE_M / PLAN_CELL_M) + 4

    def __init__(self, points: Points, fix: Fix) -> None:
        cells = ((points.position_m[:2] - np.array(fix.pose[:2])[:, None]) / PLAN_CELL_M + self.SIZE / 2).astype(int)
        x, y = np.minimum(np.maximum(cells, 1), self.SIZE - 2)
        self._cells = x * self.SIZE + y
        self._around = self._cells + _neighbours(self.SIZE)

    def least(self, values: np.ndarray, at: "_Plan") -> np.ndarray:
        """For each of `at`, the least of our points' values in its cell and the eight round it."""
        grid = np.full(self.SIZE**2, np.inf, np.float32)
        np.minimum.at(grid, self._cells, values.astype(np.float32))
        return grid.take(at._around).min(axis=0)

    def count(self) -> np.ndarray:
        """For each point, how many stand in those nine cells."""
        return np.bincount(self._cells, minlength=self.SIZE**2).take(self._around).sum(axis=0)
