"""Places a plain bar whose ends are out of view. Stereo cannot, but its top edge rises as the robot nears it.

An edge that is h above the cameras and z ahead has the slope h / z. So the inverse slope falls in a straight line with
the distance walked, and reaches zero under the edge.
"""

from collections import deque
from dataclasses import dataclass, replace

import cv2
import numpy as np

from onboard.safety.evidence import LAYERS, Evidence
from onboard.safety.frames import Pose, relative
from onboard.safety.settings import SafetySettings

STRIP_CELLS = 9
LEAST_SLOPE, SLOPE_NOISE = 0.05, 0.01
"""The second is what the gait and the attitude's noise leave."""
SIGHTINGS, STEP_M, STRAIGHT_RAD = 5, 0.03, 0.15
"""It takes so many sightings, so far apart, on one heading."""
RANGE_M, DOUBT = 1.3, 0.15
"""The second is the share by which the depth may be off. A point that is too near would rise off the bar."""


@dataclass(frozen=True)
class _Band:
    """For each column."""

    rows: np.ndarray
    """Of the band's top edge."""
    cells: np.ndarray
    """Its upper half. The rest may be its underside, which is farther off."""
    found: np.ndarray


def _band(evidence: Evidence) -> _Band | None:
    """The lowest blank stretch of each column that is above the horizon, and has matches above and below it."""
    ends, (height, width) = evidence.ends, evidence.ends.shape
    horizon = int(
        np.clip(
            -(evidence.rays[2, 0] * width / 2 + evidence.rays[2, 2] - LEAST_SLOPE) / evidence.rays[2, 1], 0, height - 1
        )
    )
    far = ends["seen"][: horizon + 1] & (ends["depth_m"][: horizon + 1] > RANGE_M)
    share = cv2.blur((~ends["seen"][: horizon + 1]).astype(np.float32), (STRIP_CELLS, 1))
    if not (blank := share > 0.5)[:, width // 2].any():
        return None
    rows = np.arange(len(blank))[:, None]
    bottom = np.where(blank, rows, -1).max(axis=0)
    top = np.where(~blank & (rows < bottom), rows, -1).max(axis=0)
    # The matching window carries the background half a cell into the band.
    edge = top + 1 - np.where((rows == top) | (rows == top + 1), share, 0).sum(axis=0)
    found = (top >= 1) & far[(top - 1).clip(0), np.arange(width)]
    return _Band(edge, (rows > edge) & (rows <= (edge + bottom) / 2 + 1), found)


class Overhangs:
    def __init__(self, settings: SafetySettings) -> None:
        self._settings = settings
        self._track: deque[tuple[Pose, float]] = deque(maxlen=4 * SIGHTINGS)

    def placed(self, evidence: Evidence, pose: Pose) -> Evidence:
        band, width = _band(evidence), evidence.ends.shape[1]
        middle = np.s_[max(width // 2 - STRIP_CELLS, 0) : width // 2 + STRIP_CELLS]
        if band is None or band.found[middle].mean() < 0.7:
            return evidence
        forward, _, up = evidence.directions(np.arange(width), band.rows)
        slopes = up / forward
        slope = float(np.median(slopes[middle][band.found[middle]]))
        if (ahead_m := self._ahead_m(pose, slope)) is None:
            return evidence
        # The edge is level, so its slope in each column gives its depth there.
        joined = band.found & (np.abs(slopes - slope) < slope / 3)
        depth_m = ahead_m * slope / np.where(joined, up, 1)
        rises = evidence.rays[2, 0] * np.arange(width) + evidence.rays[2, 1] * np.arange(len(band.cells))[:, None]
        above_m = evidence.origin_m[2] + (rises + evidence.rays[2, 2]) * depth_m - self._settings.lowest_m
        layers = 1 + np.floor(above_m * LAYERS / (self._settings.highest_m - self._settings.lowest_m))
        y, x = np.nonzero(
            band.cells & joined & (layers >= 1) & (layers <= LAYERS) & (evidence.ends["layer"][: len(layers)] < 0)
        )
        ends = evidence.ends.copy()
        values = {
            "depth_m": (1 + DOUBT) * depth_m[x],
            "worst_m": (1 - DOUBT) * depth_m[x],
            "layer": layers[y, x],
            "bar": True,
            "seen": False,
        }
        for name, value in values.items():
            ends[name][y, x] = value
        return replace(evidence, ends=ends)

    def _ahead_m(self, pose: Pose, slope: float) -> float | None:
        while self._track and not _on_the_way(self._track[0][0], pose):
            self._track.popleft()
        if not self._track or relative(pose, self._track[-1][0])[0] >= STEP_M:
            self._track.append((pose, slope))
        for count in (len(self._track), 2 * SIGHTINGS):  # The older sightings may be of another edge.
            if len(recent := list(self._track)[-count:]) < SIGHTINGS:
                return None
            behind_m, slopes = np.transpose([(-relative(then, pose)[0], seen) for then, seen in recent])
            # slope * (z + behind) = h, for each sighting.
            spread = slopes - slopes.mean()
            if spread.std() < SLOPE_NOISE:
                continue
            ahead_m = -float(spread @ (slopes * behind_m) / (spread @ spread))
            if 0.2 < ahead_m < RANGE_M:
                fitted = np.mean(slopes * (ahead_m + behind_m)) / (ahead_m + behind_m)
                if (slopes - fitted).std() < min(SLOPE_NOISE, spread.std() / 3) and abs(
                    slope - fitted[-1]
                ) < 3 * SLOPE_NOISE:
                    return ahead_m
        return None


def _on_the_way(then: Pose, now: Pose) -> bool:
    ahead_m, _, turn_rad = relative(now, then)
    return -STEP_M < ahead_m < RANGE_M and abs(turn_rad) < STRAIGHT_RAD
