import functools
from dataclasses import replace

import numpy as np

from onboard import Pipeline, Rig
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.furniture import block, room, textured


@functools.cache
def walk(knock_px=0, mover_m_s=0.0, frames=7):
    """A pair walks at a box, 0.25 m in each half second, with a pitch that it misreports. Gives results and truths."""
    rng, rig = np.random.default_rng(3), Rig.ideal(cameras=2)
    world, box = room(rng, [], 3.0, 1.5), block((2.2, 2.5), (-0.4, 0.4), (0, 0.7), textured(rng, 1.0))
    world = replace(world, solids=(*world.solids, replace(box, velocity_m_s=(0.0, mover_m_s))))
    cameras, pipeline, found = Cameras(rig, Sensor(misalignment_rad=0), rng), Pipeline(rig), []
    for frame in range(frames):
        body, now = Body((frame / 4, 0.0, 0.0), (0.0, 0.008 * (frame % 2))), world.at(frame / 2)
        left, right = cameras.capture(now, body)
        result = pipeline.step([left, np.roll(right, knock_px, axis=1)], frame / 2, body.pose)
        found.append((result, cameras.true_disparity(now, body)))
    return found
