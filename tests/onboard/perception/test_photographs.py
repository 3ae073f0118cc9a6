import numpy as np
import pytest

from onboard import Pipeline
from tests.support.images import DATA, needs_data
from tools.bench.middlebury import load_scenes

pytestmark = needs_data


@pytest.fixture(scope="module")
def scored():
    return [(scene, Pipeline(scene.rig).step(scene.triple())) for scene in load_scenes(DATA / "middlebury" / "eval")]


def test_elas_is_as_dense_and_as_right_as_libelas(scored):
    density, bad2 = np.mean([scene.density_and_bad2(result.disparity) for scene, result in scored], axis=0)
    assert density >= 0.755 and bad2 <= 0.063


def test_the_shipped_bound_covers_the_truth_with_half_the_baselines_excess(scored):
    coverage, excess = np.mean([scene.coverage_and_excess(result.worst_disparity) for scene, result in scored], axis=0)
    assert coverage >= 0.99 and excess <= 4.25
