"""What time does to a real camera's image: motion blur, a rolling shutter, mains flicker and steps in exposure."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from tools.simulator.render import View

LONGEST_EXPOSURE_S = 1 / 60
"""Half a frame at 30 Hz."""
LONGEST_READOUT_S = 1232 * 3448 / 182.4e6
"""An IMX219's binned rows, line length and pixel rate, as its Linux driver has them."""
DEEPEST_FLICKER = 0.4
"""Assumed, for a tube on a magnetic ballast."""
LARGEST_STEP_STOPS, STEP_EVERY_S, STEP_SKEW_S = 0.5, 1.3, 0.1
"""Assumed. Cameras that each run their own auto-exposure take a step up to the third apart."""
BLUR_SAMPLES = 5


@dataclass(frozen=True)
class Shutter:
    exposure_s: float = 0.0
    readout_s: float = 0.0
    """From the first row to the last."""
    flicker: float = 0.0
    """The light's swing, as a share of its mean."""
    flicker_hz: float = 100.0
    step_stops: float = 0.0

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Shutter":
        exposure_s, readout_s, flicker, step_stops = (
            most * rng.uniform(0.25, 1)
            for most in (LONGEST_EXPOSURE_S, LONGEST_READOUT_S, DEEPEST_FLICKER, LARGEST_STEP_STOPS)
        )
        return cls(exposure_s, readout_s, flicker, float(rng.choice([100, 120])), step_stops)

    def smeared(self, image: np.ndarray, flow_px_s: np.ndarray) -> np.ndarray:
        """`flow_px_s` is how fast what each pixel shows is moving: 2 x H x W, across and then down."""
        pixels, total = np.indices(image.shape, np.float32)[::-1], np.zeros_like(image)
        for share in np.linspace(-0.4, 0.4, BLUR_SAMPLES).tolist():
            x, y = (pixels - flow_px_s * (self._row_s(len(image)) + share * self.exposure_s)).astype(np.float32)
            total += cv2.remap(image, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        return total / BLUR_SAMPLES

    def gains(self, time_s: float, rows: int, lateness: float) -> np.ndarray:
        """Of each row. `lateness` is from 0 to 1."""
        swing = self.flicker * np.sinc(self.flicker_hz * self.exposure_s)
        # The mains wanders, so its phase is never locked to the frames.
        light = 1 + swing * np.sin(math.tau * (self.flicker_hz + 0.7) * (time_s + self._row_s(rows)))
        step = 2 ** (-self.step_stops * ((time_s - lateness * STEP_SKEW_S) // STEP_EVERY_S % 2))
        return (light * step).astype(np.float32)

    def _row_s(self, rows: int) -> np.ndarray:
        return np.linspace(-0.5, 0.5, rows, dtype=np.float32)[:, None] * self.readout_s


def flow_px(now: View, before: View, depth_m: np.ndarray) -> np.ndarray:
    """How far what each pixel shows has moved since an earlier view, if the world stood still."""
    (y, x), to_before = np.indices(now.shape, np.float32), np.linalg.inv(before.rays)
    turn, shift = (part.astype(np.float32)[..., None, None] for part in (now.rays, now.origin - before.origin))
    world = turn[:, 0] * x + turn[:, 1] * y + turn[:, 2] + shift / np.maximum(depth_m, 0.05)
    across, down, ahead = np.tensordot(to_before.astype(np.float32), world, 1)
    return np.array([x - across / ahead, y - down / ahead])
