import numpy as np

from onboard import Rig, Stereo
from tools.bench.controllers import approach
from tools.bench.shifts import shifted_cameras
from tools.simulator.cameras import Body, Sensor
from tools.simulator.scenes import paper_scene


def test_a_knock_makes_everything_look_one_pixel_farther():
    rig, world = Rig.ideal(), paper_scene("chair", 0).world
    usual, knocked = (
        Stereo(rig).match(shifted_cameras(shift, rig, Sensor(), np.random.default_rng(0)).capture(world, Body())).outer
        for shift in ("none", "knocked by 1 px")
    )
    assert np.median((usual - knocked)[(usual >= 0) & (knocked >= 0)]) == 1


def test_a_run_that_is_cut_short_is_not_said_to_rest():
    rest = approach("none", "standard", "tree", seconds=1.0)
    assert 0.7 < rest.final_gap_m < 0.95 and str(rest).endswith("*")
