from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from onboard import Pipeline, Reason, Rig
from onboard.errors import InputError, WeightsError
from onboard.perception.conformal import Calibration, coverage
from onboard.perception.error_model import PROVIDERS, SHIPPED, Bounds, ErrorModel, provider_chain
from onboard.perception.sample import Sample
from tests.support.images import rendered, wall
from tests.support.weights import BAD_WEIGHTS, with_bias, without_bound_model


@pytest.fixture(scope="module")
def walking():
    pipeline = Pipeline(Rig.ideal())
    pipeline.step(rendered())
    return pipeline


@pytest.mark.parametrize("kind", BAD_WEIGHTS)
@pytest.mark.parametrize("has_frames", [True, False])
def test_bad_weights_are_refused_and_change_nothing(walking, kind, has_frames):
    pipeline = walking if has_frames else Pipeline(Rig.ideal(64, 48))
    before = pipeline.estimator.model
    assert pipeline.load_weights(BAD_WEIGHTS[kind]()) is False
    assert pipeline.refusal and pipeline.estimator.model is before


def test_weights_that_miss_the_robots_own_labels_are_refused_and_wider_ones_accepted(walking):
    assert not walking.load_weights(with_bias({0: 5.5})) and "of recent labels" in walking.refusal
    assert walking.load_weights(with_bias({64: 3.0})) and not walking.refusal


def test_a_model_that_fails_in_use_stops_the_robot(monkeypatch):
    pipeline = Pipeline(Rig.ideal(), weights=without_bound_model(SHIPPED.read_bytes()))

    def fail(*_):
        raise WeightsError("the weights give non-finite output")

    monkeypatch.setattr(pipeline.estimator.model, "predict", fail)
    result = pipeline.step(rendered(), desired=(-0.1, 0.2))
    assert (result.command, result.reason) == ((0, 0), Reason.MODEL_FAILED)


@pytest.mark.parametrize("family", ["open floor", "chair"])
def test_after_a_sudden_change_label_coverage_is_back_at_sigma_within_ten_frames(family):
    """The weights expect next to no error, which is right for the clean wall that the robot has been facing."""
    pipeline = Pipeline(Rig.ideal(), weights=without_bound_model(with_bias({-1: 3.0, 0: 3.0, 1: 3.0})))
    frames = [wall(10, seed=n) for n in range(2)] + [rendered(family, noise_seed=n % 3) for n in range(14)]
    covered = [pipeline.step(images, n / 10).observation.estimate.coverage for n, images in enumerate(frames)]
    assert covered[2] < 0.99 <= min(covered[1], *covered[11:])


def test_when_asking_for_more_does_not_help_the_bound_is_widened_outright_and_later_narrowed():
    zeros = np.zeros((20, 20), np.int16)
    state, history = Calibration.fresh(0.99), []
    for error_px in [5] * 6 + [0] * 8:
        sample, bounds = Sample(0, zeros, zeros, zeros, zeros + error_px), Bounds(zeros, zeros).widened(state.extra_px)
        history.append(coverage(sample, bounds))
        state = state.after(sample, bounds, history[-1])
    assert history[0] == 0 and history[2] == 1 and state.extra_px == 0


def test_the_papers_modes_keep_the_plain_bound_but_for_pixels_that_it_would_put_before_all_round_them():
    pipeline = Pipeline(Rig.ideal(), "robust", weights=with_bias({0: 4.0}))
    for frame in range(3):
        result = pipeline.step(rendered("chair", 0.8), frame / 10)
    plain, matched = pipeline.estimator.model.predict(result.sample, 0.99).either_px, result.disparity >= 0
    cut = (result.disparity + plain - result.worst_disparity)[matched]
    borne_out = (result.observation.maps.seen >= result.disparity) & (plain <= 3)
    assert cut.min() == 0 and 0 < np.mean(cut > 0) < 0.05 and not cut[borne_out[matched]].any()


def test_a_higher_sigma_never_narrows_the_bound(walking):
    sample, model = walking.step(rendered("chair")).sample, ErrorModel(SHIPPED.read_bytes())
    low, high = (model.predict(sample, sigma) for sigma in (0.9, 0.999))
    assert (low.either_px <= high.either_px).all() and (low.nearer_px <= low.either_px).all()
    assert low.either_px.mean() < high.either_px.mean()


def test_auto_leaves_tensorrt_out_and_every_choice_ends_on_the_cpu():
    everything = list(PROVIDERS.values())
    assert provider_chain("auto", everything) == everything[1:]
    assert provider_chain("tensorrt", everything) == everything
    assert provider_chain("cuda", everything[2:]) == provider_chain("cpu", everything) == everything[2:]


def test_a_sample_survives_its_own_bytes(walking):
    sample = walking.step(rendered("chair"), 12.5).sample
    copy = Sample.from_bytes(sample.to_bytes())
    assert (
        copy.stamp_s == 12.5 and np.array_equal(copy.label, sample.label) and np.array_equal(copy.right, sample.right)
    )
    np.testing.assert_equal(astuple(copy.fused), astuple(sample.fused))
    assert ((sample.label < 0) == ((sample.disparity < 0) | (sample.reconstructed < 0))).all()


@given(st.binary(max_size=60))
def test_random_bytes_after_a_samples_magic_are_refused_cleanly(data):
    with pytest.raises(InputError):
        Sample.from_bytes(b"TRIS\1\0\7\0" + data)
