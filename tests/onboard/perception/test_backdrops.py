"""Plain, level bands that end at the jambs of a doorway 1.4 m ahead."""

from dataclasses import replace

import numpy as np
import pytest

from onboard.perception.backdrops import Backdrops
from tests.onboard.perception.test_blanks import PALE, ahead_m, walked_up
from tests.onboard.perception.test_floor import DARK, LOOK, ROOM
from tests.onboard.perception.test_grid import ALL, view
from tools.simulator.furniture import block

JAMBS = [block((1.4, 1.5), sorted((y, 9 * y)), (0, 2), LOOK) for y in (-0.475, 0.475)]


def hall(*solids, wall=LOOK):
    return replace(ROOM, solids=(block((7, 8), (-12, 12), (0, 2.5), wall), *JAMBS, *solids))


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize("wall", [LOOK, replace(PALE, albedo=0.6)], ids=["textured", "plain"])
def test_the_sky_over_a_far_wall_does_not_hang_in_a_doorway(wall, cameras):
    around = walked_up(hall(wall=wall), cameras, 0.95)
    x, y = around.frontier_m
    assert ahead_m(around.points, 0.33) > 2.5 and x[(np.abs(y) < 0.2) & (x > 1)].min() > 2.5


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize("deep_m", [0.05, 1.2])
def test_a_plain_panel_across_the_doorway_does_however_deep_it_is(deep_m, cameras):
    panel = block((1.4, 1.4 + deep_m), (-0.475, 0.475), (0.52, 2), replace(PALE, albedo=0.3))
    assert 1.0 < ahead_m(walked_up(replace(hall(panel), ambient=1), cameras, 0.95).points, 0.2) < 1.44


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize("heights_m", [(0, 0.9), (0.8, 2)], ids=["a two-toned wall", "a window"])
def test_a_band_on_a_wall_three_metres_beyond_does_not(heights_m, cameras):
    wall, band = block((4.5, 5), (-9, 9), (0, 3), PALE), block((4.48, 4.5), (-9, 9), heights_m, DARK)
    assert ahead_m(walked_up(hall(wall, band), cameras, 0.7).points, 0.3) > 2.5


@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize("heights_m", [[(0.14, 0.22)], [(0.35, 0.5)], [(z, z + 0.05) for z in (0.35, 0.45, 0.55)]])
def test_planks_across_the_doorway_do_before_a_plain_wall(heights_m, cameras):
    planks = [block((1.42, 1.45), (-0.5, 0.5), heights, replace(PALE, albedo=0.2)) for heights in heights_m]
    world = hall(block((4.5, 5), (-9, 9), (0, 3), replace(PALE, albedo=0.6)), *planks)
    assert 1.0 < ahead_m(walked_up(world, cameras, 0.9).points, 0.2) < 1.44


def test_a_tape_stays_when_the_band_above_it_is_far():
    backdrops, rows = Backdrops(), np.arange(50)[:, None]
    for x_m in np.linspace(0, 0.6, 13):
        top = 25 - 54 * 0.15 / (1.4 - x_m)
        tape = (np.minimum(rows + 1, top + 2) - np.maximum(rows, top)).clip(0, 1)
        grey = np.where(rows < 5, 200, 120 - 80 * tape)
        evidence = view(1.4 - x_m, slice(0, 22), ALL, seen=False, bar=rows < 22, grey=np.rint(grey))
        hung = backdrops.lifted(evidence, (x_m, 0.0, 0.0)).ends["bar"][:, 40]
    assert hung[tape[:, 0] > 0.5].all() and not hung[:12].any()
