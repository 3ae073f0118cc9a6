"""A near thing at the left of the view, which not every camera sees."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.sights import LOOK, ROOM, watching, with_solids
from tools.simulator.cameras import Body
from tools.simulator.furniture import block

BOX = block((0.3, 0.34), (0.195, 1.0), (0, 1), replace(LOOK, period_m=0.5))


def evidence_of(world, cameras=3):
    *_, (pipeline, result) = watching(world, [Body()], cameras)
    seen = result.observation
    return pipeline.surveyor.survey(seen.maps, seen.estimate.bounds, (0, 0))


def test_no_ray_claims_to_pass_through_it():
    rays = evidence_of(with_solids(BOX)).ends[10:40, 10:13]
    assert not rays["seen"].any() and np.quantile(rays["worst_m"], 0.9) < 0.32


@pytest.mark.parametrize(("world", "free"), [(with_solids(BOX), False), (ROOM, True)], ids=["with it", "without"])
def test_its_columns_are_not_free_beyond_it(world, free):
    assert (evidence_of(world).columns["free_m"][10:13] > 0.32).tolist() == [free] * 3


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_thin_shelf_that_only_the_left_camera_sees_is_not_freed(cameras):
    eye_m = 0.025 * (cameras - 1)
    shelf = block((0.5, 0.53), (eye_m + 0.325, 1.0), (0.4, 0.42), LOOK)
    assert (evidence_of(with_solids(shelf), cameras).columns["free_from_m"][3:5] > 0.53).all()
