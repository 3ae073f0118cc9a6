import cv2
import numpy as np
import pytest

from onboard import Pipeline, Rig
from onboard.errors import InputError
from onboard.perception.bound_model import Cues
from onboard.perception.error_model import SHIPPED, bound_model_in
from tests.support.images import save_folders, texture, wall
from tests.support.walks import walk
from tools.offboard_trainer import Trainer, truths
from tools.offboard_trainer.adapting import adapting
from tools.offboard_trainer.bound_trainer import BoundTrainer
from tools.offboard_trainer.pretrain_bound import pretrain_bound
from tools.replay.main import replay
from tools.replay.steps import Options

MODEL = bound_model_in(SHIPPED.read_bytes())


def coverage(model, sample, truth):
    return np.mean(model.levels(Cues(sample.left.shape).read(sample), 0.99).worst_px >= truth - 0.5)


def test_hindsight_restores_the_coverage_of_a_knocked_pair_and_standing_still_does_not():
    (*frames, (last, truth)), walking, standing = walk(2), BoundTrainer(MODEL), BoundTrainer(MODEL)
    for step in range(120):
        if step < len(frames):
            walking.add(frames[step][0].sample)
            standing.add(frames[0][0].sample)
        walking.step()
        standing.step()
    before, after, still = (
        coverage(m, last.sample, truth) for m in (MODEL, walking.average.model(), standing.average.model())
    )
    assert before == still < 0.7 and after > 0.95


def test_pretraining_learns_an_error_that_only_the_truth_shows():
    jobs = [lambda seed=seed: (wall(10, 60, 96, seed), np.full((60, 96), 12.0)) for seed in range(4)]
    sample = Pipeline(Rig.ideal(96, 60)).step(wall(10, 60, 96, 9)).sample
    assert coverage(MODEL, sample, 12) < 0.5 and coverage(pretrain_bound(jobs, (), 150)[0], sample, 12) > 0.99


def test_every_form_of_a_photograph_keeps_its_truth(tmp_path):
    (scene := tmp_path / "scene").mkdir()
    wide = cv2.resize(texture(80, 140), None, fx=2, fy=2)
    for number in range(1, 6):
        cv2.imwrite(str(scene / f"view{number}.png"), wide[:, 6 * number :][:, :240])
    cv2.imwrite(str(scene / "disp1.png"), np.full((160, 240), 48, np.uint8))
    for job in list(truths.photographed(tmp_path, 0))[:8]:
        images, truth = job()
        found = Pipeline(Rig.ideal(*truth.shape[::-1], cameras=len(images))).step(images).subpixel_disparity
        assert np.median(found[found >= 0]) == pytest.approx(truth.mean(), abs=0.4)
    with pytest.raises(InputError, match="no scene folder"):
        truths.photographed(scene, 0)


def test_a_replay_adapts_and_writes_weights_that_a_robot_and_a_trainer_take(tmp_path):
    folder = save_folders(tmp_path / "walk", [wall(10, 60, 96, seed) for seed in range(4)])
    with adapting(tmp_path / "lab.onnx") as watch:
        replay(folder, tmp_path / "out", Options(), watch=watch)
    weights = (tmp_path / "lab.onnx").read_bytes()
    assert Pipeline(Rig.ideal()).load_weights(weights) and not np.array_equal(
        Trainer(weights).bound.start.values, MODEL.values
    )
