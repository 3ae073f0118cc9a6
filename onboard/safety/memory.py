"""Obstacle points that outlast the frames that showed them, in the odometer's frame."""

from dataclasses import dataclass, fields, replace

import numpy as np

from onboard.safety.evidence import RANGE_M, Basis, Evidence
from onboard.safety.frames import from_body, to_body, turned
from onboard.safety.free_space import KEEP_M
from onboard.safety.odometer import Fix

MAX_POINTS = 4000
LAYER_M = 0.1
VOXEL_M = 0.02
PLAN_CELL_M = 0.04
PROOFS = 3
"""How many frames must see through a seen point before it goes."""
SAME_SURFACE_PX = 3.0
"""A new measurement this close behind an old one is of the same surface, and replaces it."""
CONFIRMED, FIRM = 3, 7
"""Frames that must have shown something at a spot before a point there lasts, and before inference cannot remove it."""
UNCONFIRMED_S, MOVING_S = 0.6, 1.0
"""How long a point lasts if it is not confirmed, and if it belongs to a moving thing."""
JUT_M, WELL_CLEAR_M = 0.015, 0.5
DEPTH_SHARE = 0.15
PASSING_M = 0.35
LEAST_MARGIN_M = 0.025
CLOSER = 1.15
"""A look from this many times nearer is a better one."""
LONE_POINTS, LONE_DOUBT = 3, 0.2
"""So few points at one spot may be a phantom before a blank wall. Inference then counts, as this much of a proof."""

Cells = tuple[np.ndarray, np.ndarray, np.ndarray]
"""The column, row and depth at which each point lies in the newest frame."""


@dataclass(frozen=True)
class Points:
    """Every field has one column for each point."""

    position_m: np.ndarray
    """3 x N, as measured."""
    toward_m: np.ndarray
    """2 x N, from there to the worst case, which lies toward the camera that saw it."""
    depth_m: np.ndarray
    """How far off that camera was."""
    walked_m: np.ndarray
    """Fix.walked_m when it was seen."""
    expires_s: np.ndarray
    closing_m_s: np.ndarray
    """As estimated from the newest frame; zero for older points."""
    moving: np.ndarray
    basis: np.ndarray
    sightings: np.ndarray
    doubts: np.ndarray

    @classmethod
    def none(cls) -> "Points":
        reals, counts = np.zeros(0), np.zeros(0, int)
        return cls(np.zeros((3, 0)), np.zeros((2, 0)), reals, reals, reals, reals, reals > 0, counts, counts, counts)

    def __len__(self) -> int:
        return self.basis.size

    def __getitem__(self, indices: np.ndarray) -> "Points":
        return Points(*(getattr(self, field.name).take(indices, axis=-1) for field in fields(self)))

    def __add__(self, other: "Points") -> "Points":
        return Points(*(np.concatenate([getattr(self, f.name), getattr(other, f.name)], axis=-1) for f in fields(self)))

    @property
    def worst_m(self) -> np.ndarray:
        return self.position_m[:2] + self.toward_m

    @property
    def margin_m(self) -> np.ndarray:
        """Never zero."""
        return np.hypot(*self.toward_m) + 1e-9

    @property
    def seen(self) -> np.ndarray:
        return self.basis == Basis.SEEN


def sighted(evidence: Evidence, closing_m_s: np.ndarray, fix: Fix) -> Points:
    rows, columns = _outline(evidence)
    directions, closing = evidence.directions(columns, rows), closing_m_s[columns]
    depth, worst = evidence.depth_m[rows, columns], evidence.worst_depth_m[rows, columns]
    return Points(
        position_m=from_body(evidence.origin_m[:, None] + directions * depth, fix.pose),
        toward_m=turned(directions[:2] * (worst - depth), fix.pose[2]),
        depth_m=depth,
        walked_m=np.full(depth.size, fix.walked_m),
        expires_s=np.where(closing > 0, fix.stamp_s + MOVING_S, np.inf),
        closing_m_s=closing,
        moving=closing > 0,
        basis=evidence.basis[rows, columns],
        sightings=np.ones(depth.size, int),
        doubts=np.zeros(depth.size),
    )


