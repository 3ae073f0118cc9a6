import math
from dataclasses import replace

import numpy as np
import pytest

from onboard import Rig, Stereo
from tools.simulator import campaign, verdicts
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.clutter import Clutter
from tools.simulator.episode import Tick
from tools.simulator.furniture import VARIANTS, block, place, post, room, textured
from tools.simulator.robot import Gait, Robot
from tools.simulator.scenes import FAMILIES, Scene, paper_scene
from tools.simulator.trials import Score, Trial, count_approaches, draw
from tools.simulator.world import Shape, World

LOOK = textured(np.random.default_rng(0))
FLOOR = block((-9, 9), (-9, 9), (-0.1, 0), LOOK)


def cameras(seed=0):
    return Cameras(Rig.ideal(), Sensor(misalignment_rad=0), np.random.default_rng(seed))


def test_true_disparity_is_the_pinhole_equations():
    world = World(FLOOR, (block((1.5, 2), (-9, 9), (0, 9), LOOK), post(1.0, 0.05, 0.1, (0, 1), LOOK)))
    truth = cameras().true_disparity(world, Body())
    assert truth[50, 20] == pytest.approx(21.6 / 1.5) and truth[50, 159] == pytest.approx(21.6 / 0.9, rel=1e-3)
    assert truth[190, 20] == pytest.approx(0.1 / 0.3 * 90.5)
    assert cameras().true_disparity(world, Body(attitude=(0, 0.1)))[150, 20] > truth[150, 20]  # Nose down.


@pytest.mark.parametrize("family", ["tree", "chair", "doorway"])
def test_matching_the_rendered_views_recovers_the_truth_with_some_errors(family):
    world = paper_scene(family, 1).world
    outer, truth = (
        Stereo(Rig.ideal()).match(cameras().capture(world, Body())).outer,
        cameras().true_disparity(world, Body()),
    )
    assert 0 < np.mean(np.abs(outer - truth)[outer >= 0] > 2) < 0.1


def test_stereo_sees_through_glass_that_is_really_there():
    world = paper_scene("glass", 0).world
    outer = Stereo(Rig.ideal()).match(cameras().capture(world, Body())).outer[20:90, 130:190]
    assert np.median(outer) < 6 and cameras().true_disparity(world, Body())[50, 160] > 16


def test_clearance_counts_only_the_height_band():
    low, high = block((1, 2), (-1, 1), (0, 0.09), LOOK), block((1, 2), (-1, 1), (0.61, 1), LOOK)
    ball = block((2, 4), (-1, 1), (-1.5, 0.5), LOOK, Shape.ELLIPSOID)
    (turned,) = place([block((-0.5, 0.5), (-0.5, 0.5), (0, 1), LOOK)], 0, 5, math.pi / 4)
    world = World(FLOOR, (low, high, ball, turned))
    assert world.clearance_m(0, 0) == pytest.approx(3 - 0.8, abs=1e-3)
    assert world.clearance_m(0, 4) == pytest.approx(1 - math.sqrt(0.5), abs=1e-3)


def test_the_robot_lags_sways_and_drifts():
    robot, pitches = Robot(Gait(), np.random.default_rng(0)), []
    robot.command((0.5, 0.0))
    robot.advance(0.25)
    assert robot.speed_m_s == pytest.approx(0.5 * (1 - math.exp(-1)), abs=0.01)
    for _ in range(200):
        robot.advance(0.05)
        pitches.append(robot.body.attitude[1])
    assert np.ptp(pitches) == pytest.approx(0.04, abs=0.005)
    assert 0.01 < math.dist(robot.sense()[0][:2], robot.body.pose[:2]) < 0.5


def test_a_seed_gives_one_scene_and_one_set_of_images():
    for family in FAMILIES:
        assert (
            draw(Trial("online", family, 5)) == draw(Trial("no memory", family, 5)) != draw(Trial("online", family, 6))
        )
        assert draw(Trial("online", family, 5))[0].world.clearance_m(0, 0) > 0.58
    world = paper_scene("tree", 0).world
    assert np.array_equal(cameras(1).capture(world, Body()), cameras(1).capture(world, Body()))


def test_no_two_cameras_ever_share_their_noise():
    rig = Rig.ideal(width=16, height=8)
    made, grey = Cameras(rig, Sensor(noise_grey=20, vignette=0, gain_spread=0), np.random.default_rng(0)), 0.5
    left, right = ({made.expose(np.full((8, 16), grey, np.float32), i).tobytes() for _ in range(99)} for i in (0, 2))
    assert not left & right


def test_pretraining_shares_no_texture_with_the_scenes():
    rng = np.random.default_rng(0)
    assert min(solid.surface.variant for _ in range(50) for solid in Clutter()._world(rng).obstacles) >= VARIANTS
    assert max(s.surface.variant for family in FAMILIES for s in paper_scene(family, 0).world.obstacles) < VARIANTS


@pytest.mark.parametrize(("y_m", "speed", "count"), [(0.0, 0.1, 1), (0.0, 0.0, 0), (0.0, -0.1, 0), (0.3, 0.1, 0)])
def test_an_approach_is_a_command_toward_a_mover_seen_inside_the_radius(y_m, speed, count):
    mover = replace(post(0.3 - 0.8 * y_m, y_m, 0.02, (0, 1), LOOK), velocity_m_s=(0.0, 0.1))
    scene = Scene(room(np.random.default_rng(0), [mover]), ())
    assert count_approaches(scene, [Tick(0, Body(), 0, 0, (0.2, 0), (speed, 0), "")], Rig.ideal(), 0.33) == count


def test_a_campaign_resumes_from_its_saved_scores_and_a_crossing_fails_it(tmp_path, monkeypatch):
    trial = Trial("trainer off", "open floor", 5)
    scores = campaign.run_campaign([trial], tmp_path, 1)
    monkeypatch.setattr(campaign, "run_trial", None)
    assert campaign.run_campaign([trial], tmp_path, 1) == scores
    assert verdicts.report(scores, tmp_path / "report.html")
    crossed = Score(0.5, 10, -0.02, 0.0, 1.0, False, 0, {}, 0.99, 3.0)
    assert not verdicts.report(scores | {Trial("online", "tree", 5): crossed}, tmp_path / "report.html")
