"""A simulated run from above: the true obstacles, the robot, and what guarded mode believes."""

import cv2
import numpy as np

from onboard.pipeline import Result
from onboard.safety.frames import from_body, to_body
from onboard.safety.surroundings import Surroundings
from tools.simulator.episode import Tick
from tools.simulator.world import World

WIDTH, HEIGHT = 480, 300
PIXELS_PER_M = 130
ORIGIN = 95, HEIGHT // 2
GREY, BLUE, RED, ORANGE, GREEN, INK = (
    (185,) * 3,
    (180, 110, 30),
    (40, 40, 215),
    (30, 160, 245),
    (120, 190, 120),
    (30,) * 3,
)


def _pixels(points_m: np.ndarray) -> np.ndarray:
    return np.rint(points_m[:2].T * (PIXELS_PER_M, -PIXELS_PER_M) + ORIGIN).astype(np.int32)


def top_down(world: World, tick: Tick, result: Result, radius_m: float) -> np.ndarray:
    """Red points were seen, orange ones inferred, and green marks the edge of known space."""
    image, pose = np.full((HEIGHT, WIDTH, 3), 250, np.uint8), tick.body.pose
    for solid in world.at(tick.time_s).obstacles:
        if solid.outline is not None:
            cv2.fillPoly(image, [_pixels(solid.outline.T)], GREY, cv2.LINE_AA)
    around = result.observation.obstacles
    if isinstance(around, Surroundings):
        worst, seen = around.points.worst_m, around.points.seen
        for points, colour in ((around.frontier_m, GREEN), (worst[:, ~seen], ORANGE), (worst[:, seen], RED)):
            for x, y in _pixels(from_body(to_body(points, around.fix.pose), pose)).tolist():
                cv2.circle(image, (x, y), 1, colour, -1)
    centre, nose = _pixels(from_body(np.array([[0.0, radius_m], [0.0, 0.0]]), pose)).tolist()
    cv2.circle(image, centre, round(radius_m * PIXELS_PER_M), BLUE, 2, cv2.LINE_AA)
    cv2.line(image, centre, nose, BLUE, 2, cv2.LINE_AA)
    caption = f"{tick.time_s:4.1f} s   {tick.command[0]:+.2f} m/s   {str(tick.reason).partition(':')[0]}"
    cv2.putText(image, caption, (8, HEIGHT - 10), cv2.FONT_HERSHEY_SIMPLEX, 0.5, INK, 1, cv2.LINE_AA)
    return image
