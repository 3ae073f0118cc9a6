"""A git URL gives a wheel, and the wheel works far from the checkout."""

import subprocess
import sys
import zipfile
from pathlib import Path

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


def test_a_wheel_built_from_a_git_url_has_its_kernels_and_weights(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, f"git+{ROOT.as_uri()}"], check=True)
    (wheel,) = tmp_path.glob("trisight-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        metadata = archive.read(next(name for name in archive.namelist() if name.endswith("METADATA"))).decode()
    assert all("extra ==" in line for line in metadata.splitlines() if line.startswith("Requires-Dist: torch"))
    subprocess.run([*pip, "install", "--no-deps", "--target", tmp_path / "site", wheel], check=True)
    subprocess.run([sys.executable, "-c", CHECK, tmp_path], cwd=tmp_path / "site", check=True)
