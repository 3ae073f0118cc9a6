"""What release dc58cf1 stored still opens whole, and what it offered still imports. tests/release has its files."""

import contextlib
import importlib
import tarfile
from pathlib import Path

import numpy as np
import pytest
import tomli

from calibration.rig_file import load_rig
from onboard import Pipeline, Rig
from onboard.config import load_config
from onboard.drivers.trainer.link import Kind, RobotLink, unpack
from onboard.drivers.trainer.link_keys import RobotKeys, TrainerKeys, load_keys
from onboard.generations import checksum
from onboard.perception.error_model import ErrorModel
from onboard.perception.sample import Sample
from onboard.running.learner import Learner
from tests.support.images import rendered
from tools.offboard_trainer import Trainer
from tools.offboard_trainer.link import TrainerLink
from tools.offboard_trainer.pupil import Pupil
from tools.processes import free_port
from tools.replay.steps import Account, Options, replay_steps

RELEASE = Path(__file__).parents[1] / "release"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dc58cf1")
    with tarfile.open(RELEASE / "dc58cf1.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def expected(stored):
    with np.load(stored / "expected.npz") as arrays:
        return dict(arrays)


@pytest.fixture(scope="module")
def sample(stored):
    return Sample.from_bytes(unpack((stored / "sample.message").read_bytes(), Kind.SAMPLE)[1])


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {where: leaf for key, inner in items for where, leaf in leaves(inner, (*path, key)).items()}


@pytest.mark.parametrize("name", ["every-setting", "a1", "simulator", "rig", "ideal-rig"])
def test_every_value_in_a_configuration_or_a_rig_file_is_kept(stored, name):
    path = stored / f"{name}.toml"
    read = leaves((load_rig if "rig" in name else load_config)(path).model_dump(mode="json"))
    written = leaves(tomli.loads(path.read_text()))
    assert written.pop(("version",)) == 1
    lost = {key: value for key, value in written.items() if read.get(key) not in (value, str(stored / str(value)))}
    assert written and lost == {}


@pytest.mark.parametrize(
    ("name", "tiles", "order"), [("every-setting", 4, (3, 0, 1)), ("a1", 4, (0, 1, 2)), ("simulator", 3, (0, 1, 2))]
)
def test_a_configuration_means_the_same_three_cameras(stored, name, tiles, order):
    config = load_config(stored / f"{name}.toml")
    rig = config.load_rig()
    camera = config.camera.for_cameras(rig.cameras)
    assert (rig, rig.cameras, camera.tiles, camera.order) == (load_rig(config.rig), 3, tiles, order)


def test_the_keys_still_open_the_link(stored):
    address, keys = f"127.0.0.1:{free_port()}", stored / "keys"
    with (
        contextlib.closing(TrainerLink(address, load_keys(keys / "trainer.key", TrainerKeys))),
        contextlib.closing(RobotLink(address, load_keys(keys / "one.key", RobotKeys))) as robot,
    ):
        assert robot.connected(30)


def test_the_links_messages_unpack(stored, expected, sample):
    weights = (stored / "weights.onnx").read_bytes()
    assert unpack((stored / "weights.message").read_bytes(), Kind.WEIGHTS) == (checksum(weights), weights)
    assert sample.stamp_s == 100 and np.array_equal([sample.left, sample.right], expected["views"][0, ::2])
    assert np.array_equal([sample.disparity, sample.reconstructed], [expected["disparity"], expected["reconstructed"]])


def test_the_weights_give_the_same_bounds_and_run_and_train(stored, expected, sample):
    weights, bound_px = (stored / "weights.onnx").read_bytes(), expected["bound_px"]
    assert np.unique(bound_px, return_counts=True)[1].max() < 0.9 * bound_px.size
    trainer = Trainer(weights)
    for each in (weights, trainer.export()):  # Another processor may round a pixel or two the other way.
        assert np.mean(ErrorModel(each, "cpu").predict(sample, 0.65).either_px == bound_px) > 0.99
    pipeline = Pipeline(Rig.ideal(), weights=weights)
    trainer.add(pipeline.step(rendered()).sample)
    assert np.isfinite(trainer.step()) and pipeline.load_weights(trainer.export())


def test_a_robot_starts_from_the_weights_that_it_had_accepted(stored):
    config = load_config(stored / "every-setting.toml")
    pipeline = Pipeline(config.load_rig())
    Learner(config.changed(trainer={}), pipeline).close()
    assert pipeline.estimator.model.weights == (stored / "weights.onnx").read_bytes()


def test_the_checkpoint_resumes(stored, expected):
    trainer = Pupil("one", stored / "trainer", 0.0).trainer
    assert (trainer.steps, trainer.retired) == (2, 1)
    assert np.array_equal([each.left for each in (*trainer.reservoir, *trainer.recent)], expected["views"][:, 0])
    with np.load(next((stored / "trainer" / "one").iterdir())) as saved:
        for name, parameter in trainer.network.named_parameters():
            for moment in ("exp_avg", "exp_avg_sq"):
                assert np.array_equal(trainer.optimiser.state[parameter][moment].cpu(), saved[f"{moment}/{name}"])
    assert np.isfinite(trainer.step()) and trainer.steps == 3


def test_the_recording_replays_every_frame_and_command_with_its_own_rig_and_weights(stored, expected):
    """The commands themselves may differ, as the filter improves."""
    steps = list(replay_steps(stored / "flights", Options(), account := Account()))
    assert np.array_equal([step.observation.maps.views for step in steps], expected["views"]) and account.commands == 3
    assert steps[-1].pipeline.rig == Rig.ideal(96, 60, 64.8, 0.2)
    assert steps[-1].pipeline.estimator.model.weights == (stored / "weights.onnx").read_bytes()


def test_the_python_example_runs_unchanged(stored):
    exec((stored / "example.py").read_text(), names := {})
    assert names["accepted"] and names["result"].command == (0.2, 0.0)


def test_an_old_name_gives_the_same_module():
    for old, new in (("onboard.drivers.a1", "onboard.drivers.robots.a1"), ("tools.status", "tools.console.status")):
        assert importlib.import_module(old) is importlib.import_module(new)


def test_every_public_name_still_imports():
    missing = []
    for module, *names in map(str.split, (RELEASE / "dc58cf1-names.txt").read_text().splitlines()):
        try:
            missing += [f"{module}.{name}" for name in names if not hasattr(importlib.import_module(module), name)]
        except ModuleNotFoundError as error:
            if error.name != "rerun":  # An extra.
                missing.append(module)
    assert missing == []
