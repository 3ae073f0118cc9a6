import numpy as np
import pytest

from onboard import Pipeline, Rig
from onboard.kernels.host import HostLauncher, builds
from onboard.perception.reckoner import Reckoner, seen_step
from onboard.safety.odometer import Fix
from onboard.safety.settings import SafetySettings
from tests.support.sights import LOOK, with_solids
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.furniture import block, place
from tools.simulator.scenes import paper_scene

STEP = 0.05, 0.01, 0.03


def evidence(pose, family="chair", world=None):
    world = world or paper_scene(family, 0).world
    images = Cameras(Rig.ideal(), Sensor(), np.random.default_rng(0)).capture(world, Body(pose))
    pipeline = Pipeline(Rig.ideal())
    seen = pipeline.step(images).observation
    return pipeline.surveyor.survey(seen.maps, seen.estimate.bounds, (0.0, 0.0))


@pytest.mark.parametrize("build", builds())
def test_the_step_between_two_frames_is_found_from_the_better_of_two_wrong_guesses(build):
    found = seen_step(HostLauncher(build), evidence((0, 0, 0)), evidence(STEP), [(-0.05, 0, -0.1), (0.03, 0, 0.02)])
    assert found.step == pytest.approx(STEP, abs=0.005)


def test_views_of_different_places_tell_nothing():
    assert seen_step(HostLauncher(), evidence((0, 0, 0)), evidence((0, 0, 1.5), "tree"), [STEP]) is None


@pytest.mark.parametrize(("known", "travel_m"), [(False, 0.01), (True, 0.0)])
def test_a_thing_that_walks_up_passes_for_travel_unless_it_is_known_to_move(known, travel_m):
    reckoner, sightings = Reckoner(SafetySettings(), HostLauncher()), []
    reckoner.check.update = lambda _reported, _expected, seen, *_: sightings.append(seen) or np.zeros(3)
    for stamp_s, ahead_m in ((0.0, 0.9), (0.1, 0.88)):
        panel = place([block((0, 0.1), (-0.2, 0.2), (0, 2), LOOK)], ahead_m, 0, 0)
        seen = evidence((0, 0, 0), world=with_solids(*panel))
        reckoner.update(seen, Fix(stamp_s, (0, 0, 0), 0), np.zeros(3))
        reckoner.leave_out((seen.columns["seen_depth_m"] < 1) & known)
    assert sightings[0].step[0] == pytest.approx(travel_m, abs=0.004)
