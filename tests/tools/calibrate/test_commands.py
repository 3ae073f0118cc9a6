import math
from types import SimpleNamespace

import numpy as np
import pytest
import tomli
from typer.testing import CliRunner

from onboard import Rig
from onboard.drivers.cameras.camera import Frame
from onboard.errors import InputError
from onboard.rig_file import load_rig, save_rig
from tests.support.images import DATA, needs_data, save_folders
from tools.cli.calibrate import app
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.scenes import paper_scene


def calibrate(words, *more):
    result = CliRunner().invoke(app, [*words.split(), *map(str, more)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def test_a_rig_from_three_numbers_takes_the_raw_images_and_keeps_their_view(tmp_path):
    numbers = "--focal-px 560 --baseline-mm 92 --height-m 0.28 --size 640x480 --cameras 2 --pitch-deg -1.5"
    calibrate(f"ideal {numbers} --out", tmp_path / "rig.toml")
    rig = load_rig(tmp_path / "rig.toml")
    assert (rig.cameras, rig.raw_shape, rig.width, rig.height) == (2, (480, 640), 320, 240)
    assert (rig.focal_px, rig.baseline_m, rig.height_m) == (280, 0.092, 0.28) and rig.pitch_rad == math.radians(-1.5)


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        ("--focal-px 560 --baseline-mm 0.09 --height-m 0.3 --size 640x480", "in millimetres"),
        ("--focal-px 3.6 --baseline-mm 90 --height-m 0.3 --size 640x480", "in pixels"),
        ("--focal-px 560 --baseline-mm 90 --height-m 30 --size 640x480", "height_m"),
        ("--focal-px 560 --baseline-mm 90 --height-m 0.3 --size 640", "width and height"),
    ],
)
def test_a_number_in_the_wrong_unit_writes_no_rig(tmp_path, numbers, message):
    with pytest.raises(InputError, match=message):
        calibrate(f"ideal {numbers} --out", tmp_path / "rig.toml")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("baseline_m", [0.05, 0.1])
def test_two_cameras_find_the_floor_and_not_the_wall_behind_it(tmp_path, baseline_m):
    true = Rig.ideal(baseline_m=baseline_m, height_m=0.25, cameras=2)
    images = Cameras(true, Sensor(), np.random.default_rng(0)).capture(paper_scene("tree", 0).world, Body())
    save_rig(true.changed(height_m=0.4, pitch_rad=0.2), tmp_path / "rig.toml")
    calibrate("floor --images", save_folders(tmp_path, [images], true.view_names), "--rig", tmp_path / "rig.toml")
    rig = load_rig(tmp_path / "rig.toml")
    assert (rig.height_m, rig.pitch_rad, rig.roll_rad) == pytest.approx((0.25, 0, 0), abs=0.012)


@needs_data
def test_import_asks_for_the_lens_model_and_then_takes_it(tmp_path):
    paths = DATA / "calibration/made_up/four_coefficients_no_model.yml", "--out", tmp_path / "rig.toml"
    with pytest.raises(InputError, match="--model"):
        calibrate("import", *paths)
    assert "Baseline 64.0 mm" in calibrate("import --model fisheye", *paths)
    assert [lens.model for lens in load_rig(tmp_path / "rig.toml").lenses] == ["equidistant"] * 2


def test_floor_prints_the_mount_when_the_cameras_give_the_rig(tmp_path, monkeypatch):
    true = Rig.ideal(baseline_m=0.05, height_m=0.25, cameras=2)
    images = Cameras(true, Sensor(), np.random.default_rng(0)).capture(paper_scene("open floor", 0).world, Body())
    frames = iter([Frame(0, images)])
    camera = SimpleNamespace(newest=lambda _: next(frames, None), close=lambda: None)
    monkeypatch.setattr("onboard.config.ask_cameras", lambda *_: true.changed(height_m=0.4))
    monkeypatch.setattr("onboard.running.watcher.open_camera", lambda *_: camera)
    (tmp_path / "robot.toml").write_text('[camera]\nsource = "realsense"\n[mount]\nheight_m = 0.4\n')
    mount = tomli.loads(calibrate("floor --config", tmp_path / "robot.toml").partition("\n")[2])
    assert mount == pytest.approx({"height_m": 0.25, "pitch_rad": 0, "roll_rad": 0}, abs=0.012)
