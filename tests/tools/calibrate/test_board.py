import re
import threading
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from calibration.boards import Board
from calibration.geometry import rectified_pixels
from calibration.mounting import mounted
from onboard import Pipeline, Rig
from onboard.drivers.cameras.camera import Frame
from onboard.drivers.cameras.image_folders import ImageFolders
from onboard.errors import InputError
from onboard.rig_file import load_rig
from tests.support import lenses
from tests.support.images import DATA, needs_data, save_folders, wall
from tools.calibrate.capture import capture
from tools.calibrate.solve import from_boards
from tools.simulator import episode
from tools.simulator.cameras import Body
from tools.simulator.scenes import FAMILIES, Approach, paper_scene

CHESS, CHARUCO = Board.parse("9x6", 25), Board.parse("7X5", 32, "dict_4x4_50")


def true_row_error_px(rig, cameras=lenses.CAMERAS):
    """Of points all over the view, put through the true cameras and then through the calibration."""
    points = (
        np.random.default_rng(0).uniform((-0.5, -0.3, 1), (0.5, 0.3, 1), (200, 3)) * np.linspace(0.35, 3, 200)[:, None]
    )
    rows = []
    for camera, lens in zip(cameras, rig.lenses, strict=True):
        raw = cv2.projectPoints(
            points,
            cv2.Rodrigues(camera.rotation)[0],
            camera.translation_m,
            camera.lens.matrix(),
            np.array(camera.lens.distortion),
        )[0]
        rows.append(rectified_pixels(rig, lens, raw)[:, 1])
    return np.sqrt(np.mean(np.ptp(rows, axis=0) ** 2))


@pytest.mark.parametrize("board", [CHESS, CHARUCO], ids=["chessboard", "charuco"])
def test_rendered_boards_give_a_rig_that_passes_the_tree_scene(tmp_path, board, monkeypatch):
    from_boards(save_folders(tmp_path, lenses.board_shots(board, 14)), board, tmp_path / "rig.toml", 320, None)
    rig = load_rig(tmp_path / "rig.toml")
    assert rig.baseline_m == pytest.approx(lenses.BASELINE_M, rel=0.01) and true_row_error_px(rig) < 0.3
    assert rig.centre_share == pytest.approx(lenses.CENTRE_SHARE, abs=0.005) and (tmp_path / "rig-check.png").exists()
    if board is CHARUCO:
        return
    cameras = lenses.DistortedCameras(height_m=0.34, pitch_rad=0.1)
    rig = mounted(rig, [cameras.capture(paper_scene("open floor", 0).world, Body())])
    assert rig.height_m == pytest.approx(0.34, abs=0.01) and rig.pitch_rad == pytest.approx(0.1, abs=0.03)
    monkeypatch.setattr(episode, "Cameras", lambda *_: cameras)
    scene = FAMILIES["tree"](np.random.default_rng(0), Approach(0.6))
    ticks = episode.run_episode(scene, Pipeline(rig), episode.Conditions())
    assert 0.32 <= min(tick.clearance_m for tick in ticks) <= 0.43


@pytest.mark.slow
def test_two_folders_give_a_rig_of_two_cameras(tmp_path):
    folder = save_folders(tmp_path, (shot[::2] for shot in lenses.board_shots(CHESS, 12)), ("left", "right"))
    from_boards(folder, CHESS, tmp_path / "rig.toml", 320, None)
    rig = load_rig(tmp_path / "rig.toml")
    assert rig.cameras == 2 and rig.baseline_m == pytest.approx(lenses.BASELINE_M, rel=0.01)
    assert true_row_error_px(rig, lenses.CAMERAS[::2]) < 0.3


def test_swapped_folders_are_refused_and_no_rig_is_written(tmp_path):
    folder = save_folders(tmp_path, (shot[::-1] for shot in lenses.board_shots(CHESS, 7)))
    with pytest.raises(InputError, match="swapped"):
        from_boards(folder, CHESS, tmp_path / "rig.toml", 320, None)
    assert not (tmp_path / "rig.toml").exists()


def test_a_board_that_is_not_there_and_a_floor_that_is_not_there_are_said_to_be_so(tmp_path):
    with pytest.raises(InputError, match="check --corners"):
        from_boards(save_folders(tmp_path, [wall(4)]), CHESS, tmp_path / "rig.toml", 320, None)
    with pytest.raises(InputError, match="no floor"):
        mounted(Rig.ideal(), [wall(20)])


@needs_data
def test_the_real_converging_rig_calibrates_and_is_told_that_it_is_no_linear_array(tmp_path, capsys):
    with pytest.raises(InputError, match=r"no linear array.*converge by [34]\d\.\d degrees"):
        from_boards(DATA / "chessboard_3cam", Board.parse("9x6", 10), tmp_path / "rig.toml", 320, None)
    assert float(re.search(r"Reprojection error: ([\d.]+)", capsys.readouterr().out)[1]) <= 0.5


@pytest.mark.parametrize("step", [1, 2], ids=["three", "two"])
def test_capture_keeps_each_still_pose_once_and_says_where_to_go_next(tmp_path, capsys, step):
    first, second, third = (shot[::step] for shot in lenses.board_shots(CHESS, 3))
    frames, stop = [first, first, first, second, third, third], threading.Event()

    def newest(_):
        if len(frames) == 1:
            stop.set()
        return Frame(0, frames.pop(0))

    assert capture(SimpleNamespace(newest=newest), CHESS, tmp_path, stop) == len(ImageFolders(tmp_path)) == 2
    assert capsys.readouterr().out.splitlines()[-1].startswith("2 saved. Hold the board still in the top centre")
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(["left", "centre", "right"][::step])
    with pytest.raises(InputError, match="holds images already"):
        capture(None, CHESS, tmp_path, stop)
