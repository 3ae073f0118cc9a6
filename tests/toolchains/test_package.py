"""A git URL gives a wheel, and the wheel works far from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import trisight
from tests.support.images import save_folders, wall

ROOT = Path(__file__).parents[2]
CHECK = """
import sys, onboard.kernels.cuda, tools.deploy.health, tools.pictures.page, pathlib
from tools.simulator import cameras, scenes
assert onboard.__file__.startswith(sys.argv[1]) and "match_dense" in onboard.kernels.cuda.cuda_source()
tools.deploy.health.check(pathlib.Path("none"))
tools.pictures.page.write_page(pathlib.Path("page.html"), "title", [])
import numpy
rendering = cameras.Cameras(onboard.Rig.ideal(), cameras.Sensor(), numpy.random.default_rng())
rendering.capture(scenes.paper_scene("tree", 0).world, cameras.Body())
"""
USER = """
import sys, trisight
assert trisight.__file__.startswith(sys.argv[1]) and trisight.Pipeline(trisight.Rig.ideal())
assert "torch" not in sys.modules and trisight.Trainer().export()
import tools.mine, calibration.mine
assert tools.mine.MINE and calibration.mine.MINE
"""


def test_a_wheel_built_from_a_git_url_has_its_kernels_and_weights(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, f"git+{ROOT.as_uri()}"], check=True)
    (wheel,) = tmp_path.glob("trisight-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        metadata = archive.read(next(name for name in archive.namelist() if name.endswith("METADATA"))).decode()
    assert all("extra ==" in line for line in metadata.splitlines() if line.startswith("Requires-Dist: torch"))
    subprocess.run([*pip, "install", "--no-deps", "--target", tmp_path / "site", wheel], check=True)
    subprocess.run([sys.executable, "-c", CHECK, tmp_path], cwd=tmp_path / "site", check=True)
    for own in ("{}/mine.py", "{}/__init__.py"):
        beside_a_users_packages(tmp_path / "site", tmp_path / own[3:7], own)


def beside_a_users_packages(site, project, own):
    for path in (
        project / name.format(package) for package in ("tools", "calibration") for name in (own, "{}/mine.py")
    ):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("MINE = True")
    save_folders(project / "run", [wall(8)])
    options = {"cwd": project, "env": os.environ | {"PYTHONPATH": f"{project}:{site}"}, "check": True}
    subprocess.run([sys.executable, "-c", USER, site], **options)
    subprocess.run([site / "bin" / "trisight", "replay", "run", "--out", "out"], **options)
    version = subprocess.run([sys.executable, "-m", "trisight", "--version"], capture_output=True, **options).stdout
    assert (project / "out" / "frames.csv").exists() and version.split() == [b"trisight", trisight.__version__.encode()]
