"""The second world, with its real assets. The first run downloads them."""

import math
from dataclasses import replace

import numpy as np
import pytest
import typer

from onboard.errors import InputError
from tests.support.images import DATA, needs_data
from tools.cli.measuring import rooms
from tools.simulator.cameras import Body, Sensor
from tools.simulator.furniture import block
from tools.simulator.hazard_scenes import EDGES
from tools.simulator.render import render
from tools.simulator.robot import Gait
from tools.simulator.trials import Trial
from tools.simulator.world import BAND_M

pytest.importorskip("tools.simulator.rooms", reason="the rooms extra is not installed")
from tools.simulator.rooms import assets, benchmark, catalogue, go2, studio

pytestmark = needs_data


@pytest.fixture(scope="module")
def fetched():
    return assets.fetch(assets.default_cache(), DATA / "textures")


def test_the_go2_walks_up_to_furniture_and_the_report_says_so(fetched, tmp_path, capsys):
    with pytest.raises(typer.Exit):
        rooms(tmp_path, DATA / "textures", None, 1, 1, 1, ["furniture"], [3], ["go2"])
    (row,) = (line.split() for line in capsys.readouterr().out.splitlines() if line.startswith(" furniture  "))
    assert row[1] == "1" and -0.01 <= float(row[2]) < 0.4
    assert "go2, 3 cameras" in (tmp_path / "report.html").read_text()


def test_floor_that_shows_beside_a_pianos_end_does_not_put_it_on_legs(fetched):
    assert 0 < benchmark.run_trial(fetched, Trial("kinematic", "furniture", 7322, 2)).final_gap_m < 0.15


def test_the_pixels_lie_on_the_true_obstacles(fetched):
    trial = Trial("kinematic", "furniture", 3)
    world, body, rng = (
        benchmark.draw(fetched, trial)[0].world,
        Body((0.2, 0.1, 0.1), (0.03, -0.04)),
        np.random.default_rng(0),
    )
    with studio.Studio(world, trial.rig, fetched.textures, rng) as drawn:
        view = studio.StudioCameras(drawn, trial.rig, Sensor(misalignment_rad=0), rng).view(body, 0)
        depth_m = drawn.depth_m(world, view)
    y, x = np.mgrid[: trial.rig.height, : trial.rig.width].reshape(2, -1)
    points = view.origin + (view.rays @ (x, y, np.ones_like(x)) * depth_m.ravel()).T
    near = points[(points[:, 2] > BAND_M[0]) & (points[:, 2] < BAND_M[1]) & (depth_m.ravel() < 1.5)]
    assert len(near) > 500 and np.median([world.clearance_m(x, y) for x, y, _ in near[::10].tolist()]) < 0.005
    assert np.hypot(*(near[:, :2] - body.pose[:2]).T).min() == pytest.approx(world.clearance_m(0.2, 0.1), abs=0.015)
    assert np.abs(points[-trial.rig.width :, 2]).max() < 0.002


def drawn_by_mujoco(fetched, trial, world):
    rng = np.random.default_rng(0)
    with studio.Studio(world, trial.rig, fetched.textures, rng) as drawn:
        view = studio.StudioCameras(drawn, trial.rig, Sensor(misalignment_rad=0), rng).view(Body(), 0)
        return view, 255 * drawn.brightness(world, view), drawn.depth_m(world, view)


@pytest.mark.parametrize("family", EDGES)
def test_both_renderers_put_an_edge_in_one_place(fetched, family):
    trial = Trial("kinematic", family, 1)
    world = benchmark.draw(fetched, trial)[0].world
    view, _, depth_m = drawn_by_mujoco(fetched, trial, world)
    level = replace(world, floor=block((-20, 20), (-20, 20), (-1, 0), world.floor.surface))
    true_m = render(world, view)[1]
    fallen = true_m > 1.1 * render(level, view)[1]
    assert fallen.sum() > 200 and np.median(np.abs(depth_m / true_m - 1)[fallen]) < 0.02


def test_a_pane_is_seen_through_and_is_no_dirtier_than_its_scene_says(fetched):
    trial = Trial("kinematic", "glass door", 1)
    scene = benchmark.draw(fetched, trial)[0]
    pane = scene.world.glass
    clean, dirty, absent = (
        drawn_by_mujoco(fetched, trial, replace(scene.world, glass=glass))[1][:90]
        for glass in (replace(pane, surface=replace(pane.surface, contrast=0)), pane, None)
    )
    assert 0.3 < (dirty - clean).std() / float(scene.kind.split()[2]) < 1
    assert np.corrcoef(clean.ravel(), absent.ravel())[0, 1] > 0.95


def test_the_go2_keeps_its_speed_and_then_stands_still(fetched):
    robot = go2.Go2(fetched.folder, Gait(), np.random.default_rng(0))
    robot.command((1.0, 0.0))
    robot.advance(3)
    robot.advance(1)
    assert robot.speed_m_s == pytest.approx(1, abs=0.05) and abs(robot.body.pose[2]) < 0.15
    robot.command((0.0, 0.0))
    robot.advance(2)
    stood = robot.body.pose
    robot.advance(5)
    assert math.dist(stood, robot.body.pose) < 0.05 and abs(robot.body.lift_m) < 0.04


def test_only_what_is_in_the_band_casts_a_shadow():
    ramp, roof = [(0, 0, 0), (1, 0, 1), (1, 1, 1)], [(5, 5, 0.7), (6, 5, 0.7), (6, 6, 0.7)]
    (outline,) = catalogue.band_outlines(np.array([ramp, roof], float))
    assert [*outline.min(axis=0), *outline.max(axis=0)] == pytest.approx([0.1, 0, 0.6, 0.6], abs=0.004)


def test_bad_assets_are_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="--textures"):
        assets.fetch(tmp_path, tmp_path / "none")
    (tmp_path / "sweethome3d-furniture_1.8.deb").write_bytes(b"cut short")
    with pytest.raises(InputError, match=r"1\.8\.deb: dpkg-deb cannot"):
        assets.fetch(tmp_path, DATA / "textures")
    (tmp_path / "wall.PNG").write_bytes(b"")
    with pytest.raises(InputError, match=r"wall\.PNG: is not an image"):
        assets.fetch(tmp_path, tmp_path)
