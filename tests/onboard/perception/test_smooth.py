"""Blanks with no noise, as a renderer draws them, and as JPEG or clipping leaves them."""

from dataclasses import replace

import pytest

from onboard import Reason
from onboard.kernels.survey import Source
from tests.support.sights import DARK, LIGHT, LOOK, ROOM, looked_at, surveyed, watching, with_solids
from tools.simulator.cameras import Body
from tools.simulator.furniture import block

SENSORS = pytest.mark.parametrize(
    "sensor",
    [{"noise_grey": 0}, {"noise_grey": 0, "vignette": 0}, {"noise_grey": 0.7, "jpeg_quality": 70}],
    ids=["with the lens's contours", "perfectly flat", "jpeg"],
)


@SENSORS
@pytest.mark.parametrize("cameras", [2, 3])
@pytest.mark.parametrize(("look", "share"), [(DARK, 0.0), (LOOK, 1.0)], ids=["blank", "textured"])
def test_only_texture_is_matched(look, share, cameras, sensor):
    cells = surveyed(with_solids(block((1, 1.3), (-0.4, 0.4), (0, 0.6), look)), cameras, **sensor)
    assert (cells["source"][14:36, 28:54] == Source.MATCHED).mean() == pytest.approx(share, abs=0.05)


@SENSORS
def test_a_mat_at_the_bottom_of_the_view_is_no_hole(sensor):
    mat = block((0.5, 1.2), (-0.8, 0.8), (-0.01, 0.002), replace(DARK, albedo=0.05))
    assert not looked_at(with_solids(mat), **sensor)[1].drop.any()


@pytest.mark.parametrize("seed", range(4))
def test_the_contours_on_a_blank_wall_are_no_dirt_on_a_pane(seed):
    world = replace(ROOM, solids=(block((4, 5), (-9, 9), (0, 5), LIGHT),))
    assert not (looked_at(world, frames=3, seed=seed, noise_grey=0, vignette=0.25)[1].position_m[0] < 2).any()


@pytest.mark.parametrize(("length_m", "reason"), [(1.2, Reason.CLEAR), (9, Reason.GLARE)], ids=["a patch", "all"])
def test_a_floor_that_is_clipped_all_over_stops_the_robot_though_the_walls_match(length_m, reason):
    sunlit = block((0, length_m), (-4, 4), (-0.01, 0.001), replace(LIGHT, albedo=5))
    assert next(watching(with_solids(sunlit), [Body()]))[1].observation.fault is reason
