import io
import shutil
import subprocess
import sys
import time

import cv2
import numpy as np
import pytest
import torch

from onboard import Pipeline, Rig
from onboard.errors import InputError, WeightsError
from onboard.perception.error_model import SHIPPED, ErrorModel, bound_model_in
from onboard.perception.sample import Sample
from tests.support.images import card_before_wall, rendered, save_folders, texture
from tools.offboard_trainer import Trainer, checkpoint, sources, trainer
from tools.offboard_trainer.batches import NO_LABEL, classes
from tools.offboard_trainer.export import from_onnx, to_onnx
from tools.offboard_trainer.network import CLASSES_PX, SIZES_PX, ErrorNetwork, features
from tools.offboard_trainer.pretrain import Plan, pretrain
from tools.processes import free_port


def sample_of(images):
    return Pipeline(Rig.ideal(*images[0].shape[::-1])).step(images).sample


def test_the_network_has_about_196000_parameters():
    assert sum(parameter.numel() for parameter in ErrorNetwork().parameters()) == pytest.approx(196_000, rel=0.01)


@pytest.mark.parametrize("sigma", [0.9, 0.99])
def test_the_graphs_bound_is_the_least_k_that_holds_sigma_of_torchs_distribution(sigma):
    sample = sample_of(card_before_wall(56, 72))
    planes = features(*(torch.tensor(p).float()[None, None] for p in (sample.left, sample.right, sample.disparity)))
    with torch.no_grad():
        odds = from_onnx(SHIPPED.read_bytes())(planes)[0].softmax(0).numpy()
    odds, errors = odds.repeat(2, 1).repeat(2, 2), np.array(CLASSES_PX)
    bounds = ErrorModel(SHIPPED.read_bytes()).predict(sample, sigma)
    for found, sizes in ((bounds.either_px, np.abs(errors)), (bounds.nearer_px, errors)):
        least = np.array(SIZES_PX)[np.argmax([odds[sizes <= k].sum(axis=0) >= sigma for k in SIZES_PX], axis=0)]
        assert np.mean(found == least) > 0.998


def test_each_error_falls_in_the_smallest_class_that_covers_it():
    rebuilt, outer = np.int16([[10, 11, 15, 5, 190, -1, 3]]), np.int16([[10, 10, 10, 10, 10, 10, -1]])
    found = classes(Sample(0, outer, outer, outer, rebuilt))[0]
    assert [CLASSES_PX[index] for index in found[:5]] == [0, 1, 6, -6, 64] and (found[5:] == NO_LABEL).all()


def test_training_on_a_scene_tightens_its_bound_and_the_robot_accepts_the_result():
    pipeline, learner = Pipeline(Rig.ideal(), "robust"), Trainer()
    assert learner.step() is None
    before = pipeline.step(rendered("chair", noise_seed=2)).observation
    for seed in range(2):
        learner.add(pipeline.step(rendered("chair", noise_seed=seed)).sample)
    assert all(np.isfinite(learner.step()) for _ in range(40))
    assert pipeline.load_weights(learner.export())
    after = pipeline.step(rendered("chair", noise_seed=2)).observation
    was, now = (each.estimate.bounds.either_px[each.sample.labelled].mean() for each in (before, after))
    assert now < 0.95 * was and after.estimate.coverage > 0.985


def test_the_reservoir_is_bounded_and_holds_old_frames_as_well_as_new(monkeypatch):
    monkeypatch.setattr(trainer, "RESERVOIR_FRAMES", 40)
    learner, plane = Trainer(), np.zeros((4, 4), np.int16)
    for stamp_s in range(1000):
        learner.add(Sample(stamp_s, plane.astype(np.uint8), plane.astype(np.uint8), plane, plane))
    kept = [sample.stamp_s for sample in learner.reservoir]
    assert [sample.stamp_s for sample in learner.recent] == list(range(968, 1000))
    assert len(kept) == 40 and min(kept) < 200 and max(kept) > 800
    assert np.isfinite(learner.step())


def test_a_checkpoint_carries_on_exactly_where_it_stopped():
    first = Trainer()
    first.add(sample_of(card_before_wall(64, 96)))
    for _ in range(3):
        first.step()
    second = checkpoint.load(checkpoint.dump(first))
    assert first.export() == second.export()
    first_step, second_step = ((each.step(), each.steps, to_onnx(each.average)) for each in (first, second))
    assert first_step == second_step


def test_a_pickle_is_never_loaded_and_foreign_weights_are_refused():
    file = io.BytesIO()
    np.savez(file, counts=np.array([print], dtype=object))
    for data in (file.getvalue(), b"", b"PK\3\4junk"):
        with pytest.raises(InputError, match="not a usable checkpoint"):
            checkpoint.load(data)
    with pytest.raises(WeightsError):
        Trainer(SHIPPED.read_bytes()[:1000])


def test_export_then_import_keeps_every_weight():
    network = ErrorNetwork()
    assert all(map(torch.equal, network.parameters(), from_onnx(to_onnx(network)).parameters()))


def test_mirrored_rail_triples_are_still_in_order(tmp_path):
    wide = texture(120, 300)
    for number in range(3):
        cv2.imwrite(str(tmp_path / f"view{number}.png"), wide[:, 10 * number :][:, :260])
    disparities = [np.median(sample_of(job()).disparity) for job in sources.stored(tmp_path)]
    assert sorted(disparities) == [8] * 4 + [10] * 4 + [12] * 4


def test_pretraining_keeps_the_bound_model_of_the_weights_that_it_starts_from():
    start = SHIPPED.read_bytes()
    result = pretrain([lambda: card_before_wall(100, 140)], Plan(1, start=start))
    np.testing.assert_array_equal(bound_model_in(result.weights).values, bound_model_in(start).values)


@pytest.mark.slow
def test_two_nodes_go_on_after_one_is_lost_with_its_disk_and_end_on_the_weights_of_one_rank(tmp_path):
    folder = save_folders(tmp_path / "walk", [card_before_wall(100, 140, seed) for seed in range(11)])
    command = ["-m", "trisight", "pretrain", folder, "--steps", "16", "--save-every", "2", "--from-weights", SHIPPED]
    outs = [tmp_path / name / "out.onnx" for name in ("first", "second", "alone")]

    def nodes():
        torchrun = [
            "-m",
            "torch.distributed.run",
            "--nnodes=2",
            "--master-addr=127.0.0.1",
            f"--master-port={free_port()}",
        ]
        lines = ([sys.executable, *torchrun, f"--node-rank={n}", *command, "--out", outs[n]] for n in range(2))
        return [subprocess.Popen(line, stderr=subprocess.PIPE, text=True) for line in lines]

    first, second = nodes()
    try:
        while not outs[1].with_suffix(".onnx.progress").exists():
            assert first.poll() is None
            time.sleep(0.01)
        first.terminate()
        assert second.wait(120) != 0 and not outs[0].exists()
        shutil.rmtree(outs[0].parent, ignore_errors=True)
        first, second = nodes()
        assert "going on from step" in first.communicate(timeout=240)[1] and second.wait(60) == 0
    finally:
        for node in (first, second):
            node.terminate()
            node.communicate()
    subprocess.run([sys.executable, *command, "--out", outs[2]], check=True, timeout=240)
    start, two, one = (
        torch.nn.utils.parameters_to_vector(from_onnx(path.read_bytes()).parameters()) for path in (SHIPPED, *outs[::2])
    )
    assert (one - two).norm() < 0.02 * (one - start).norm()
