"""Places a plain bar whose ends are out of view. Stereo cannot, but its edges rise as the robot nears it.

An edge that is h above the cameras and z ahead has the slope h / z. So the inverse slope falls in a straight line with
the distance walked, and reaches zero under the edge.
"""

from collections import deque
from dataclasses import replace
from statistics import median

import numpy as np

from onboard.kernels.host import HostLauncher
from onboard.kernels.level_edges import is_placed, level_edges, strip
from onboard.safety.evidence import LAYERS, Evidence
from onboard.safety.frames import Pose, relative
from onboard.safety.settings import SafetySettings

LEAST_SLOPE, RANGE_M = 0.05, 1.3
"""A lower or farther edge rises too little to be placed."""
SLOPE_NOISE, BOB_M = 0.01, 0.01
"""What the attitude's noise leaves, and how far a trot lifts the cameras, which tells more as the edge nears."""
SIGHTINGS, STEP_M, STRAIGHT_RAD = 5, 0.03, 0.15
"""It takes so many sightings, so far apart, on one heading."""
RISE_DEVIATIONS = 5
"""Of the rise that noise gives. A trot's bob can pass for less."""
DOUBT = 0.15
"""The share by which the depth may be off. A point that is too near would rise off the bar."""
DEEPEST_M = 0.5
"""Of a shelf, from front to back."""
MOST_TRACKS, NEAREST_M = 12, 0.35
"""The second is about where the robot stops."""


class Overhangs:
    def __init__(self, settings: SafetySettings, host: HostLauncher | None = None) -> None:
        self._settings, self._host = settings, host or HostLauncher(threads=1)
        self._tracks: list[_Track] = []
        """The one that was seen last comes first."""

    def edges(self, evidence: Evidence) -> np.ndarray:
        """A row of CROSSING for each level edge above the horizon."""
        (height, width), rises = evidence.ends.shape, evidence.rays[2]
        horizon = int(min(max(-(rises[0] * width / 2 + rises[2] - LEAST_SLOPE) / rises[1], 0), height - 1))
        return level_edges(self._host, evidence.ends[: horizon + 2], RANGE_M)

    def placed(self, evidence: Evidence, pose: Pose) -> Evidence:
        surveyed, width, waiting = evidence.ends, evidence.ends.shape[1], self._tracks
        taken: list[_Track] = []
        for edge in self.edges(evidence):
            forward, _, up = evidence.directions(np.arange(width), edge["row"])
            kind, slopes = int(edge["kind"][0]), up / forward
            slope = median(slopes[strip(width)][edge["found"][strip(width)]].tolist())
            track = min(waiting, key=lambda each: each.misfit(kind, pose, slope), default=None)
            track = track if track and track.misfit(kind, pose, slope) < 1 else _Track(kind)
            waiting, taken = [each for each in waiting if each is not track], [*taken, track]
            if (ahead_m := track.ahead_m(pose, slope)) is not None:
                # The edge is level, so its slope in each column gives its depth there.
                edge["found"] &= np.abs(slopes - slope) < slope / 3
                if not is_placed(self._host, surveyed, RANGE_M, edge):
                    evidence = self._with_bar(evidence, edge, ahead_m * slope / np.where(edge["found"], up, 1))
        self._tracks = (taken + waiting)[:MOST_TRACKS]
        return evidence

    def _with_bar(self, evidence: Evidence, edge: np.ndarray, edge_m: np.ndarray) -> Evidence:
        ends, columns = evidence.ends.copy(), np.arange(len(edge))
        rows = np.arange(min(int(edge["end"].max()), len(ends)))[:, None]
        rises = evidence.rays[2, 0] * columns + evidence.rays[2, 1] * rows + evidence.rays[2, 2]
        # With something farther below it, the edge may be the back of an underside, which comes toward the robot.
        row = np.rint(edge["row"]).astype(int).clip(0)
        level_m = edge_m * rises[row.clip(max=len(rows) - 1), columns] / np.maximum(rises, LEAST_SLOPE)
        below_m = ends["depth_m"][np.minimum(row + 2, len(ends) - 1), columns]
        under = (edge["over"] <= rows) & (rows < edge["over_end"]) & ~ends["seen"][: len(rows)]
        under &= (below_m > edge_m + DEEPEST_M) & (level_m > edge_m - DEEPEST_M)
        cells, depth_m = (edge["first"] <= rows) & (rows < edge["end"]) | under, np.where(under, level_m, edge_m)
        above_m = evidence.origin_m[2] + rises * depth_m - self._settings.lowest_m
        layers = 1 + np.floor(above_m * LAYERS / (self._settings.highest_m - self._settings.lowest_m))
        # The survey places a surface better, even just over the band or beside an outline, where it raises nothing.
        surveyed_m = ends["worst_m"][: len(rows)]
        taken = (surveyed_m > 0) & (surveyed_m < (1 + 2 * DOUBT) * depth_m)
        taken |= ends["glass"][: len(rows)]  # What is seen through a pane is far, however blank its rays are.
        at = np.nonzero(cells & edge["found"] & (layers >= 1) & (layers <= LAYERS) & ~taken)
        values = {"depth_m": (1 + DOUBT) * depth_m[at], "worst_m": (1 - DOUBT) * depth_m[at], "layer": layers[at]}
        for name, value in (values | {"bar": True, "shaped": True, "seen": False}).items():
            ends[name][at] = value
        return replace(evidence, ends=ends)


