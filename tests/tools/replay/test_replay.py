import csv
import subprocess
import sys

import cv2
import numpy as np

from tests.support.images import DATA, needs_data, rendered, save_folders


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
