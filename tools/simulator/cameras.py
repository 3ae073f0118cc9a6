"""Imperfect cameras on a rig. Stereo errors come only from matching what they see."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from onboard.rig import Rig, rotation
from tools.simulator.render import View, render
from tools.simulator.shutter import Shutter, flow_px
from tools.simulator.world import World

Triple = tuple[np.ndarray, ...]
"""One image for each camera, from the left."""
MOMENT_S = 0.005


@dataclass(frozen=True)
class Sensor:
    exposure: float = 1.0
    noise_grey: float = 1.5
    """Deviation at mid grey. It grows with brightness, as shot noise does."""
    gain_spread: float = 0.05
    blur_px: float = 0.55
    vignette: float = 0.15
    misalignment_rad: float = 0.0004
    """What calibration leaves over."""
    shutter: Shutter | None = None
    """Without one, each image is of one instant, in steady light."""
    jpeg_quality: int | None = None
    """Without one, the images are not compressed."""

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Sensor":
        return cls(
            exposure=rng.uniform(0.6, 1.4),
            noise_grey=rng.uniform(0.7, 2.5),
            gain_spread=rng.uniform(0.01, 0.08),
            blur_px=rng.uniform(0.4, 0.8),
            vignette=rng.uniform(0.0, 0.3),
        )


@dataclass(frozen=True)
class Body:
    """Where the robot truly is."""

    pose: tuple[float, float, float] = (0.0, 0.0, 0.0)
    attitude: tuple[float, float] = (0.0, 0.0)
    lift_m: float = 0.0
    time_s: float = field(default=0.0, compare=False)
    before: "Body | None" = field(default=None, compare=False, repr=False)
    """Where it was MOMENT_S ago, if it moves."""


class Cameras:
    def __init__(self, rig: Rig, sensor: Sensor, rng: np.random.Generator) -> None:
        self.rig, self._rng, self._shutter = rig, rng, sensor.shutter
        self._jpeg_quality = sensor.jpeg_quality
        self._blurs_px = sensor.blur_px * rng.uniform(0.9, 1.1, rig.cameras)
        self._errors = [rotation(*rng.normal(0, sensor.misalignment_rad, 3)) for _ in range(rig.cameras)]
        y, x = np.mgrid[-1 : 1 : rig.height * 1j, -1 : 1 : rig.width * 1j]
        falloff = 255 * sensor.exposure * (1 - sensor.vignette * (x * x + y * y) / 2)
        self._gains = [
            (falloff * gain).astype(np.float32) for gain in 1 + rng.normal(0, sensor.gain_spread, rig.cameras)
        ]
        # Each frame takes a random stretch of this, which is far quicker than drawing afresh. Each camera has
        # its own, or two stretches would now and then overlap, and match as a surface.
        self._noise = rng.standard_normal((rig.cameras, 4 * falloff.size), np.float32) * np.float32(sensor.noise_grey)

    def view(self, body: Body, index: int) -> View:
        origin, rays = self.rig.placement(body.attitude, index)
        heading = rotation(0.0, 0.0, body.pose[2])
        position = heading @ origin + (*body.pose[:2], body.lift_m)
        return View(position, heading @ self._errors[index] @ rays, (self.rig.height, self.rig.width))

    def capture(self, world: World, body: Body) -> Triple:
        return tuple(self.expose(self._gathered(world, body, i), i) for i in range(self.rig.cameras))

    def _gathered(self, world: World, body: Body, index: int) -> np.ndarray:
        image = self.brightness(world, view := self.view(body, index))
        if self._shutter is None:
            return image
        if body.before:
            flow = flow_px(view, self.view(body.before, index), self.depth_m(world, view))
            image = self._shutter.smeared(image, flow / MOMENT_S)
        return image * self._shutter.gains(body.time_s, len(image), index / (self.rig.cameras - 1))

    def brightness(self, world: World, view: View) -> np.ndarray:
        return render(world, view)[0]

    def depth_m(self, world: World, view: View) -> np.ndarray:
        return render(world, view)[1]

    def expose(self, brightness: np.ndarray, index: int) -> np.ndarray:
        grey = cv2.GaussianBlur(brightness, (5, 5), float(self._blurs_px[index])) * self._gains[index]
        start = self._rng.integers(self._noise.shape[1] - grey.size)
        grey += self._noise[index, start : start + grey.size].reshape(grey.shape) * np.sqrt(0.3 + grey * (0.7 / 128))
        image = cv2.convertScaleAbs(np.maximum(grey, 0))
        if self._jpeg_quality is None:
            return image
        packed = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, self._jpeg_quality])[1]
        return np.asarray(cv2.imdecode(packed, cv2.IMREAD_GRAYSCALE))

    def true_disparity(self, world: World, body: Body) -> np.ndarray:
        """Of the left view against the right, for scoring only."""
        return self.rig.disparity_at_1m_px / self.depth_m(world, self.view(body, 0))
