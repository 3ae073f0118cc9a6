"""The shortest way across the true map that keeps a given clearance. The filter never sees the map."""

import heapq
import math

import cv2
import numpy as np

from tools.simulator.follower import SPACING_M, Route
from tools.simulator.world import World

Point = tuple[float, float]
CELL_M = 0.02
STRIDE = 5
"""The search steps over this many cells. Pulling the path taut afterwards restores the precision."""
STEPS = [(dx, dy, math.hypot(dx, dy)) for dx in (-1, 0, 1) for dy in (-1, 0, 1) if dx or dy]
PULLS = 80


class Planner:
    def __init__(self, world: World) -> None:
        centre, half = np.array(world.floor.centre_m[:2]), np.array(world.floor.half_size_m[:2])
        self._corner_m = centre - half
        free = np.ones(np.ceil(2 * half[::-1] / CELL_M).astype(int) + 1, np.uint8)
        for outline in world.outlines:
            cv2.fillPoly(free, [np.rint(self._cells(outline)).astype(np.int32)], (0,))
        # OpenCV's last digit depends on where its buffer lies, so one seed could give two rooms. Squares are whole.
        squares = np.rint(np.square(cv2.distanceTransform(free, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)))
        clearance_m = np.sqrt(squares) * np.float32(CELL_M)
        along_y, along_x = np.gradient(cv2.blur(clearance_m, (5, 5)), CELL_M)
        self._field = np.dstack([clearance_m, along_x, along_y])

    def route(self, start: Point, goal: Point, clearance_m: float) -> Route | None:
        """None if there is no way."""
        cells = self._search(start, goal, clearance_m - STRIDE * CELL_M / 2)
        if cells is None:
            return None
        path = np.array([start, *(np.array(cells[1:-1]).reshape(-1, 2) * STRIDE * CELL_M + self._corner_m), goal])
        for _ in range(PULLS):
            path[1:-1] = (path[:-2] + 2 * path[1:-1] + path[2:]) / 4
            at = self._cells(path)[None].astype(np.float32)
            field = cv2.remap(self._field, at[..., 0], at[..., 1], cv2.INTER_LINEAR)[0, 1:-1]
            path[1:-1] += 0.7 * np.maximum(clearance_m - field[:, :1], 0) * field[:, 1:]
        along_m = np.concatenate([[0], np.hypot(*np.diff(path, axis=0).T).cumsum()])
        even_m = np.linspace(0, along_m[-1], round(along_m[-1] / SPACING_M) + 1)
        x, y = (np.interp(even_m, along_m, axis).tolist() for axis in path.T)
        return Route(tuple(zip(x, y, strict=True)))

    def _cells(self, points_m: np.ndarray) -> np.ndarray:
        return (points_m - self._corner_m) / CELL_M

    def _search(self, start: Point, goal: Point, clearance_m: float) -> list[tuple[int, int]] | None:
        """A*."""
        rows, columns = np.nonzero(self._field[::STRIDE, ::STRIDE, 0] >= clearance_m)
        free = set(zip(columns.tolist(), rows.tolist(), strict=True))
        first, last = ((x, y) for x, y in np.rint(self._cells(np.array([start, goal])) / STRIDE).astype(int).tolist())
        if first not in free or last not in free:
            return None
        came_from: dict[tuple[int, int], tuple[int, int]] = {}
        waiting = [(0.0, 0.0, first, first)]
        while waiting and last not in came_from:
            _, cost, cell, parent = heapq.heappop(waiting)
            if cell in came_from:
                continue
            came_from[cell] = parent
            for dx, dy, length in STEPS:
                if (step := (cell[0] + dx, cell[1] + dy)) in free and step not in came_from:
                    heapq.heappush(waiting, (cost + length + math.dist(step, last), cost + length, step, cell))
        if last not in came_from:
            return None
        cells = [last]
        while cells[-1] != first:
            cells.append(came_from[cells[-1]])
        return cells[::-1]
