import numpy as np
import pytest

from onboard import Rig, Stereo
from onboard.perception.visual_odometry import VisualOdometry
from onboard.safety.frames import relative
from tests.support.images import texture, wall
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.scenes import paper_scene

RIG = Rig.ideal(cameras=2)


def motions(rig, frames):
    stereo, odometry = Stereo(rig), VisualOdometry(rig)
    return [odometry.update(maps.views[0], maps.subpixel) for maps in map(stereo.match, frames)]


@pytest.mark.parametrize("rig", [RIG, Rig.ideal().changed(pitch_rad=0.2, forward_m=0.25)])
def test_the_steps_are_those_of_the_body_wherever_the_rig_is_mounted(rig):
    poses = [(0.0, 0.0, 0.0), (0.06, 0.0, 0.0), (0.06, 0.0, 0.08), (0.02, 0.03, 0.05)]
    cameras, world = Cameras(rig, Sensor(), np.random.default_rng(0)), paper_scene("tree", 0).world
    first, *found = motions(rig, [cameras.capture(world, Body(pose)) for pose in poses])
    assert first is None
    for motion, before, after in zip(found, poses, poses[1:], strict=False):
        assert motion.step == pytest.approx(relative(after, before), abs=0.006)
        assert motion.inliers > 50 and motion.agreement > 0.7 and 0 < motion.spread_m < 0.01


def test_another_scene_or_a_blank_one_loses_one_step():
    blank = [np.full((200, 320), 90, np.uint8)] * 2
    found = motions(RIG, [wall(8)[::2], wall(8, seed=1)[::2], blank, wall(8)[::2], wall(8)[::2]])
    assert found[:4] == [None] * 4 and found[4].step == pytest.approx((0, 0, 0), abs=1e-3)


def test_a_thing_that_crosses_the_view_and_a_change_of_exposure_are_no_motion():
    odometry, disparity = VisualOdometry(RIG), np.full((200, 320), 16.0)
    for left, gain in ((40, 1.0), (46, 0.8)):
        view = texture(200, 320)
        view[:, left : left + 80] = texture(200, 80, seed=1)
        motion = odometry.update((gain * view).astype(np.uint8), disparity)
    assert motion.step == pytest.approx((0, 0, 0), abs=0.003) and 0.5 < motion.agreement < 0.9


def test_far_things_give_a_wider_spread():
    def spread_m(disparity_px):
        odometry, rng = VisualOdometry(RIG), np.random.default_rng(0)
        views = ((texture(200, 320) + rng.normal(0, 4, (200, 320))).clip(0, 255).astype(np.uint8) for _ in range(2))
        return [odometry.update(view, np.full((200, 320), disparity_px)) for view in views][1].spread_m

    assert spread_m(2.0) == pytest.approx(10 * spread_m(20.0), rel=0.1)
