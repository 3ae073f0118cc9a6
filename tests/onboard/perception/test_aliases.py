"""Upright patterns that repeat, before a lone pair of cameras."""

from dataclasses import replace

import numpy as np
import pytest

from onboard import Pipeline, Rig
from tests.support.sights import ROOM
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.furniture import block, place
from tools.simulator.world import Surface

RIG = Rig.ideal(baseline_m=0.05, cameras=2)


def stripes(pitch_m):
    return Surface("stripes", 0, 8 * pitch_m, albedo=0.5, contrast=0.4)


def frames(*solids, count=8):
    """For each frame, which cells stereo puts within 0.6 m, and which the survey does. The floor's are left out."""
    pipeline, world = Pipeline(RIG), replace(ROOM, solids=solids)
    for seed in range(count):
        result = pipeline.step(Cameras(RIG, Sensor(), np.random.default_rng(seed)).capture(world, Body()), seed / 10)
        matched = result.disparity.reshape(50, 4, 80, 4).min(axis=(1, 3))
        yield [each[:30] > RIG.disparity_at_1m_px / 0.6 for each in (matched, pipeline.surveyor.cells["disparity_px"])]


@pytest.mark.parametrize(("distance_m", "pitch_m"), [(0.9, 0.05), (1.2, 0.1), (5.0, 0.6)])
def test_a_phantom_of_a_striped_wall_is_put_back_on_the_walls_foot(distance_m, pitch_m):
    wall = place([block((0, 0.1), (-9, 9), (0, 9), stripes(pitch_m))], distance_m, 0, 0.1)
    phantoms, left = np.sum([[np.count_nonzero(each) for each in frame] for frame in frames(*wall)], axis=0)
    assert phantoms > 100 and left < phantoms / 20


@pytest.mark.parametrize("pitch_m", [0.02, 0.03, 0.08])
def test_a_striped_panel_that_hangs_before_a_striped_wall_keeps_its_place(pitch_m):
    """At the finest pitch, it also matches where the floor meets its lower edge. Only its end tells."""
    panel = block((0.5, 0.52), (-0.15, 0.15), (0.25, 0.45), replace(stripes(pitch_m), albedo=0.3))
    wall = block((5, 5.1), (-9, 9), (0, 9), stripes(0.6))
    for matched, surveyed in frames(panel, wall, count=3):
        on_panel = np.s_[11:28, 30:56]
        assert matched[on_panel].sum() > 20 and surveyed[on_panel][matched[on_panel]].mean() > 0.95


def test_a_phantom_of_a_tiled_wall_is_followed_down_over_the_joints():
    wall = place([block((0, 0.1), (-9, 9), (0, 9), Surface("tiles", 0, 2.0, albedo=0.4, contrast=0.3))], 4.5, 0, 0.05)
    phantoms, left = np.sum([[np.count_nonzero(each) for each in frame] for frame in frames(*wall)], axis=0)
    assert phantoms > 100 and left < phantoms / 20