class _Track:
    """One edge's slope from each place."""

    def __init__(self, kind: int) -> None:
        self._kind = kind
        self._track: deque[tuple[Pose, float]] = deque(maxlen=4 * SIGHTINGS)

    def misfit(self, kind: int, pose: Pose, slope: float) -> float:
        """Under 1 if this may be the same edge. It rises fastest when it is at the barrier."""
        then, last = self._track[-1]
        if kind != self._kind or not _on_the_way(then, pose):
            return np.inf
        most_rise = max(relative(pose, then)[0], 0) * last / NEAREST_M
        return abs(slope - last - most_rise / 2) / (most_rise / 2 + 3 * SLOPE_NOISE)

    def ahead_m(self, pose: Pose, slope: float) -> float | None:
        while self._track and not _on_the_way(self._track[0][0], pose):
            self._track.popleft()
        if not self._track or relative(pose, self._track[-1][0])[0] >= STEP_M:
            self._track.append((pose, slope))
        for count in (len(self._track), 2 * SIGHTINGS):  # The older sightings may be of another edge.
            if len(recent := list(self._track)[-count:]) < SIGHTINGS:
                return None
            behind_m, slopes = np.transpose([(-relative(then, pose)[0], seen) for then, seen in recent])
            # slope * (z + behind) = h, for each sighting.
            walked_m = behind_m.mean() - behind_m  # To weigh by the noisy slopes would bring the edge too near.
            if walked_m @ slopes <= RISE_DEVIATIONS * SLOPE_NOISE * np.linalg.norm(walked_m):
                continue
            ahead_m = -float(walked_m @ (slopes * behind_m) / (walked_m @ slopes))
            if NEAREST_M / 2 < ahead_m < RANGE_M:
                fitted = np.mean(slopes * (ahead_m + behind_m)) / (ahead_m + behind_m)
                noise = np.hypot(SLOPE_NOISE, BOB_M / (ahead_m + behind_m))
                if (slopes - fitted).std() < min(noise.mean(), slopes.std() / 3) and abs(
                    slope - fitted[-1]
                ) < 3 * noise[-1]:
                    return ahead_m
        return None


def _on_the_way(then: Pose, now: Pose) -> bool:
    ahead_m, _, turn_rad = relative(now, then)
    return -STEP_M < ahead_m < RANGE_M and abs(turn_rad) < STRAIGHT_RAD
