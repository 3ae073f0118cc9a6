import codecs
from pathlib import Path

import pytest

from onboard.config import Config, load_config
from onboard.errors import InputError
from onboard.files import write_atomically
from onboard.generations import Generations
from onboard.rig import Lens, Rig
from onboard.rig_file import load_rig, save_rig

TEXT = 'version = 1\nrig = "my rig.toml"  # caf\u00e9\n[safety]\nsafe_radius_m = 0.4\n'
EXAMPLES = sorted(Path(__file__).parents[2].glob("examples/*.toml"))


def loaded(tmp_path, data):
    (tmp_path / "a robot.toml").write_bytes(data.encode() if isinstance(data, str) else data)
    return load_config(tmp_path / "a robot.toml")


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("[safety]", "[Safety]").replace("safe_radius_m", "SAFE_RADIUS_M"),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, data):
    config = loaded(tmp_path, data)
    assert config == loaded(tmp_path, TEXT)
    assert (config.rig, config.safety.safe_radius_m) == (tmp_path / "my rig.toml", 0.4)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            TEXT.replace("safe_radius_m", "safe_raduis"),
            "safety: unknown key 'safe_raduis': the nearest valid one is 'safe_radius_m'",
        ),
        (TEXT.replace("0.4", "40"), "safety.safe_radius_m: .* 2, not 40"),
        (TEXT.replace("0.4", "nan"), "finite"),
        (TEXT.replace("0.4", "true"), "must be a number"),
        (TEXT.replace("0.4", "0,4"), "not valid TOML.*line 4"),
        (TEXT.replace("= 1", "= 3"), "version 3"),
        (TEXT.encode("cp1252"), "line 2 is not UTF-8"),
        (TEXT.encode("utf-16-le").replace(b"\xe9", b"e"), "no byte-order mark"),
        ("", "rig: Field required"),
        (TEXT + "[dds]\ndesired_topic = 'cmd_vel'", "bypass"),
        (TEXT + "[camera]\norder = [0, 0, 1]", "three different tiles"),
        (TEXT + "[camera]\ntiles = 2\norder = [0, 1, 2]", "from 0 to 1"),
        (TEXT + "[camera]\ntopics = ['/l', '/r']", 'only with source = "topics"'),
        (TEXT + "[camera]\nsource = 'topics'\ntopics = ['/l', 'l']", "different topics"),
        (TEXT + "[camera]\nsource = 'realsense'\nflip_vertical = true", "cannot flip"),
        (TEXT + "[mount]\nheight_m = 0.3", "remove .mount., or rig"),
        ("[camera]\nsource = 'realsense'", "give mount.height_m"),
        (TEXT + "[trainer]\naddress = 'laptop'", "HOST:PORT"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("#" * 2_000_000, "limit"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_a_bad_file_gets_one_line_that_names_it_and_the_cause(tmp_path, data, message):
    with pytest.raises(InputError, match=f"a robot.toml: .*{message}") as caught:
        loaded(tmp_path, data)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_the_examples_load(path):
    assert (load_rig if "rig" in path.name else load_config)(path)


@pytest.mark.parametrize(
    ("text", "cameras", "expected"),
    [
        ("", 3, (3, (0, 1, 2))),
        ("", 2, (2, (0, 1))),
        ("tiles = 4", 2, (4, (0, 1))),
        ("order = [1, 0]", 2, (2, (1, 0))),
        ("Tiles = 2", None, (2, (0, 1))),
        ("tiles = 4", None, (4, (0, 1, 2))),
    ],
)
def test_tiles_and_order_follow_the_rig_unless_given(tmp_path, text, cameras, expected):
    settings = loaded(tmp_path, f"{TEXT}[camera]\n{text}").camera.changed(rate_hz=15).for_cameras(cameras)
    assert (settings.tiles, settings.order) == expected


@pytest.mark.parametrize(
    ("text", "cameras", "cause"),
    [
        ("order = [0, 1, 2]", 2, "camera.order gives 3"),
        ("tiles = 2", 3, "camera.tiles gives 2"),
        ("source = 'v4l2'\ndevices = ['a', 'b']", 3, "camera.devices gives 2"),
        ("source = 'topics'\ntopics = ['a', 'b', 'c']", 2, "camera.topics gives 3"),
        ("source = 'realsense'", 3, "a RealSense gives 2"),
    ],
)
def test_cameras_that_are_not_the_rigs_are_refused(tmp_path, text, cameras, cause):
    save_rig(Rig.ideal(cameras=cameras), tmp_path / "my rig.toml")
    with pytest.raises(InputError, match=f"my rig.toml: the rig has {cameras} cameras, but {cause}"):
        loaded(tmp_path, f"{TEXT}[camera]\n{text}").load_rig()


def test_a_rig_file_is_reduced_only_when_asked(tmp_path):
    save_rig(large := Rig.ideal(640, 400, 432.0), tmp_path / "my rig.toml")
    assert loaded(tmp_path, TEXT).load_rig() == large
    rig = loaded(tmp_path, f"{TEXT}[camera]\nmax_width = 320").load_rig()
    assert (rig.width, rig.focal_px, rig.raw_shape) == (320, 216, (400, 640))


def test_every_default_address_is_loopback():
    config = Config(rig="rig.toml")
    assert config.a1.robot.startswith("127.0.0.1:") and config.trainer.address.startswith("127.0.0.1:")


def test_a_rig_survives_its_file(tmp_path):
    lens = Lens(width=640, height=400, focal_px=(431.1, 430.9), centre_px=(320.2, 199.7), model="equidistant")
    rig = Rig(**dict(Rig.ideal()) | {"lenses": [lens] * 3, "pitch_rad": 0.1})
    save_rig(rig, tmp_path / "rig.toml")
    assert load_rig(tmp_path / "rig.toml") == rig


def test_a_write_that_fails_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    write_atomically(tmp_path / "file", b"old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "file", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_damaged_generation_falls_back_to_the_one_before(tmp_path):
    store = Generations(tmp_path, ".bin", 100)
    for data in (b"one", b"two", b"three", b"four"):
        store.save(data)
    max(tmp_path.iterdir()).write_bytes(b"fouR")
    assert list(store.intact()) == [b"three", b"two"]


def test_a_quoted_version_and_a_choice_in_another_case_are_read_and_a_no_break_space_is_named(tmp_path):
    (path := tmp_path / "robot.toml").write_text('version = "1"\nrig = "r"\nmode = "MR-CBF"')
    assert load_config(path).mode == "mr-cbf"
    path.write_bytes('rig =\u00a0"r"'.encode())
    with pytest.raises(InputError, match="no-break space"):
        load_config(path)
