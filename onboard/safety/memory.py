"""Obstacle points that outlast the frames that showed them, in the odometer's frame."""

from dataclasses import dataclass, fields, replace

import numpy as np

from onboard.safety.evidence import RANGE_M, Evidence
from onboard.safety.frames import from_body, to_body, turned
from onboard.safety.free_space import KEEP_M
from onboard.safety.odometer import Fix

MAX_POINTS = 4000
LAYER_M = 0.1
VOXEL_M = 0.02
PLAN_CELL_M = 0.04
PROOFS = 3
"""How many more frames must see through a point than have hit it since, before it goes."""
UNCONFIRMED_S, MOVING_S = 0.6, 1.0
"""How long a point lasts if only one frame showed anything there, and if it belongs to a moving thing."""


@dataclass(frozen=True)
class Points:
    """Every field has one column for each point."""

    position_m: np.ndarray
    """3 x N, as measured."""
    toward_m: np.ndarray
    """3 x N, from there to the worst case, which lies toward the camera that saw it."""
    walked_m: np.ndarray
    """Fix.walked_m when it was seen."""
    expires_s: np.ndarray
    closing_m_s: np.ndarray
    seen: np.ndarray
    """False if it was only inferred."""
    doubts: np.ndarray

    @classmethod
    def none(cls) -> "Points":
        return cls(np.zeros((3, 0)), np.zeros((3, 0)), *np.zeros((3, 0)), np.zeros(0, bool), np.zeros(0))

    def __len__(self) -> int:
        return self.seen.size

    def __getitem__(self, which: np.ndarray) -> "Points":
        return Points(*(getattr(self, field.name)[..., which] for field in fields(self)))

    def __add__(self, other: "Points") -> "Points":
        return Points(*(np.concatenate([getattr(self, f.name), getattr(other, f.name)], axis=-1) for f in fields(self)))

    @property
    def worst_m(self) -> np.ndarray:
        return self.position_m[:2] + self.toward_m[:2]


def sighted(evidence: Evidence, closing_m_s: np.ndarray, fix: Fix) -> Points:
    """The nearest obstacle cell in each layer of each column. Seen and inferred cells are taken apart."""
    rows, columns = np.nonzero(evidence.obstacle)
    seen, worst = evidence.seen[rows, columns], evidence.worst_depth_m[rows, columns]
    layer = (evidence.height_m[rows, columns] / LAYER_M).astype(int)
    order = np.argsort(worst, kind="stable")
    first = order[np.unique(((layer * evidence.seen.shape[1] + columns) * 2 + seen)[order], return_index=True)[1]]
    rows, columns, seen, worst = rows[first], columns[first], seen[first], worst[first]
    directions, depth, closing = evidence.directions(columns, rows), evidence.depth_m[rows, columns], closing_m_s[columns]
    return Points(
        position_m=from_body(evidence.origin_m[:, None] + directions * depth, fix.pose),
        toward_m=turned(directions * (worst - depth), fix.pose[2]),
        walked_m=np.full(depth.size, fix.walked_m),
        expires_s=np.where(closing > 0, fix.stamp_s + MOVING_S, np.inf),
        closing_m_s=closing,
        seen=seen,
        doubts=np.zeros(depth.size),
    )


