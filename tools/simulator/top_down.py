"""A simulated run from above: the true obstacles, the robot, and what guarded mode believes."""

from collections.abc import Sequence

import cv2
import numpy as np

from onboard.pipeline import Result
from onboard.safety.frames import from_body, to_body
from onboard.safety.settings import Disc
from onboard.safety.surroundings import Surroundings
from tools.simulator.episode import Tick
from tools.simulator.scenes import Scene
from tools.simulator.world import World

WIDTH, HEIGHT = 480, 300
PIXELS_PER_M = 130
ORIGIN = 95, HEIGHT // 2
ROOM_SIZE = 600, 460
CAPTION_PX = 26
GREY, BLUE, RED, ORANGE, GREEN, INK = (
    (185,) * 3,
    (180, 110, 30),
    (40, 40, 215),
    (30, 160, 245),
    (120, 190, 120),
    (30,) * 3,
)


class _Plan:
    """A picture of the true obstacles, to draw on in metres."""

    def __init__(self, world: World, size: tuple[int, int], pixels_per_m: float, origin: Sequence[float]) -> None:
        self.image, self._scale, self._origin = np.full((*size[::-1], 3), 250, np.uint8), pixels_per_m, origin
        for outline in world.outlines:
            cv2.fillPoly(self.image, [self._pixels(outline.T)], GREY, cv2.LINE_AA)

    def _pixels(self, points_m: np.ndarray) -> np.ndarray:
        return np.rint(points_m[:2].T * (self._scale, -self._scale) + self._origin).astype(np.int32)

    def line(self, points_m: Sequence[Sequence[float]], colour: Sequence[int], width: int) -> None:
        cv2.polylines(self.image, [self._pixels(np.reshape(points_m, (-1, 2)).T)], False, colour, width, cv2.LINE_AA)

    def moment(self, tick: Tick, result: Result, discs: Sequence[Disc]) -> None:
        pose, around = tick.body.pose, result.observation.obstacles
        if isinstance(around, Surroundings):
            worst, seen = around.points.worst_m, around.points.seen
            for points, colour in ((around.frontier_m, GREEN), (worst[:, ~seen], ORANGE), (worst[:, seen], RED)):
                for x, y in self._pixels(from_body(to_body(points, around.fix.pose), pose)).tolist():
                    cv2.circle(self.image, (x, y), 1, colour, -1)
        for disc in discs:
            ends = np.array([[disc.forward_m, disc.forward_m + disc.radius_m], [0.0, 0.0]])
            centre, nose = self._pixels(from_body(ends, pose)).tolist()
            cv2.circle(self.image, centre, round(disc.radius_m * self._scale), BLUE, 2, cv2.LINE_AA)
            cv2.line(self.image, centre, nose, BLUE, 2, cv2.LINE_AA)
        caption = f"{tick.time_s:4.1f} s   {tick.command[0]:+.2f} m/s   {str(tick.reason).partition(':')[0]}"
        cv2.putText(self.image, caption, (8, len(self.image) - 10), cv2.FONT_HERSHEY_SIMPLEX, 0.5, INK, 1, cv2.LINE_AA)


def top_down(world: World, tick: Tick, result: Result, radius_m: float) -> np.ndarray:
    """Near the origin. Red points were seen, orange ones inferred, and green marks the edge of known space."""
    plan = _Plan(world.at(tick.time_s), (WIDTH, HEIGHT), PIXELS_PER_M, ORIGIN)
    plan.moment(tick, result, [Disc(forward_m=0.0, radius_m=radius_m)])
    return plan.image


def whole_room(
    scene: Scene,
    track_m: Sequence[Sequence[float]],
    moment: tuple[Tick, Result] | None = None,
    discs: Sequence[Disc] = (Disc(forward_m=0.0, radius_m=0.33),),
) -> np.ndarray:
    """The route in black and the robot's track in blue. With a moment, also what `top_down` shows of it."""
    (x, y, _), half_m = scene.world.floor.centre_m, np.array(scene.world.floor.half_size_m[:2])
    middle = np.array([ROOM_SIZE[0], ROOM_SIZE[1] - CAPTION_PX]) / 2
    scale = float((middle / (half_m + 0.15)).min())
    world = scene.world.at(moment[0].time_s if moment else 0.0)
    plan = _Plan(world, ROOM_SIZE, scale, (middle - scale * np.array([x, -y])).tolist())
    if scene.route:
        plan.line(scene.route.points_m, INK, 1)
    plan.line(track_m, BLUE, 2)
    if moment:
        plan.moment(*moment, discs)
    return plan.image
