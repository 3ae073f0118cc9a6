"""Tells a far ceiling or sky from a plain table top. Between two near things, one frame shows both alike: a blank that
hangs from the top of the view. But a near blank's lower edge rises as the robot walks up to it, and a far one's does not.
"""

from collections import deque
from dataclasses import replace
from itertools import islice
from statistics import median

import numpy as np

from onboard.kernels.level_edges import strip
from onboard.perception.overhangs import SIGHTINGS, SLOPE_NOISE, STEP_M, on_the_way
from onboard.safety.evidence import RANGE_M, Evidence
from onboard.safety.frames import Pose, relative

TELLING_RISE = 5 * SLOPE_NOISE
"""Nearly three rows of cells. An edge is far if it rose by under half of that, when a near one would have by more."""


class Ceilings:
    def __init__(self) -> None:
        self._track: deque[tuple[Pose, float]] = deque(maxlen=64)
        """The lower edge's slope from each place."""

    def lifted(self, evidence: Evidence, pose: Pose) -> Evidence:
        """The same, but that a blank which is shown to be far no longer hangs."""
        rows, width = evidence.columns["lid_rows"], evidence.columns.size
        hung = np.flatnonzero(rows[strip(width)]) + strip(width).start
        if 2 * hung.size <= rows[strip(width)].size:
            return evidence
        forward, _, up = evidence.directions(np.arange(width), rows - 0.5)
        slopes = up / forward
        slope, depth_m = median(slopes[hung].tolist()), median(evidence.ends["depth_m"][rows[hung] - 1, hung].tolist())
        if not self._is_far(pose, slope, depth_m):
            return evidence
        return _without_lid(evidence, (rows > 0) & (np.abs(slopes - slope) < TELLING_RISE))

    def _is_far(self, pose: Pose, slope: float, depth_m: float) -> bool:
        while self._track and not on_the_way(self._track[0][0], pose):
            self._track.popleft()
        if not self._track or relative(pose, self._track[-1][0])[0] >= STEP_M:
            self._track.append((pose, slope))

        def rise(then: Pose, ahead_m: float) -> float:
            walked_m = max(relative(pose, then)[0], 0)
            return slope * walked_m / (ahead_m + walked_m)

        # The edge may be the back of a deep table's underside, so it must be beyond the map too.
        if median(earlier + rise(then, RANGE_M) for then, earlier in islice(self._track, SIGHTINGS)) < slope:
            return False
        for then, earlier in reversed(self._track):  # It may have been moving away, and have stopped.
            if (near := rise(then, depth_m)) > TELLING_RISE:
                return abs(slope - earlier) < near / 2
        return False


def _without_lid(evidence: Evidence, chosen: np.ndarray) -> Evidence:
    ends, columns = evidence.ends.copy(), evidence.columns.copy()
    lid = (np.arange(len(ends))[:, None] < columns["lid_rows"] * chosen) & ~ends["glass"]
    far = {"depth_m": RANGE_M, "worst_m": RANGE_M, "sure_from_m": 0, "layer": -1, "shows_bars": True, "bar": False}
    for name, value in far.items():
        ends[name][lid] = value
    for name in ("depth_m", "worst_m"):
        columns[name][chosen] = np.where(ends["layer"] > 0, ends[name], np.inf).min(axis=0)[chosen]
    columns["free_m"][chosen] = columns["free_under_m"][chosen]
    return replace(evidence, ends=ends, columns=columns)
