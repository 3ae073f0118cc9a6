"""Obstacle points in the odometer's frame, and those that one frame gives."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from onboard.safety.evidence import Basis, Evidence
from onboard.safety.frames import from_body, turned
from onboard.safety.odometer import Fix

LAYER_M = 0.1
JUT_M = 0.015
MOVING_S = 1.0
"""How long a point on a moving thing lasts."""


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

    @cached_property
    def margin_m(self) -> np.ndarray:
        """Never zero."""
        return np.hypot(*self.toward_m) + 1e-9

    @cached_property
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
