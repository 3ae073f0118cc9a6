"""The map: a grid of floor cells round the robot, each with a few layers of the height band.

Each ray of a frame raises the voxel that it ends in, and lowers those that it passes through before its worst case. A
voxel is occupied while it has evidence, and keeps one surface point with its margin. What three frames have shown
lasts until it is seen through; the rest is fleeting. A cell is free once a frame has seen past it, and unknown until
then. A voxel above or below the view follows the surface that it is flush with: it is refined with it, and goes with
it. kernels/src/grid_update.h does the updating.
"""

import numpy as np

from onboard.kernels.grid import FRAME, VOXEL
from onboard.kernels.host import HostLauncher
from onboard.safety.evidence import LAYERS, RANGE_M, Evidence
from onboard.safety.frames import from_body, turned
from onboard.safety.odometer import Fix
from onboard.safety.points import Points
from onboard.safety.settings import SafetySettings
from onboard.safety.surroundings import CELL_M

SLACK_M = 0.5
"""The grid is moved when the robot is this far from its middle."""
SIDE = 2 * round((RANGE_M + SLACK_M) / CELL_M)
LASTING, FULL = 3, 6
"""Frames of evidence that make a voxel last, and the most that it holds. A chance match seldom comes three times."""
FLEETING_S = 1.0
"""How long the rest is kept: time for someone who has just left the view to leave the path."""
LASTING_RANGE_M = 1.3
"""Farther sightings are too rough to keep. The space round them stays unknown."""
KEEP_M = 10.0
"""After this much walking, drift has made a sighting of free space worthless. Obstacles are kept a metre longer."""
NEVER = -1e9


class Grid:
    def __init__(self, settings: SafetySettings, host: HostLauncher, threads: int = 1) -> None:
        """`host` launches on one thread. With more `threads`, the others mark the floor while it updates the voxels."""
        self._settings, self._host, self._threads = settings, host, threads
        self._corner = np.full(2, -SIDE // 2)
        """In cells, from the odometer's origin. Voxels' points are held from here."""
        self._epoch_s: float | None = None
        """Times are held from here, since single precision is too coarse for a calendar's."""
        self.evidence = np.zeros((SIDE, SIDE, LAYERS + 1), np.uint8)
        self._found = np.empty(self.evidence.size + 1, np.int32)
        self._voxels = np.zeros(self.evidence.shape, VOXEL)
        self._voxels["gone_s"] = NEVER
        self._free_at_m = np.full((SIDE, SIDE), NEVER, np.float32)
        """Fix.walked_m when each cell was last seen empty or stood on."""
        self._dark = np.zeros((SIDE, SIDE), np.uint8)
        """The brightness of each cell that was last seen as a dark blank. Zero for the others."""
        self._now_s = 0.0

    @property
    def corner_m(self) -> np.ndarray:
        return self._corner * CELL_M

    def stand(self, fix: Fix) -> None:
        """Keeps the grid round the robot. What the robot stands on is free."""
        shift = np.rint(np.array(fix.pose[:2]) / CELL_M).astype(int) - SIDE // 2 - self._corner
        if np.abs(shift).max() * CELL_M > SLACK_M:
            self._move(shift)
        for disc in self._settings.discs:
            x, y = (from_body(np.array([disc.forward_m, 0.0]), fix.pose) - self.corner_m).tolist()
            reals = np.array([x / CELL_M, y / CELL_M, disc.radius_m / CELL_M, fix.walked_m], np.float32)
            self._host.prepare("mark_disc", SIDE, reals, self._free_at_m)()

    def update(self, evidence: Evidence, closing_m_s: np.ndarray, fix: Fix) -> None:
        frame, rays, columns = self._frame(evidence, fix), evidence.ends, evidence.columns.copy()
        columns["closing_m_s"] = closing_m_s
        planes = self.evidence, self._voxels, self._free_at_m, self._dark
        self._host.prepare("update_grid", 1, frame, rays, columns, *planes, self._threads)()

    def obstacles(self) -> Points:
        """In the odometer's frame."""
        self._host.prepare("list_obstacles", self.evidence.size, self.evidence, self._voxels, self._found)()
        count = int(self._found[0])
        places_m, motions, flags = np.empty((5, count)), np.empty((2, count), np.float32), np.empty((3, count), bool)
        arguments = self._found[1:], self._voxels, self.corner_m, places_m, motions, flags, LAYERS + 1
        self._host.prepare("read_points", count, *arguments)()
        return Points(places_m[:3], places_m[3:], *motions, *flags)

    def free(self, fix: Fix) -> np.ndarray:
        return self._free_at_m >= fix.walked_m - KEEP_M

    def frontier_m(self, free: np.ndarray) -> np.ndarray:
        """The middles of the other cells that touch these, 2 x N. The grid's own border counts as unknown."""
        self._host.prepare("list_frontier", SIDE, free, self._found)()
        cells = self._found[1 : 1 + 2 * self._found[0]].reshape(-1, 2).T
        return np.add(cells, 0.5, order="C") * CELL_M + self.corner_m[:, None]

    def _move(self, shift: np.ndarray) -> None:
        dx, dy = shift.clip(-SIDE, SIDE).tolist()
        old, new = (
            np.s_[max(x, 0) : SIDE + min(x, 0), max(y, 0) : SIDE + min(y, 0)] for x, y in ((dx, dy), (-dx, -dy))
        )
        just_gone = self._voxels["gone_s"][old][..., 0] > self._now_s - 2 * FLEETING_S
        held = np.nonzero((self.evidence[old] > 0) | just_gone)
        kept = self._voxels[old][held]
        kept["position_m"][:, :2] -= shift * CELL_M
        self._voxels["gone_s"], self._voxels[new][held] = NEVER, kept
        for plane, nothing in ((self.evidence, 0), (self._dark, 0), (self._free_at_m, NEVER)):
            values = plane[old].copy()
            plane[:], plane[new] = nothing, values
        self._corner += shift

    def _frame(self, evidence: Evidence, fix: Fix) -> np.ndarray:
        self._epoch_s = fix.stamp_s if self._epoch_s is None else self._epoch_s
        # Each frame has a time of its own, even if its stamp repeats or runs backwards.
        self._now_s = max(fix.stamp_s - self._epoch_s, self._now_s + max(1e-3, 3e-7 * self._now_s))
        self._epoch_s = fix.stamp_s - self._now_s
        origin_m, rays = (
            from_body(evidence.origin_m, fix.pose) - np.append(self.corner_m, 0),
            turned(evidence.rays, fix.pose[2]),
        )
        # The band leaves the view at this depth, so what is in it must have come to last before then.
        slopes = evidence.directions(np.zeros(2), np.array([0, len(evidence.ends)]))[2]
        lasting_m = max(LASTING_RANGE_M, 2 * evidence.origin_m[2] / max(-slopes.min(), 0.1))
        passing_m = max(disc.forward_m + disc.radius_m for disc in self._settings.discs) - evidence.origin_m[0]
        reals = CELL_M, self._now_s, fix.walked_m, lasting_m, FLEETING_S, KEEP_M + 1, self._settings.drift, passing_m
        counts = SIDE, LAYERS + 1, *evidence.ends.shape[::-1], LASTING, FULL
        return np.array([(origin_m, rays, turned(evidence.to_cells.T, fix.pose[2]).T, *reals, *counts)], FRAME)
