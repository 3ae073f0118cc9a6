"""Tells a far, plain band from a board that hangs between two near things. One frame shows both alike: a ceiling or a
two-toned wall, seen through a doorway, ends where the jambs do.

But a near thing owns its level edges, and those move away from the horizon as the robot walks up to it. So a band with
an edge that stays is far.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from onboard.kernels.level_edges import strip
from onboard.perception.overhangs import SLOPE_NOISE, STEP_M
from onboard.safety.evidence import PIT, RANGE_M, Evidence
from onboard.safety.frames import Pose, relative, wrap

EDGE_GREY = 8
"""As the survey has it."""
KEPT_M, SAME_WAY_RAD = 1.3, 0.3
"""Views from so far back are compared, on nearly one heading. Such a turn lowers an edge by a twentieth."""
DEEPEST_M = 1.2
"""Of a table. An edge that is up to this far behind a band's ends may be the back of its underside."""


@dataclass(frozen=True)
class _Profile:
    """The middle of a view, from its bottom row up."""

    pose: Pose
    slopes: np.ndarray
    grey: np.ndarray

    def at(self, slopes: np.ndarray) -> np.ndarray:
        return np.interp(slopes, self.slopes, self.grey)

    def edges(self) -> np.ndarray:
        """Their slopes. The row that an edge cuts shares out its step."""
        between, found = (self.slopes[:-1] + self.slopes[1:]) / 2, []
        for steps in (np.diff(self.grey).clip(0), np.diff(-self.grey).clip(0)):  # A thin line has one of each.
            sizes = np.concatenate([[0], steps[:-1] + steps[1:], [0]])
            (at,) = np.nonzero((sizes[1:-1] > np.maximum(sizes[:-2], EDGE_GREY)) & (sizes[1:-1] >= sizes[2:]))
            found.append((steps[at] * between[at] + steps[at + 1] * between[at + 1]) / sizes[at + 1])
        return np.sort(np.concatenate(found))


class Backdrops:
    def __init__(self) -> None:
        self._track: deque[_Profile] = deque(maxlen=64)

    def lifted(self, evidence: Evidence, pose: Pose) -> Evidence:
        """The same, but that a band which is shown to be far no longer hangs."""
        rows, columns = evidence.ends.shape
        middle = evidence.ends[::-1, strip(columns)]
        forward, _, up = evidence.directions(np.array([(columns - 1) / 2]), np.arange(rows)[::-1])
        now = _Profile(pose, up / forward, middle["grey"].mean(axis=1))
        while self._track and math.dist(self._track[0].pose[:2], pose[:2]) > KEPT_M:
            self._track.popleft()
        if not self._track or math.dist(self._track[-1].pose[:2], pose[:2]) >= STEP_M:
            self._track.append(now)
        if rows < 3 or not (hung := middle["bar"].mean(axis=1) > 0.5).any():
            return evidence
        depth_m, far, kept = middle["depth_m"][:, middle.shape[1] // 2], [], []
        for low, high in pairwise([-np.inf, *now.edges().tolist(), np.inf]):
            band = (low < now.slopes) & (now.slopes < high)
            if (inside := hung & band).any():
                hung_m, eye_m = float(np.median(depth_m[inside])), float(evidence.origin_m[2])
                if any(self._is_far(now, edge, hung_m, eye_m) for edge in (low, high) if np.isfinite(edge)):
                    far.append((low, high, float(np.median(now.grey[inside]))))
                elif 2 * inside.sum() >= band.sum():
                    kept.append((low, high))
        return _without(evidence, far, kept) if far else evidence

    def _is_far(self, now: _Profile, slope: float, hung_m: float, eye_m: float) -> bool:
        """Most of the earlier views that can tell must have had this edge where a far one would have been."""
        floor_m = eye_m / -slope if slope < 0 else np.inf
        far_m = max(2 * hung_m, min(hung_m + DEEPEST_M, 0.75 * floor_m))  # An edge on the floor is no thing's.
        round_it = np.linspace(-1.5, 1.5, 4) * (now.slopes[1] - now.slopes[0])
        look, side, votes = np.diff(now.at(slope + round_it)), np.sign(slope), []
        earlier = [then for then in self._track if abs(wrap(now.pose[2] - then.pose[2])) < SAME_WAY_RAD]
        for then in earlier[:: 1 + len(earlier) // 5]:
            walked_m = max(-relative(then.pose, now.pose)[0], 0)
            near, split = (abs(slope) * depth_m / (depth_m + walked_m) for depth_m in (hung_m, far_m))
            if split - near < 2 * SLOPE_NOISE:
                continue
            tried = np.arange(near - 3 * SLOPE_NOISE, abs(slope) + 3 * SLOPE_NOISE, SLOPE_NOISE / 4)
            misfits = np.square(np.diff(then.at(side * tried[:, None] + round_it)) - look).sum(axis=1) / (
                look @ look + 1
            )
            alone = misfits[tried < near + SLOPE_NOISE / 2].min() > 2 * misfits.min()  # Slats fit in many places.
            votes.append(tried[misfits.argmin()] > split and misfits.min() < 0.5 and alone)
        return 2 * sum(votes) > len(votes)


def _without(evidence: Evidence, bands: list[tuple[float, float, float]], kept: list[tuple[float, float]]) -> Evidence:
    """Each band has its lower and upper slope, and its brightness. Its edges blur into the rows beside it, but those
    of a band that is kept stay as they are."""
    ends, columns = evidence.ends.copy(), evidence.columns.copy()
    rows, across = np.indices(ends.shape).reshape(2, -1)
    forward, _, up = evidence.directions(across, rows).reshape(3, *ends.shape)
    slopes, row, far = up / forward, abs(evidence.rays[2, 1]), np.zeros(ends.shape, bool)
    near = ends["seen"] & (ends["depth_m"] < RANGE_M / 2)
    blank = ~(ends["seen"] | ends["glass"] | ends["ground"]) & (ends["layer"] != PIT)
    hung = blank & (ends["bar"] | ((ends["layer"] < 0) & (slopes > 0)))  # The second are over the height band.
    for low, high in kept:
        blank &= (slopes < low) | (slopes > high)
    for low, high, grey in bands:
        inside = np.minimum(slopes - low, high - slopes) / row
        pieces = np.cumsum(2 * (near & (inside > -1)).sum(axis=0) > (inside > -1).sum(axis=0))
        between = pieces == pieces[columns.size // 2]  # The near things to each side of the middle.
        alike = np.abs(ends["grey"] - np.float32(grey)) <= EDGE_GREY + grey / 8
        far |= between & (((np.abs(inside) < 2) & blank) | ((inside > 0) & alike & hung))
        ends["shows_bars"] |= between & (inside > -4)  # What is matched beside it is not carried over a near thing.
    for name, value in {"depth_m": RANGE_M, "worst_m": RANGE_M, "sure_from_m": 0, "layer": -1, "bar": False}.items():
        ends[name][far] = value
    changed = far.any(axis=0)
    for name in ("depth_m", "worst_m"):
        columns[name][changed] = np.where(ends["layer"] > 0, ends[name], np.inf).min(axis=0)[changed]
    columns["free_m"] = np.minimum(
        columns["free_but_bars_m"], np.where(ends["bar"], ends["worst_m"], np.inf).min(axis=0)
    )
    return replace(evidence, ends=ends, columns=columns)
