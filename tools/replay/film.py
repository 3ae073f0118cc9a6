"""One frame of the report's animation: the view, the worst case, and the robot's surroundings from above."""

import io

import cv2
import numpy as np
from PIL import Image

from onboard.safety.frames import to_body
from onboard.safety.surroundings import Surroundings
from tools.pictures.panels import PANEL_WIDTH, colours, titled
from tools.replay.footage import Step

HEIGHT_PX, BANNER_PX = 240, 30
AHEAD_RADII = 8
"""How far the plan reaches, in safe radii."""
GRID, BLUE, RED, ORANGE, GREEN, WHITE = (
    (222,) * 3,
    (180, 110, 30),
    (40, 40, 215),
    (30, 140, 235),
    (90, 160, 90),
    (255,) * 3,
)
CAPTION = (
    "The left view, the nearest that each pixel may be, and what guarded mode knows, from above: red points were seen, "
    "orange ones inferred, and green marks the edge of known space. The bar is green while the command passes, "
    "orange while it is changed, and red at a stop."
)


def film_frame(step: Step) -> bytes:
    """WebP, always of one size."""
    observation, near_m = step.observation, 1.5 * step.pipeline.settings.safe_radius_m
    worst = colours(observation.worst_disparity, step.pipeline.rig.disparity_at_1m_px / near_m)
    panels = [
        titled(_fitted(cv2.cvtColor(observation.maps.views[0], cv2.COLOR_GRAY2BGR)), "left view"),
        titled(_fitted(worst), f"worst case: dark red at {near_m:.1f} m"),
        titled(_from_above(step), "from above, rings 1 m apart"),
    ]
    image = np.vstack([np.hstack(panels), _banner(step, 3 * panels[0].shape[1])])
    file = io.BytesIO()
    Image.fromarray(cv2.cvtColor(image, cv2.COLOR_BGR2RGB)).save(file, "WEBP", quality=65, method=1)
    return file.getvalue()


def _fitted(image: np.ndarray) -> np.ndarray:
    scale = min(PANEL_WIDTH / image.shape[1], HEIGHT_PX / image.shape[0])
    height, width = (max(1, round(side * scale)) for side in image.shape[:2])
    panel, top, left = np.full((HEIGHT_PX, PANEL_WIDTH, 3), 255, np.uint8), HEIGHT_PX - height, PANEL_WIDTH - width
    panel[top // 2 :, left // 2 :][:height, :width] = cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA)
    return panel


def _from_above(step: Step) -> np.ndarray:
    settings, around = step.pipeline.settings, step.observation.obstacles
    image, (x, y) = np.full((HEIGHT_PX, PANEL_WIDTH, 3), 248, np.uint8), (PANEL_WIDTH // 2, HEIGHT_PX * 5 // 6)
    per_m = y / (AHEAD_RADII * settings.safe_radius_m)
    for ring_m in range(1, int(PANEL_WIDTH / per_m) + 1):
        cv2.circle(image, (x, y), round(ring_m * per_m), GRID, 1, cv2.LINE_AA)
    if isinstance(around, Surroundings):
        worst, seen = around.points.worst_m, around.points.seen
        for points, colour in ((around.frontier_m, GREEN), (worst[:, ~seen], ORANGE), (worst[:, seen], RED)):
            for pixel in np.rint((x, y) - per_m * to_body(points, around.fix.pose)[1::-1].T).astype(int).tolist():
                cv2.circle(image, pixel, 1, colour, -1)
    for disc in settings.discs:
        cv2.circle(image, (x, y - round(disc.forward_m * per_m)), round(disc.radius_m * per_m), BLUE, 2, cv2.LINE_AA)
    cv2.line(image, (x, y), (x, y - round(settings.safe_radius_m * per_m)), BLUE, 2, cv2.LINE_AA)
    return image


def _banner(step: Step, width: int) -> np.ndarray:
    (speed, *_, turn), reason = step.decision.command, step.decision.reason
    colour = GREEN if not reason else RED if max(abs(speed), abs(turn)) < 0.01 else ORANGE
    banner = np.full((BANNER_PX, width, 3), colour, np.uint8)
    texts = (
        f"{step.time_s:.2f} s     odometry: {step.odometry}",
        f"asked {step.desired[0]:+.2f} m/s, sent {speed:+.2f} m/s",
        str(reason).partition(":")[0].partition(",")[0] or "clear",
    )
    for index, text in enumerate(texts):
        cv2.putText(banner, text, (index * width // 3 + 5, 20), cv2.FONT_HERSHEY_SIMPLEX, 0.5, WHITE, 1, cv2.LINE_AA)
    return banner
