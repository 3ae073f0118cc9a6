from dataclasses import replace

import numpy as np
import pytest

from onboard import Pipeline, Rig
from onboard.kernels.survey import Source
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.furniture import block, room
from tools.simulator.world import Solid, Surface

ROOM = room(np.random.default_rng(3), [], 9, 4)
PAINT = Surface(albedo=0.4, contrast=0)
FAINT = Surface("rough", 1, 1.0, albedo=0.4, contrast=0.025)
RIG = Rig.ideal()


def surveyed(floor, solids=(), rig=RIG, attitude=(0.0, 0.0), frames=1):
    """For each frame, the cells that were matched on the floor's plane, and those whose pixels stereo matched."""
    pipeline, cameras = Pipeline(rig), Cameras(rig, Sensor(), np.random.default_rng(0))
    world = replace(ROOM, floor=floor, solids=(block((4, 5), (-9, 9), (-3, 5), PAINT), *solids))
    for frame in range(frames):
        result = pipeline.step(cameras.capture(world, Body(attitude=attitude)), frame / 10, attitude=attitude)
        cells = pipeline.surveyor.cells
        stereo = (result.observation.maps.seen >= 0).reshape(50, -1, 80, rig.width // 80).any(axis=(1, 3))
        yield cells["source"] == Source.SHEARED, stereo


def ground(look, top_m=0.0) -> Solid:
    return block((-9, 9), (-9, 9), (-3, top_m), look)


@pytest.mark.parametrize(
    ("rig", "contrast"),
    [(Rig.ideal(), 0.025), (Rig.ideal(baseline_m=0.05, cameras=2), 0.025), (Rig.ideal(640, 400, 432.0), 0.015)],
    ids=["three", "two", "large"],
)
@pytest.mark.parametrize("attitude", [(0.0, 0.0), (0.05, 0.03)])
def test_a_floor_that_stereo_misses_is_matched_along_its_slant(rig, contrast, attitude):
    sheared, stereo = next(surveyed(ground(replace(FAINT, contrast=contrast)), rig=rig, attitude=attitude))
    near = np.s_[40:, 16:76]
    assert (sheared & ~stereo)[near].mean() > 0.15


@pytest.mark.parametrize("top_m", [0.1, -0.15])
def test_level_ground_that_is_a_step_up_or_down_is_not(top_m):
    assert not next(surveyed(ground(FAINT, top_m)))[0].any()


@pytest.mark.parametrize(
    "look", [PAINT, FAINT, Surface("stripes", 0, 0.4, albedo=0.4, contrast=0.3)], ids=["blank", "faint", "striped"]
)
def test_nor_is_a_wall_that_hides_the_floor(look):
    wall = block((0.5, 0.6), (-9, 9), (0, 3), look)
    assert not any(sheared.any() for sheared, _ in surveyed(ground(FAINT), [wall], frames=10))


def test_a_grain_that_fades_before_a_wall_as_bright_is_no_obstacle():
    look = replace(FAINT, contrast=0.02)
    near, far = block((-9, 0.9), (-9, 9), (-3, 0), look), block((0.9, 99), (-99, 99), (-3, 0), PAINT)
    world = replace(ROOM, floor=near, solids=(far, block((4, 5), (-9, 9), (-3, 5), PAINT)), ambient=1.0)
    pipeline, cameras = Pipeline(RIG), Cameras(RIG, Sensor(), np.random.default_rng(0))
    result = [pipeline.step(cameras.capture(world, Body()), frame / 10) for frame in range(3)][-1]
    assert not (result.observation.obstacles.points.position_m[0] < 1.5).any()


@pytest.mark.parametrize("rig", [RIG, Rig.ideal(baseline_m=0.05, cameras=2)], ids=["three", "two"])
def test_sunlit_ground_that_is_clipped_to_white_is_no_match_for_lying_beside_the_floor(rig):
    tiles = block((-9, 9), (0.1, 9), (-3, 0), Surface("rough", 1, 1.0, albedo=0.4, contrast=0.5))
    sunlit = block((-9, 9), (-9, 0.1), (-3, -0.5), Surface(albedo=5, contrast=0))
    assert not any(sheared[:, 48:].any() for sheared, _ in surveyed(tiles, [sunlit], rig, frames=10))
