import pytest

from onboard.config import Config
from onboard.errors import InputError
from onboard.rig import Lens, Rig
from onboard.rig_file import save_rig
from tests.support.images import save_folders, wall
from tools.doctor import Doctor

LENS = Lens(width=640, height=400, focal_px=(432, 432), centre_px=(320, 200), distortion=(-0.2, 0, 0, 0))


def topics(name):
    return {"source": "topics", "topics": [f"/left/{name}", f"/right/{name}"]}


@pytest.mark.parametrize(
    ("camera", "lenses", "level", "words"),
    [
        ({"source": "v4l2", "devices": ["video0"], "max_width": 160}, None, "FAIL", "no lenses"),
        ({"source": "v4l2", "devices": ["video0"]}, [LENS] * 2, "ok", "2 cameras"),
        (topics("image_raw"), None, "warn", "look raw"),
        (topics("image_raw"), [LENS] * 2, "ok", "2 cameras"),
        (topics("image_rect"), None, "ok", "2 cameras"),
        (topics("image_rect"), [LENS] * 2, "warn", "rectified already"),
        ({"source": "realsense"}, [LENS] * 2, "warn", "rectified already"),
    ],
)
def test_images_that_would_be_rectified_never_or_twice_are_noticed(tmp_path, camera, lenses, level, words):
    save_rig(Rig.ideal(cameras=2).changed(lenses=lenses), tmp_path / "rig.toml")
    finding = Doctor(Config(rig=tmp_path / "rig.toml", camera=camera)).rig()
    assert finding.level == level and words in finding.text


def test_folders_of_three_views_are_not_played_to_a_rig_of_two(tmp_path):
    save_rig(Rig.ideal(cameras=2), tmp_path / "rig.toml")
    camera = {"source": "folders", "folder": save_folders(tmp_path, [wall(8)])}
    with pytest.raises(InputError, match="holds 3 views, but the rig has 2 cameras"):
        Doctor(Config(rig=tmp_path / "rig.toml", camera=camera)).cameras()
