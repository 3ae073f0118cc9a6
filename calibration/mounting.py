"""The cameras' height and tilt, from a view of the floor while the robot stands level."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from onboard.errors import InputError
from onboard.perception.stereo import Stereo
from onboard.rig import Rig

MAX_TILT_RAD = math.radians(45)
MIN_SHARE = 0.08
"""Of the image, that must be floor."""
TRIES, ROUNDS, POINTS = 300, 5, 4000
ON_PLANE_PX = 0.4
MIN_SPREAD_PX = 0.6
"""Of disparity over the floor. A far wall has nearly one disparity, which a plane of any tilt can fit."""
MAX_WIDTH_PX = 480


def mounted(rig: Rig, frames: Iterable[Sequence[np.ndarray]]) -> Rig:
    """A plane is a plane in (x, y, disparity) too, where the noise is even. RANSAC finds the largest that faces up."""
    view = rig.reduced(MAX_WIDTH_PX)
    stereo, rng = Stereo(view), np.random.default_rng(0)
    seen = np.stack([np.where(maps.seen >= 0, maps.subpixel, -1) for maps in map(stereo.match, frames)])
    frame, y, x = np.nonzero(seen >= 1)
    if x.size < MIN_SHARE * seen.size:
        raise InputError("too little of the view can be matched: face a textured floor, in good light")
    pick = rng.integers(x.size, size=POINTS)
    rays = np.stack([x[pick], y[pick], np.ones(POINTS)], axis=1) @ np.linalg.inv(view.matrix()).T
    disparity, best = seen[frame[pick], y[pick], x[pick]], np.zeros(POINTS, bool)
    for _ in range(TRIES):
        on = np.isin(np.arange(POINTS), rng.integers(POINTS, size=3))
        for _ in range(ROUNDS):  # A plane that cuts a wall aslant turns into that wall when it is fitted again.
            fit = np.linalg.lstsq(rays[on], disparity[on], rcond=None)[0]
            on = np.abs(rays @ fit - disparity) < ON_PLANE_PX
            if not (fit[1] > math.cos(MAX_TILT_RAD) * np.linalg.norm(fit) and on.sum() > best.sum() / 2):
                break
        else:
            if on.sum() > best.sum() and np.std(rays[on] @ fit) > MIN_SPREAD_PX:
                best = on
    if best.mean() * x.size < MIN_SHARE * seen.size:
        raise InputError(
            "no floor was found: face open, textured floor, with the cameras tilted by less than 45 degrees"
        )
    plane = np.linalg.lstsq(rays[best], disparity[best], rcond=None)[0]
    # For a floor h below the left camera, with unit normal n pointing down: disparity = (f b / h) n . ray.
    right, down, ahead = plane / np.linalg.norm(plane)
    height_m = view.disparity_at_1m_px / np.linalg.norm(plane) - right * rig.baseline_m * rig.centre_share
    return rig.changed(height_m=height_m, pitch_rad=math.asin(ahead), roll_rad=math.atan2(right, down))
