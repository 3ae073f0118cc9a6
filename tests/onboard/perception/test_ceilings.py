"""A blank at the top of the view, between two posts 1.4 m ahead."""

from dataclasses import replace

import numpy as np
import pytest

from tests.onboard.perception.test_blanks import PALE, ahead_m, walked_up
from tests.onboard.perception.test_floor import LOOK, ROOM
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
