"""A near thing at the left of the view, which the right camera cannot see."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.sights import LOOK, ROOM, watching, with_solids
from tools.simulator.cameras import Body
from tools.simulator.furniture import block

BOX = block((0.3, 0.34), (0.195, 1.0), (0, 1), replace(LOOK, period_m=0.5))


def evidence_of(world):
    *_, (pipeline, result) = watching(world, [Body()])
    seen = result.observation
    return pipeline.surveyor.survey(seen.maps, seen.estimate.bounds, (0, 0))


def test_no_ray_claims_to_pass_through_it():
    rays = evidence_of(with_solids(BOX)).ends[10:40, 10:13]
    assert not rays["seen"].any() and np.quantile(rays["worst_m"], 0.9) < 0.32


@pytest.mark.parametrize(("world", "free"), [(with_solids(BOX), False), (ROOM, True)], ids=["with it", "without"])
def test_its_columns_are_not_free_beyond_it(world, free):
    assert (evidence_of(world).columns["free_m"][10:13] > 0.32).tolist() == [free] * 3