def _outline(evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """The obstacle cells worth keeping: in each column, the nearest at the camera's height, and any that jut beyond it.

    Points at that height stay in view to the last, so they go on being measured more closely. A seen cell can stand
    for an inferred one, but not the other way round.
    """
    rows, columns = np.nonzero(evidence.obstacle)
    seen, disparity = (
        evidence.basis[rows, columns] == Basis.SEEN,
        evidence.disparity_at_1m_px / evidence.depth_m[rows, columns],
    )
    layer = np.rint((evidence.height_m[rows, columns] - evidence.origin_m[2]) / LAYER_M).astype(int)
    rank = 2 * np.abs(layer) + (layer > 0)
    best = np.zeros((2, rank.max(initial=0) + 2, evidence.obstacle.shape[1]), disparity.dtype)
    np.maximum.at(best, (seen.view(np.uint8), rank + 1, columns), disparity)
    inner = np.maximum.accumulate(best, axis=1)
    rival = np.where(seen, inner[1, rank, columns], np.maximum(inner[0, rank, columns], inner[1, -1, columns]))
    kept = (disparity == best[seen.view(np.uint8), rank + 1, columns]) & (
        disparity > rival + np.maximum(1, JUT_M * disparity**2 / evidence.disparity_at_1m_px)
    )
    return rows[kept], columns[kept]


def remember(old: Points, new: Points, evidence: Evidence, closing_m_s: np.ndarray, fix: Fix) -> Points:
    plan, cells = _Plan(fix), evidence.locate(to_body(old.position_m, fix.pose))
    earlier = np.minimum(-plan.least(old, -old.sightings, at=new), _in_line(old, cells, new, evidence, fix))
    sightings = 1 + earlier.clip(0, FIRM).astype(int)
    expires_s = np.minimum(new.expires_s, np.where(sightings >= CONFIRMED, np.inf, fix.stamp_s + UNCONFIRMED_S))
    # A poor glimpse of a well-measured thing, as at the edge of the view, does not make it less certain.
    least_m = np.maximum(new.depth_m**2 / evidence.disparity_at_1m_px, LEAST_MARGIN_M)
    known_m = np.maximum(plan.least(old, np.where(old.sightings >= FIRM, old.margin_m, np.inf), at=new), least_m)
    toward_m = new.toward_m * np.where(new.seen, np.minimum(known_m / new.margin_m, 1), 1)
    new = replace(new, toward_m=toward_m, sightings=sightings, expires_s=expires_s)

    outdone = plan.least(new, np.where(new.seen, new.depth_m, np.inf), at=old) * CLOSER < old.depth_m
    doubts, hidden = _doubts(old, cells, plan.count(old) <= LONE_POINTS, outdone, evidence, closing_m_s)
    # What passes this close leaves the view while it is still in the way, so its trace is left to expire.
    doubts = np.where(old.moving & (cells[2] < PASSING_M), 0, doubts)
    # A closer look at the same spot of floor plan replaces the margin that it was given from afar.
    shrink = np.minimum(plan.least(new, new.margin_m, at=old) / old.margin_m, 1)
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
    beyond, inferred = (
        evidence.worst_depth_m.take(around).min(axis=0) > depth,
        in_view & (evidence.overrules.take(cell) > 0),
    )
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


def _neighbours(columns: int) -> np.ndarray:
    """The flat offsets of a cell's 3 x 3 block, as a column."""
    return (np.arange(-1, 2)[:, None] * columns + np.arange(-1, 2)).reshape(9, 1)


class _Plan:
    """A floor plan round the robot, for finding the points that stand near others."""

    SIZE = 2 * int(1.5 * RANGE_M / PLAN_CELL_M) + 4

    def __init__(self, fix: Fix) -> None:
        self._corner_m = np.array(fix.pose[:2])[:, None] - self.SIZE * PLAN_CELL_M / 2

    def least(self, points: Points, values: np.ndarray, at: Points) -> np.ndarray:
        """For each of `at`, the least value among `points` in its cell and the eight round it."""
        grid = np.full(self.SIZE**2, np.inf, np.float32)
        np.minimum.at(grid, self._cells(points), values.astype(np.float32))
        return grid.take(self._cells(at) + _neighbours(self.SIZE)).min(axis=0)

    def count(self, points: Points) -> np.ndarray:
        """For each point, how many stand in those nine cells."""
        cells = self._cells(points)
        return np.bincount(cells, minlength=self.SIZE**2).take(cells + _neighbours(self.SIZE)).sum(axis=0)

    def _cells(self, points: Points) -> np.ndarray:
        cells = ((points.position_m[:2] - self._corner_m) / PLAN_CELL_M).astype(int)
        x, y = np.minimum(np.maximum(cells, 1), self.SIZE - 2)
        return x * self.SIZE + y
