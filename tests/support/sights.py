"""A room to put things in, and what the pipeline makes of it from a few rendered frames."""

from dataclasses import replace

import numpy as np

from onboard import Pipeline, Rig
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.furniture import room, textured
from tools.simulator.world import Surface

_RNG = np.random.default_rng(3)
ROOM, LOOK = room(_RNG, [], 9, 4), textured(_RNG)
PALE, LIGHT, DARK = (Surface(albedo=albedo, contrast=0) for albedo in (0.8, 0.7, 0.3))


def with_solids(*solids):
    return replace(ROOM, solids=(*ROOM.solids, *solids))


def watching(world, bodies, cameras=3, desired=(0.5, 0), reported=None, seed=0, **sensor):
    """Gives the pipeline and its result at each body's place. `reported` stands in for their true attitude."""
    rig = Rig.ideal(cameras=cameras, baseline_m=0.05 * (cameras - 1))
    pipeline, eyes = Pipeline(rig), Cameras(rig, Sensor(**sensor), np.random.default_rng(seed))
    for frame, body in enumerate(bodies):
        images = eyes.capture(world, body)
        yield pipeline, pipeline.step(images, frame / 10, body.pose, reported or body.attitude, desired)


def looked_at(world, cameras=3, frames=2, **options):
    """The pipeline and its obstacles, after standing at the origin."""
    *_, (pipeline, result) = watching(world, [Body()] * frames, cameras, (0, 0), **options)
    return pipeline, result.observation.obstacles.points


def surveyed(world, cameras=3, **options):
    """The cells of one frame."""
    return looked_at(world, cameras, 1, **options)[0].surveyor.cells


def swaying(way_m):
    return [
        Body(pose=(x_m, 0, 0), attitude=(0.015 * np.sin(1.3 * frame), 0.015 * np.cos(1.7 * frame)))
        for frame, x_m in enumerate(np.arange(0, way_m + 0.01, 0.05).tolist())
    ]


def walked_up(world, cameras, way_m):
    """The surroundings after a swaying walk straight ahead."""
    *_, (_, result) = watching(world, swaying(way_m), cameras, noise_grey=2)
    return result.observation.obstacles


def ahead_m(points, half_width_m=0.05):
    x, y = points.worst_m
    return x[np.abs(y) < half_width_m].min(initial=np.inf)
