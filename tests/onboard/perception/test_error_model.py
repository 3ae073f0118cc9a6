"""The routes by which weights run, each against plain onnxruntime running the file as it is."""

import contextlib
import os

import numpy as np
import onnxruntime
import pytest
from hypothesis import given
from hypothesis import strategies as st

from onboard import Pipeline, Rig
from onboard.errors import WeightsError
from onboard.perception import cpu_network, error_model, onnx_bytes
from onboard.perception.error_model import INPUTS, OUTPUTS, PROVIDERS, SHIPPED, ErrorModel
from onboard.perception.sample import Sample
from tests.support.images import rendered
from tests.support.weights import another_graph, jittered, with_bias

pytestmark = pytest.mark.filterwarnings("ignore:Specified provider")
WEIGHTS = jittered()


@pytest.fixture(scope="module")
def sample():
    return Pipeline(Rig.ideal()).step(rendered("chair")).sample


@pytest.fixture(scope="module")
def plain():
    return onnxruntime.InferenceSession(WEIGHTS, providers=[PROVIDERS["cpu"]])


def assert_plain(model, plain, sample, sigma=0.99):
    values = sample.left, sample.right, sample.disparity, np.float32([1 - sigma])
    bounds, expected = model.predict(sample, sigma), plain.run(OUTPUTS[:2], dict(zip(INPUTS, values, strict=True)))
    for found, wanted in zip((bounds.either_px, bounds.nearer_px), expected, strict=True):
        assert np.mean(found != wanted) < 0.001


def cropped(sample, height, width):
    planes = sample.left, sample.right, sample.disparity, sample.reconstructed
    return Sample(0.0, *(plane[-height:, -width:] for plane in planes))


@pytest.mark.parametrize("shape", [(200, 320), (101, 203), (64, 48), (3, 5)])
def test_the_cpus_route_gives_the_files_bounds_at_any_size(sample, plain, shape, caplog):
    model = ErrorModel(WEIGHTS, "cpu")
    for sigma in (0.9, 0.99):
        assert_plain(model, plain, cropped(sample, *shape), sigma)
    assert model.own_network and "slower convolutions" not in caplog.text


def test_disparities_far_outside_the_image_are_read_as_the_graph_reads_them(plain):
    rng = np.random.default_rng(0)
    left, right = rng.integers(256, size=(2, 64, 48), dtype=np.uint8)
    disparity = rng.choice(np.int16([-32768, -2, -1, 0, 3, 47, 300, 32767]), (64, 48))
    assert_plain(ErrorModel(WEIGHTS, "cpu"), plain, Sample(0.0, left, right, disparity, disparity), 0.5)


def test_with_nowhere_to_write_it_still_runs(sample, plain, monkeypatch, caplog, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "gone"))
    assert_plain(ErrorModel(WEIGHTS, "cpu"), plain, cropped(sample, 88, 136))
    cpu_network._program.cache_clear()
    assert "slower convolutions" in caplog.text


@pytest.fixture
def opened(monkeypatch):
    """Each session that is made, with what was asked of it. The CPU runs it, under the name of the first provider."""
    found = []

    class Session(onnxruntime.InferenceSession):
        def __init__(self, graph, options, providers, provider_options, **_):  # As before 1.23: no enable_fallback.
            super().__init__(graph, options, [PROVIDERS["cpu"]])
            self.asked = dict(zip(providers, provider_options, strict=True))
            found.append(self)

        def get_providers(self):
            return list(self.asked)

    monkeypatch.setattr(onnxruntime, "InferenceSession", Session)
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: list(PROVIDERS.values()))
    monkeypatch.setattr(error_model, "GPU", "cpu")
    monkeypatch.setattr(os, "environ", dict(os.environ))
    error_model._shared_session.cache_clear()
    yield found
    error_model._shared_session.cache_clear()


@pytest.mark.parametrize(("provider", "later"), [("cpu", "cpu"), ("auto", "cuda"), ("tensorrt", "cuda")])
def test_a_swap_opens_no_session_and_the_new_weights_are_the_ones_that_run(sample, plain, opened, provider, later):
    pipeline = Pipeline(Rig.ideal(48, 64), provider=provider)
    before, old, small = len(opened), pipeline.estimator.model, cropped(sample, 64, 48)
    earlier = old.predict(small, 0.99).either_px
    assert pipeline.load_weights(WEIGHTS) and pipeline.estimator.model.provider == later
    assert_plain(pipeline.estimator.model, plain, small)
    assert len(opened) == before
    np.testing.assert_array_equal(old.predict(small, 0.99).either_px, earlier)  # A frame in flight keeps its weights.
    assert (pipeline.estimator.model.predict(small, 0.99).either_px != earlier).any()


def test_cuda_has_tf32_off_and_never_moves_to_the_cpu_in_mid_run(opened):
    ErrorModel(WEIGHTS, "cuda")
    (session,) = opened
    assert session.asked[PROVIDERS["cuda"]] == {"use_tf32": "0"} and not session._enable_fallback


def test_tensorrt_is_given_no_integer_type_that_it_lacks(sample, plain, opened):
    assert_plain(ErrorModel(WEIGHTS, "tensorrt"), plain, sample)
    (session,) = opened
    assert {each.type for each in (*session.get_inputs(), *session.get_outputs())} == {"tensor(int32)", "tensor(float)"}
    assert os.environ["NVIDIA_TF32_OVERRIDE"] == "0"
    onnx = pytest.importorskip("onnx")
    inside = onnx.shape_inference.infer_shapes(onnx.load_from_string(onnx_bytes.with_wide_integers(WEIGHTS))).graph
    kinds = {value.type.tensor_type.elem_type for value in inside.value_info}
    assert onnx.TensorProto.INT32 in kinds and not kinds & {onnx.TensorProto.INT16, onnx.TensorProto.UINT8}


def test_a_provider_that_cannot_start_is_named(opened, monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("CUDNN failure 1001\nat line 7")

    monkeypatch.setattr(onnxruntime, "InferenceSession", fail)
    with pytest.raises(WeightsError, match=r"CUDAExecutionProvider: CUDNN failure 1001$"):
        ErrorModel(WEIGHTS, "cuda")


def test_another_graph_with_the_same_tensors_runs_as_it_is_written(sample):
    model = ErrorModel(another_graph())
    assert not model.own_network and ErrorModel(with_bias({1: 1.0})).own_network
    ours = ErrorModel(SHIPPED.read_bytes()).predict(sample, 0.99)
    assert (model.predict(sample, 0.99).either_px != ours.either_px).any()


TEMPLATE = onnx_bytes.Template(WEIGHTS, error_model.PREFIX)


@given(st.integers(0, 40_000), st.binary(min_size=1, max_size=12))
def test_a_file_with_a_changed_graph_is_never_taken_for_ours(at, junk):
    changed = WEIGHTS[:at] + junk + WEIGHTS[at + len(junk) :]
    with contextlib.suppress(ValueError):
        assert not TEMPLATE.tensors_in(changed) or changed[30:] == WEIGHTS[30:]  # It starts with its maker's name.
