"""Cameras that differ from those of pretraining."""

import numpy as np

from onboard.rig import Rig
from tools.simulator.cameras import Body, Cameras, Sensor, Triple
from tools.simulator.shutter import Shutter
from tools.simulator.world import World

SHIFTS = ("none", "noise, blur and gain", "knocked by 1 px")
OTHER_CAMERA = Sensor(0.5, 5.0, 0.15, 1.1, 0.4, shutter=Shutter(exposure_s=1 / 60))


class _Knocked(Cameras):
    """The right camera has turned, so that everything looks farther than it is."""

    def capture(self, world: World, body: Body) -> Triple:
        *others, right = super().capture(world, body)
        return *others, np.roll(right, 1, axis=1)


def shifted_cameras(shift: str, rig: Rig, usual: Sensor, rng: np.random.Generator) -> Cameras:
    return (_Knocked if shift == SHIFTS[2] else Cameras)(rig, OTHER_CAMERA if shift == SHIFTS[1] else usual, rng)
