"""Labels with no truth: a nearer frame measures things better, and odometry carries that back to an earlier one.

Odometry gives the distance walked well enough, but not where a point lands to a pixel. Tracked corners mend that. A
point that then looks unlike the earlier view has moved or was hidden, and gives no label.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from onboard.kernels.elas import SIXTEENTHS
from onboard.perception.sample import Sample
from onboard.rig import Rig
from onboard.safety.frames import Pose, from_body, turned

LEAST_WALK_M, LONGEST_S = 0.2, 4.0
"""Between the two frames."""
NEARER = 1.15, 2.0
"""How many times as near a point must have come. Much nearer, it no longer looks the same."""
TRACKS, MIN_TRACKS, TRACK_PX = 80, 20, 1.0
UNLIKE_GREY = 8
MIN_LABELS = 100
LEAST_OFFSET_PX = 0.5
"""Errors of odometry can pass for less."""
CHECK_EVERY_S = 0.5
WIDENING_SHARE, WITNESSES, MOST_EXTRA_PX = 0.9, 3, 4
"""The bound is widened until it covers this share in any of the last few checks. Labels err too often to ask more."""


@dataclass(frozen=True)
class Labels:
    """Of pixels of the earlier frame."""

    rows: np.ndarray
    columns: np.ndarray
    disparity_px: np.ndarray


def to_world(rig: Rig, pose: Pose, attitude: tuple[float, float]) -> np.ndarray:
    """As `Fused.to_world`."""
    origin_m, rays = rig.placement(attitude)
    matrix = np.zeros((4, 4))
    matrix[:3, (0, 1, 3)] = turned(rays, pose[2]) * rig.disparity_at_1m_px
    matrix[:3, 2], matrix[3, 2] = from_body(origin_m, pose), 1
    return matrix


def partner(later: Sample, earlier: Iterable[Sample]) -> Sample | None:
    """The first of these that `later` may label."""
    if later.fused is None or (here := later.fused.to_world) is None:
        return None
    height, width = later.left.shape
    for sample in earlier:
        there = sample.fused.to_world if sample.fused and sample.left.shape == (height, width) else None
        if there is not None and 0 < later.stamp_s - sample.stamp_s <= LONGEST_S:
            ahead = there[:3] @ (width / 2, height / 2, 0, 1)
            if (here - there)[:3, 2] @ ahead > LEAST_WALK_M * np.linalg.norm(ahead):
                return sample
    return None


def labels(earlier: Sample, later: Sample, stride: int = 2) -> Labels | None:
    """From every `stride`th pixel of the later frame. None if the two cannot be laid over each other."""
    assert earlier.fused and later.fused and earlier.fused.to_world is not None and later.fused.to_world is not None
    # The matching window carries a surface past its outline, so only points well inside one are used.
    seen, window = later.fused.seen, np.ones((7, 7), np.uint8)
    inside = (cv2.erode(seen, window) >= np.maximum(seen - 2, 1)) & (seen == later.disparity)
    y, x = (stride * index for index in np.nonzero(inside[::stride, ::stride]))
    points = np.array([x, y, later.fused.sixteenths[y, x] / SIXTEENTHS, np.ones(x.size)])
    back = np.linalg.lstsq(earlier.fused.to_world, later.fused.to_world, rcond=None)[0] @ points
    back /= np.maximum(back[3], 1e-6)
    usable = _within(back, seen.shape) & (points[2] < NEARER[1] * back[2])
    points, back = points[:, usable], back[:, usable]
    greys = [cv2.blur(sample.left, (3, 3)) for sample in (earlier, later)]
    if (shift := _shift(greys, points, back)) is None:
        return None
    back[:2] += shift
    usable = _within(back, seen.shape)
    (column, row), (x, y) = np.rint(back[:2, usable]).astype(int), points[:2, usable].astype(int)
    then, now = greys[0][row, column].astype(float), greys[1][y, x].astype(float)
    alike = np.abs(then - now * (then.sum() + 1) / (now.sum() + 1)) <= UNLIKE_GREY
    kept = alike & (points[2] > NEARER[0] * back[2])[usable]
    if np.count_nonzero(kept) < MIN_LABELS:
        return None
    row, column, then_px, now_px = row[kept], column[kept], back[2, usable][kept], points[2, usable][kept]
    return Labels(row, column, _without_offset(then_px, now_px, earlier.fused.sixteenths[row, column] / SIXTEENTHS))


def _without_offset(label_px: np.ndarray, nearer_px: np.ndarray, measured_px: np.ndarray) -> np.ndarray:
    """A camera that is knocked sideways takes one offset from every disparity, and all views agree on the result.

    Carried back, that offset shrinks with the square of the disparity. What is gone of it tells what is left.
    """
    left, same = (label_px / nearer_px) ** 2, np.abs(label_px - measured_px) < 2
    offset_px = np.median(((label_px - measured_px) / (1 - left))[same]) if same.sum() >= MIN_LABELS else 0.0
    return label_px + left * offset_px * (offset_px > LEAST_OFFSET_PX)


def _within(points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return (points[:2] >= 0).all(axis=0) & (points[0] <= shape[1] - 1) & (points[1] <= shape[0] - 1)


def _shift(greys: list[np.ndarray], points: np.ndarray, back: np.ndarray) -> np.ndarray | None:
    """How far from its reckoned place each point lies. A small error of pose makes that linear in these terms."""
    if back.shape[1] < TRACKS:
        return None
    chosen = np.linspace(0, back.shape[1] - 1, TRACKS).astype(int)
    start, guess = (each[:2, chosen].T.astype(np.float32, order="C") for each in (points, back))
    end, found, _ = cv2.calcOpticalFlowPyrLK(
        greys[1], greys[0], start, guess.copy(), winSize=(9, 9), maxLevel=1, flags=cv2.OPTFLOW_USE_INITIAL_FLOW
    )
    terms, shifts = back[:, chosen].T, end - guess
    fit = np.vstack([np.zeros((3, 2)), np.median(shifts, axis=0)])
    for tolerance in (3, 2, 1):
        if (
            np.count_nonzero(
                agree := (found.ravel() > 0) & (np.hypot(*(shifts - terms @ fit).T) < tolerance * TRACK_PX)
            )
            < MIN_TRACKS
        ):
            return None
        fit = np.linalg.lstsq(terms[agree], shifts[agree], rcond=None)[0]
    return fit.T @ back


class Audit:
    """Measures how much of what hindsight shows was covered, and widens a bound that falls short."""

    def __init__(self) -> None:
        self.coverage: float | None = None
        """At the last check."""
        self._kept: deque[tuple[Sample, np.ndarray]] = deque(maxlen=round(LONGEST_S / CHECK_EVERY_S))
        self._needs_px = deque([0] * WITNESSES, maxlen=WITNESSES)

    @property
    def extra_px(self) -> int:
        return min(self._needs_px)

    def add(self, sample: Sample, worst_px: np.ndarray) -> None:
        """`worst_px` is the model's own, with no extra."""
        if self._kept and 0 <= sample.stamp_s - self._kept[0][0].stamp_s < CHECK_EVERY_S:
            return
        earlier = partner(sample, (each for each, _ in self._kept))
        if earlier and (found := labels(earlier, sample, stride=5)):
            then_px = next(worst for each, worst in self._kept if each is earlier)
            short_px = np.ceil(found.disparity_px - 0.5) - then_px[found.rows, found.columns]
            self.coverage = float(np.mean(short_px <= self.extra_px))
            self._needs_px.append(int(np.clip(np.quantile(short_px, WIDENING_SHARE, method="lower"), 0, MOST_EXTRA_PX)))
        self._kept.appendleft((sample, worst_px))
