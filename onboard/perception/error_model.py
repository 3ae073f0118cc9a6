"""Runs the error network in onnxruntime. The quantile is taken inside the graph."""

import contextlib
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import onnxruntime

from onboard.errors import WeightsError
from onboard.generations import checksum
from onboard.kernels.launcher import Buffer
from onboard.perception.sample import Sample

FORMAT_KEY, FORMAT_VERSION = "trisight.weights", "1"
INPUTS = ("left", "right", "disparity", "miss")
OUTPUTS = ("bound", "nearer_bound", "checksum")
MAX_WEIGHTS_BYTES = 8 << 20
GPU = "cuda"
"""What onnxruntime calls the memory that CuPy's arrays are in."""
SHIPPED = Path(__file__).with_name("shipped.onnx")

Provider = Literal["auto", "tensorrt", "cuda", "cpu"]
PROVIDERS = {"tensorrt": "TensorrtExecutionProvider", "cuda": "CUDAExecutionProvider", "cpu": "CPUExecutionProvider"}


@dataclass(frozen=True)
class Bounds:
    """Per pixel, the least k that the error stays within with the probability asked for. int16, in pixels."""

    either_px: np.ndarray
    """|error| <= k: the paper's bound."""
    nearer_px: np.ndarray
    """Counting only errors by which the pixel is nearer than measured."""
    extra_px: int = 0
    """How much of each is self-calibration's, and not the model's."""

    def widened(self, extra_px: int) -> "Bounds":
        return Bounds(self.either_px + extra_px, self.nearer_px + extra_px, extra_px) if extra_px else self


def provider_chain(provider: Provider, available: list[str]) -> list[str]:
    """The provider asked for, then the slower ones. `auto` leaves TensorRT out: it rebuilds for each new weights."""
    order = list(PROVIDERS)
    names = order[order.index("cuda" if provider == "auto" else provider) :]
    return [PROVIDERS[name] for name in names if PROVIDERS[name] in available]


@functools.cache
def _share_one_arena() -> None:
    """With an arena for each set of weights, swaps scatter working memory over the heap, and the process grows."""
    kind, place = onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, onnxruntime.OrtMemType.DEFAULT
    arena = onnxruntime.OrtArenaCfg({"arena_extend_strategy": 1})  # By what is asked for, and not by doubling.
    with contextlib.suppress(RuntimeError):  # The program that uses us has registered its own.
        onnxruntime.create_and_register_allocator(onnxruntime.OrtMemoryInfo("Cpu", kind, 0, place), arena)


class ErrorModel:
    def __init__(self, weights: bytes, provider: Provider = "auto") -> None:
        if not 0 < len(weights) <= MAX_WEIGHTS_BYTES:
            raise WeightsError(f"the weights are {len(weights):,} bytes, and must be 1 to {MAX_WEIGHTS_BYTES:,}")
        _share_one_arena()
        options = onnxruntime.SessionOptions()
        options.add_session_config_entry("session.use_env_allocators", "1")
        options.intra_op_num_threads = 1
        options.log_severity_level = 4  # Failures are raised instead.
        chain = provider_chain(provider, onnxruntime.get_available_providers())
        try:
            self._session = onnxruntime.InferenceSession(bytes(weights), options, chain, enable_fallback=False)
        except Exception as error:  # onnxruntime's errors share no base class.
            raise WeightsError(f"the weights do not load: {_first_line(error)}") from None
        version = self._session.get_modelmeta().custom_metadata_map.get(FORMAT_KEY)
        if version != FORMAT_VERSION:
            raise WeightsError(f"the weights have format {version!r}, and this trisight reads {FORMAT_VERSION!r}")
        self.weights, self.name = bytes(weights), checksum(weights)
        self.gpu_offered = len(chain) > 1
        self.provider: str = next(name for name, full in PROVIDERS.items() if full == self._session.get_providers()[0])
        """The provider in use, which is not always the one asked for."""

    def predict(self, sample: Sample, sigma: float, on_gpu: Sequence[Buffer] = ()) -> Bounds:
        """`on_gpu` is the sample's left, right and disparity as CuPy arrays, with no kernel still writing them."""
        values = sample.left, sample.right, sample.disparity, np.array([1 - sigma], np.float32)
        try:
            if on_gpu and self.provider != "cpu":
                either, nearer, total = self._run_in_place(on_gpu, values[-1])
            else:
                either, nearer, total = self._session.run(OUTPUTS, dict(zip(INPUTS, values, strict=True)))
        except Exception as error:
            raise WeightsError(f"the weights do not run: {_first_line(error)}") from None
        if any(bound.shape != sample.left.shape or bound.dtype != np.int16 for bound in (either, nearer)):
            raise WeightsError(f"the weights give {either.dtype} {either.shape} for an image of {sample.left.shape}")
        if not np.isfinite(total).all():
            raise WeightsError("the weights give non-finite output")
        if min(either.min(), nearer.min()) < 0:
            raise WeightsError("the weights give a negative bound")
        return Bounds(either, nearer)

    def _run_in_place(self, planes: Sequence[Buffer], miss: np.ndarray) -> list[np.ndarray]:
        binding = self._session.io_binding()
        for name, plane in zip(INPUTS[:-1], planes, strict=True):
            binding.bind_input(name, GPU, 0, plane.dtype.type, plane.shape, plane.data.ptr)
        binding.bind_cpu_input(INPUTS[-1], miss)
        for name in OUTPUTS:
            binding.bind_output(name)
        self._session.run_with_iobinding(binding)
        return binding.copy_outputs_to_cpu()


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0][:200]
