import numpy as np
import pytest

from onboard import Pipeline, Rig
from onboard.kernels.host import HostLauncher, builds
from onboard.perception.reckoner import seen_step
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.scenes import paper_scene

STEP = 0.05, 0.01, 0.03


def evidence(pose, family="chair"):
    images = Cameras(Rig.ideal(), Sensor(), np.random.default_rng(0)).capture(paper_scene(family, 0).world, Body(pose))
    pipeline = Pipeline(Rig.ideal())
    seen = pipeline.step(images).observation
    return pipeline.surveyor.survey(seen.maps, seen.estimate.bounds, (0.0, 0.0))


@pytest.mark.parametrize("build", builds())
def test_the_step_between_two_frames_is_found_from_the_better_of_two_wrong_guesses(build):
    found = seen_step(HostLauncher(build), evidence((0, 0, 0)), evidence(STEP), [(-0.05, 0, -0.1), (0.03, 0, 0.02)])
    assert found.step == pytest.approx(STEP, abs=0.005)


def test_views_of_different_places_tell_nothing():
    assert seen_step(HostLauncher(), evidence((0, 0, 0)), evidence((0, 0, 1.5), "tree"), [STEP]) is None
