"""Runs the error network in onnxruntime.

Weights of trisight's own network are fed to sessions that stay open, so a swap makes none, and holds up no other
thread. Any other graph with the same inputs and outputs gets a session of its own.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from onboard.errors import WeightsError
from onboard.generations import checksum
from onboard.kernels.launcher import Buffer
from onboard.perception import onnx_bytes
from onboard.perception.bound_model import KEY as BOUND_KEY
from onboard.perception.bound_model import BoundModel
from onboard.perception.cpu_network import CpuNetwork
from onboard.perception.sample import Sample
from onboard.perception.sessions import PROVIDERS as PROVIDERS
from onboard.perception.sessions import Provider as Provider
from onboard.perception.sessions import Session, available_providers, on_device, open_session, provider_of
from onboard.perception.sessions import provider_chain as provider_chain

FORMAT_KEY, FORMAT_VERSION = "trisight.weights", "1"
INPUTS = ("left", "right", "disparity", "miss")
OUTPUTS = ("bound", "nearer_bound", "checksum")
MAX_WEIGHTS_BYTES = 8 << 20
GPU = "cuda"
"""What onnxruntime calls the memory that CuPy's arrays are in."""
SHIPPED = Path(__file__).with_name("shipped.onnx")
PREFIX = "network."
"""Of the names of the tensors that training changes."""


@dataclass(frozen=True)
class Bounds:
    """Per pixel, the least k that the error stays within with the probability asked for. int16, in pixels."""

    either_px: np.ndarray
    """|error| <= k: the paper's bound."""
    nearer_px: np.ndarray
    """Counting only errors by which the pixel is nearer than measured."""
    extra_px: int = 0
    """How much of each is self-calibration's, and not the model's."""
    worst_px: np.ndarray | None = None
    """The nearest that each pixel may be, from a model that says so."""

    def widened(self, extra_px: int) -> "Bounds":
        if not extra_px:
            return self
        worst_px = None if self.worst_px is None else self.worst_px + extra_px
        return Bounds(self.either_px + extra_px, self.nearer_px + extra_px, extra_px, worst_px)


class ErrorModel:
    def __init__(self, weights: bytes, provider: Provider = "auto") -> None:
        if not 0 < len(weights) <= MAX_WEIGHTS_BYTES:
            raise WeightsError(f"the weights are {len(weights):,} bytes, and must be 1 to {MAX_WEIGHTS_BYTES:,}")
        self.weights, self.name = bytes(weights), checksum(weights)
        self._chain = tuple(provider_chain(provider, available_providers()))
        self.gpu_offered = len(self._chain) > 1
        self._for_tensorrt = PROVIDERS["tensorrt"] in self._chain
        self._tensors = _own_tensors(self.weights)
        self.own_network = bool(self._tensors)
        """False for another graph, whose loading holds up other threads."""
        self.bound_model = bound_model_in(self.weights)
        """Without one, guarded mode uses the network."""
        self._cpu = CpuNetwork(self._tensors)
        self.provider: str = "cpu" if self.own_network and not self.gpu_offered else provider_of(self._graph[0])
        """The provider in use, which is not always the one asked for."""

    def predict(self, sample: Sample, sigma: float, on_gpu: Sequence[Buffer] = ()) -> Bounds:
        """`on_gpu` is the sample's left, right and disparity as CuPy arrays, with no kernel still writing them."""
        miss = np.array([1 - sigma], np.float32)
        try:
            if self.own_network and self.provider == "cpu":
                either, nearer, total = self._cpu.run(sample, miss)
            elif on_gpu and self.provider != "cpu" and not self._for_tensorrt:
                either, nearer, total = self._run_in_place(on_gpu, miss)
            else:
                either, nearer, total = self._run(sample, miss)
        except Exception as error:  # onnxruntime's errors share no base class.
            raise WeightsError(f"the weights do not run on {self.provider}: {_first_line(error)}") from None
        if any(bound.shape != sample.left.shape or bound.dtype != np.int16 for bound in (either, nearer)):
            raise WeightsError(f"the weights give {either.dtype} {either.shape} for an image of {sample.left.shape}")
        if not np.isfinite(total).all():
            raise WeightsError("the weights give non-finite output")
        if min(either.min(), nearer.min()) < 0:
            raise WeightsError("the weights give a negative bound")
        return Bounds(either, nearer)

    @functools.cached_property
    def _graph(self) -> tuple[Session, dict[str, Any]]:
        """A session of the whole graph, and the weights that it takes as inputs."""
        try:
            if self.own_network and not self._for_tensorrt:
                session = _shared_session(self._chain)
                device = "cpu" if provider_of(session) == "cpu" else GPU
                return session, {name: on_device(values.copy(), device) for name, values in self._tensors.items()}
            # TensorRT builds the weights into its engine, and has no int16 tensors.
            graph = onnx_bytes.with_wide_integers(self.weights) if self._for_tensorrt else self.weights
            session = open_session(graph, self._chain)
        except Exception as error:
            raise WeightsError(f"the weights do not load in {self._chain[0]}: {_first_line(error)}") from None
        version = session.get_modelmeta().custom_metadata_map.get(FORMAT_KEY)
        if version != FORMAT_VERSION:
            raise WeightsError(f"the weights have format {version!r}, and this trisight reads {FORMAT_VERSION!r}")
        return session, {}

    def _run(self, sample: Sample, miss: np.ndarray) -> list[np.ndarray]:
        (session, weights), planes = self._graph, [sample.left, sample.right, sample.disparity]
        if self._for_tensorrt:
            planes = [plane.astype(np.int32) for plane in planes]
        *bounds, total = session.run(OUTPUTS, dict(zip(INPUTS, (*planes, miss), strict=True)) | weights)
        return [*(bound.astype(np.int16) if self._for_tensorrt else bound for bound in bounds), total]

    def _run_in_place(self, planes: Sequence[Buffer], miss: np.ndarray) -> list[np.ndarray]:
        session, weights = self._graph
        binding = session.io_binding()
        for name, plane in zip(INPUTS[:-1], planes, strict=True):
            binding.bind_input(name, GPU, 0, plane.dtype.type, plane.shape, plane.data.ptr)
        binding.bind_cpu_input(INPUTS[-1], miss)
        for name, values in weights.items():
            binding.bind_ortvalue_input(name, values)
        for name in OUTPUTS:
            binding.bind_output(name)
        session.run_with_iobinding(binding)
        return binding.copy_outputs_to_cpu()


def bound_model_in(weights: bytes) -> BoundModel | None:
    try:
        text = onnx_bytes.metadata(weights).get(BOUND_KEY)
    except ValueError:
        return None  # onnxruntime will say what is wrong.
    return None if text is None else BoundModel.from_text(text)


def _own_tensors(weights: bytes) -> dict[str, np.ndarray]:
    """Empty unless the file differs from the shipped one only in these."""
    try:
        return _shipped().tensors_in(weights) if onnx_bytes.metadata(weights).get(FORMAT_KEY) == FORMAT_VERSION else {}
    except ValueError:
        return {}  # onnxruntime will say what is wrong.


@functools.cache
def _shipped() -> onnx_bytes.Template:
    return onnx_bytes.Template(SHIPPED.read_bytes(), PREFIX)


@functools.cache
def _shared_session(chain: tuple[str, ...]) -> Session:
    return open_session(onnx_bytes.as_inputs(_shipped().model, _shipped().tensors), chain)


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0][:200]
