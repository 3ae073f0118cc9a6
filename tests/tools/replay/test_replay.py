import base64
import csv
import io
import json
import re
import subprocess
import sys

import cv2
import numpy as np
import pytest
from PIL import Image

from onboard import Pipeline, Rig
from onboard.config import Config
from onboard.drivers.flights.recording import read_messages
from onboard.drivers.ros.messages import String
from onboard.errors import InputError
from onboard.running.flight_log import FlightLog
from onboard.running.track import Reading
from tests.support.bags import PAIR, PERIOD_NS, BagWriter
from tests.support.images import DATA, needs_data, rendered, save_folders, wall
from tools.bench.footage import kitti_figures
from tools.offboard_trainer.sources import stored
from tools.replay import main
from tools.replay.report import Report, Spread
from tools.replay.steps import Account, Options, replay_steps

SIDES = "left", "right"


def walk(count=3):
    return [[view[::2, ::2].copy() for view in rendered("tree", 0.04 * index)[::2]] for index in range(count)]


def replay(*arguments):
    command = [sys.executable, "-m", "tools.cli.main", "replay", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def figures(out):
    return list(csv.DictReader((out / "frames.csv").read_text().splitlines()))


def test_folders_give_pictures_figures_and_a_page_on_which_names_stay_text(tmp_path):
    root = save_folders(tmp_path / "<b>walk", [rendered("tree"), rendered("tree", 0.96)])
    for path in root.glob("*/1.png"):
        path.rename(path.with_name("=1+<script>.png"))
    done = replay(root, "--out", tmp_path / "out")
    assert done.returncode == 0 and "an ideal rig is assumed" in done.stdout
    far, near = figures(tmp_path / "out")
    assert (far["command_m_s"], far["reason"], near["reason"]) == ("0.200", "", "obstacle")
    assert abs(float(far["nearest_m"]) - 1.2) < 0.15 and near["frame"].startswith("'=")
    page = (tmp_path / "out" / "report.html").read_text()
    assert "<script>" not in page and "<b>" not in page and "&lt;script&gt;" in page and 'src="http' not in page
    assert cv2.imread(str(tmp_path / "out" / "frames" / "000001.png")).shape[1] > 1280


def test_a_bad_file_is_one_line_that_names_it(tmp_path):
    (save_folders(tmp_path / "walk", [rendered()]) / "right" / "0.png").write_bytes(b"\x89PNG")
    done = replay(tmp_path / "walk", "--out", tmp_path / "out")
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "right/0.png" in done.stderr


@needs_data
def test_real_photographs_of_different_sizes_run_through_the_kernels(tmp_path):
    scenes = [DATA / "middlebury" / "eval" / name for name in ("Rocks1", "Books")]
    save_folders(tmp_path, [[cv2.imread(str(scene / f"view{n}.png")) for n in (1, 3, 5)] for scene in scenes])
    assert "kernels on host" in replay(tmp_path, "--out", tmp_path / "out").stdout
    assert np.min([float(row["density"]) for row in figures(tmp_path / "out")]) > 0.7


def test_the_same_images_give_the_same_figures_as_folders_and_in_each_form_of_bag(tmp_path, monkeypatch):
    monkeypatch.setattr(Report, "write", lambda *_: None)
    inputs = [save_folders(tmp_path / "folders", walk(), SIDES)]
    compressed = [f"{topic}/compressed" for topic in PAIR]
    for form, topics in (("bag", PAIR), ("db3", compressed), ("mcap", PAIR), ("lz4", ["/side_by_side"])):
        with BagWriter(tmp_path, form) as bag:
            bag.frames(walk(), topics)
        inputs.append(bag.path)
    for index, path in enumerate(inputs):
        main.replay(path, tmp_path / str(index), Options())
    assert len({(tmp_path / str(index) / "frames.csv").read_bytes() for index in range(5)}) == 1
    last = figures(tmp_path / "0")[-1]
    assert last["odometry"] == "visual" and float(last["x_m"]) == pytest.approx(0.08, abs=0.015)


def test_recorded_odometry_and_commands_reach_the_filter(tmp_path):
    with BagWriter(tmp_path, "bag") as bag:
        bag.frames(walk())
        for index, x_m in enumerate((5.0, 5.04, 9.0)):
            bag.odometry("/odom", index * PERIOD_NS, x_m)
            bag.command("/cmd_vel", index * PERIOD_NS, 0.1 + 0.01 * index)
    steps = list(replay_steps(bag.path, Options(), Account()))
    assert [step.decision.command[0] for step in steps] == [0.1, 0.11, 0]
    assert steps[1].observation.obstacles.fix.pose[0] == pytest.approx(0.04)
    assert steps[2].decision.reason.name == "ODOMETRY_JUMP"


def test_unrelated_stills_start_afresh_and_what_came_before_a_bad_file_is_kept(tmp_path):
    near, far, small = wall(30, 100, 160)[::2], wall(2, 100, 160, seed=1)[::2], wall(2, 90, 120)[::2]
    root = save_folders(tmp_path / "stills", [near, far, small, small], SIDES)
    (root / "right" / "3.png").write_text("text")
    with pytest.raises(InputError, match=r"right/3\.png"):
        main.replay(root, tmp_path / "out", Options())
    rows = figures(tmp_path / "out")
    assert [row["odometry"] for row in rows] == ["none", "lost", "lost"]
    assert float(rows[0]["nearest_m"]) < 0.5 and float(rows[1]["nearest_m"]) > 1
    page = (tmp_path / "out" / "report.html").read_text()
    assert "ended early, after 3 frames" in page and "started afresh: 2" in page
    film = Image.open(io.BytesIO(base64.b64decode(re.search(r"image/webp;base64,([^\"]+)", page)[1])))
    film.seek(2)
    assert film.n_frames == 3 and np.asarray(film).std() > 20


@pytest.mark.parametrize("expected", [None, 10, 5000])
def test_the_report_keeps_an_even_and_bounded_share(expected):
    spread = Spread(100, expected)
    for index in range(5000):
        spread.offer(lambda: index)  # noqa: B023
    assert 50 <= len(spread.items) <= 100 and len(set(np.diff(spread.items))) == 1 and spread.items[-1] > 4900


@pytest.mark.parametrize("cameras", [2, 3])
def test_a_flight_recording_replays_and_trains_with_its_number_of_cameras(tmp_path, cameras):
    pipeline = Pipeline(Rig.ideal(160, 100, 108.0, cameras=cameras))
    flight = FlightLog(Config(rig="rig.toml", recorder={"folder": tmp_path}), pipeline)
    views, sent = wall(20, 100, 160)[:: 4 - cameras], []
    for stamp_s in (1.0, 1.1):
        reading = Reading(pipeline.locate(stamp_s, (0, 0, 0)), (0.0, 0.0))
        flight.observed(observation := pipeline.observe(views, stamp_s, reading.fix, reading.attitude), reading)
        sent.append(pipeline.decide(observation, reading.fix, stamp_s, (0.9, 0.0)))
        flight.decided(stamp_s, observation, reading, (0.9, 0.0), sent[-1])
    flight.close()
    setup = json.loads(String.deserialize(next(read_messages(next(tmp_path.iterdir()))).data).data)
    assert (setup["version"], setup["rig"]["cameras"]) == (2, cameras)
    assert [step.decision for step in replay_steps(tmp_path, Options(), Account())] == sent and sent[0].reason
    assert np.array_equal([job() for job in stored(tmp_path)], [views] * 2)


@needs_data
@pytest.mark.parametrize(("name", "baseline_m"), [("euroc", 0.110), ("realsense_pair", 0.050)])
def test_real_data_sets_replay_with_their_own_calibration(name, baseline_m):
    step = next(replay_steps(DATA / name, Options(), Account()))
    assert step.pipeline.rig.baseline_m == pytest.approx(baseline_m, abs=0.001) and step.pipeline.rig.width == 320
    assert np.mean(step.observation.maps.outer >= 0) > 0.7 and not step.observation.fault


@needs_data
@pytest.mark.slow
def test_visual_odometry_follows_a_real_drive():
    assert [figure for figure in kitti_figures(DATA / "kitti_drive") if not figure.met] == []