def remember(old: Points, new: Points, evidence: Evidence, fix: Fix) -> Points:
    plan = _Plan(fix)
    confirmed = np.isfinite(plan.least(old, np.zeros(len(old)), at=new))
    new = replace(new, expires_s=np.where(confirmed, new.expires_s, fix.stamp_s + UNCONFIRMED_S))

    old = _not_disproved(old[(old.expires_s >= fix.stamp_s) & (old.walked_m >= fix.walked_m - KEEP_M - 1)], evidence, fix)
    # A closer look at the same spot of floor plan replaces the margin that it was given from afar.
    sharp, margin_m = new[new.seen], np.hypot(*old.toward_m[:2]) + 1e-9
    shrink = np.minimum(plan.least(sharp, np.hypot(*sharp.toward_m[:2]), at=old) / margin_m, 1)
    points = new + replace(old, toward_m=old.toward_m * shrink, closing_m_s=np.zeros(len(old)))

    distance_m = np.hypot(points.position_m[0] - fix.pose[0], points.position_m[1] - fix.pose[1])
    # The newest point of each voxel stays, but one that is fleeting or inferred never displaces one that is not.
    voxel = np.floor(points.position_m / [[VOXEL_M], [VOXEL_M], [LAYER_M]]).astype(np.int64)
    key = ((voxel[0] << 24) + voxel[1] << 8) + voxel[2] << 2
    kept = np.unique(key + 2 * points.seen + np.isfinite(points.expires_s), return_index=True)[1]
    kept = kept[distance_m[kept] <= 1.5 * RANGE_M]
    if kept.size > MAX_POINTS:
        kept = kept[np.argpartition(distance_m[kept], MAX_POINTS)[:MAX_POINTS]]
    return points[kept]


def _not_disproved(points: Points, evidence: Evidence, fix: Fix) -> Points:
    """A place is seen through when all the cells round it, at its own height, put the worst case beyond it."""
    rows, columns = evidence.seen.shape
    nearest_m = _least_around(evidence.worst_depth_m)
    trusted, bracketed, seen, depth_m = (
        np.pad(grid, 1) for grid in (evidence.trusted, evidence.bracketed, evidence.seen, evidence.depth_m)
    )

    def look(at_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        column, row, depth = evidence.locate(to_body(at_m, fix.pose))
        cell = np.clip(row + 1, 0, rows + 1), np.clip(column + 1, 0, columns + 1)
        through = (nearest_m[cell] > depth) & np.where(points.seen, trusted[cell], bracketed[cell])
        return through, seen[cell] & (np.abs(depth_m[cell] - depth) < VOXEL_M)

    through, hit = look(points.position_m)
    doubts = np.where(hit, 0, points.doubts + through)
    toward_m = points.toward_m * np.where(look(points.position_m + points.toward_m)[0], 0.5, 1)
    # What was fleeting or inferred needs no second proof.
    needed = np.where(points.seen & np.isinf(points.expires_s), PROOFS, 1)
    return replace(points, doubts=doubts, toward_m=toward_m)[doubts < needed]


def _least_around(grid: np.ndarray) -> np.ndarray:
    """Over 3 x 3 cells, with a border of one cell. Outside the view nothing is known, which counts as zero."""
    padded = np.pad(grid, 2)
    padded = np.minimum(np.minimum(padded[:-2], padded[1:-1]), padded[2:])
    return np.minimum(np.minimum(padded[:, :-2], padded[:, 1:-1]), padded[:, 2:])


class _Plan:
    """A floor plan round the robot, for finding the points that stand near others."""

    SIZE = 2 * int(1.5 * RANGE_M / PLAN_CELL_M) + 4

    def __init__(self, fix: Fix) -> None:
        self._corner_m = np.array(fix.pose[:2])[:, None] - self.SIZE * PLAN_CELL_M / 2

    def least(self, points: Points, values: np.ndarray, at: Points) -> np.ndarray:
        """For each of `at`, the least value among `points` in its cell and the eight round it."""
        grid = np.full(self.SIZE**2, np.inf, np.float32)
        np.minimum.at(grid, self._cells(points), values.astype(np.float32))
        around = (np.arange(-1, 2)[:, None] * self.SIZE + np.arange(-1, 2)).reshape(9, 1)
        return grid[self._cells(at) + around].min(axis=0)

    def _cells(self, points: Points) -> np.ndarray:
        x, y = ((points.position_m[:2] - self._corner_m) / PLAN_CELL_M).astype(int).clip(1, self.SIZE - 2)
        return x * self.SIZE + y
