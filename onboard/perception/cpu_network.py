"""The error network on the CPU: one session for each image size, which takes the weights as inputs.

onnxruntime's fast convolutions want their weights in blocks that suit the processor, and it arranges only constants
so. The graph is therefore optimised once with each weight's own index as its value. That shows where each one goes.
"""

import functools
import logging
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from onboard.perception import onnx_bytes, planes
from onboard.perception.sample import Sample
from onboard.perception.sessions import Session, open_session

LAYERS = Path(__file__).with_name("layers.onnx")
"""The network between its two ends, with no weights. `python -m tools.offboard_trainer.graphs` writes it."""
INPUTS, SIDES = ("fine", "coarse"), ("fine_rows", "fine_columns", "coarse_rows", "coarse_columns")
FIRST_INDEX = 1000
"""Above every constant in the graph, so that those are not taken for weights. Zero is padding."""
ALIGNMENT_BYTES = 64
Shapes = tuple[tuple[str, tuple[int, ...]], ...]
_kept = threading.local()
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Program:
    session: Session
    indices: dict[str, np.ndarray]
    """For each input that holds weights, which weight each of its values is."""


class CpuNetwork:
    def __init__(self, tensors: dict[str, np.ndarray]) -> None:
        self._tensors = tensors
        self._ready: tuple[tuple[int, int], Session, dict[str, np.ndarray]] | None = None

    def run(self, sample: Sample, miss: np.ndarray) -> list[np.ndarray]:
        """What the whole graph gives: the two bounds, and a number that is NaN if the odds are not finite."""
        shape = planes.padded_shape(sample.left.shape)
        (session, weights), features = self._prepared(shape), _features(shape)
        features.fill(sample.left, sample.right, sample.disparity)
        (logits,) = session.run(None, dict(zip(INPUTS, (features.fine, features.coarse), strict=True)) | weights)
        either, nearer, finite = planes.bounds_px(logits, miss.item(), sample.left.shape)
        return [either, nearer, np.array(0.0 if finite else np.nan)]

    def _prepared(self, shape: tuple[int, int]) -> tuple[Session, dict[str, np.ndarray]]:
        if (ready := self._ready) is None or ready[0] != shape:
            program = _program(shape, tuple((name, values.shape) for name, values in self._tensors.items()))
            flat = np.concatenate([np.zeros(FIRST_INDEX, np.float32), *(v.ravel() for v in self._tensors.values())])
            weights = {name: _aligned(flat.take(index)) for name, index in program.indices.items()}
            self._ready = ready = shape, program.session, weights
        return ready[1:]


def _features(shape: tuple[int, int]) -> planes.Features:
    """Each thread keeps its own, because new memory for each frame costs more in page faults than filling it does."""
    if getattr(_kept, "shape", None) != shape:
        _kept.features, _kept.shape = planes.Features(*shape), shape
    return _kept.features


@functools.lru_cache(maxsize=8)
def _program(shape: tuple[int, int], shapes: Shapes) -> _Program:
    indices, end = {}, FIRST_INDEX
    for name, sides in shapes:
        indices[name] = np.arange(end, end + np.prod(sides), dtype=np.int32).reshape(sides)
        end += indices[name].size
    height, width = shape
    named_sides = dict(zip(SIDES, (height // 2 + 1, width, height // 4 + 1, width // 2), strict=True))
    try:
        return _blocked(indices, named_sides, np.arange(FIRST_INDEX, end))
    except Exception as error:  # Such as a full disk. onnxruntime's errors share no base class.
        log.warning("the error model runs on slower convolutions: %s", error)
        return _Program(open_session(LAYERS.read_bytes(), sides=named_sides), indices)


def _blocked(indices: dict[str, np.ndarray], sides: dict[str, int], every_index: np.ndarray) -> _Program:
    with tempfile.TemporaryDirectory(prefix="trisight-") as folder:
        path = Path(folder, "optimised.onnx")
        open_session(onnx_bytes.as_constants(LAYERS.read_bytes(), indices), sides=sides, save_to=path)
        graph = path.read_bytes()
    moved = {name: v for name, v in onnx_bytes.stored_tensors(graph).items() if (v >= FIRST_INDEX).any()}
    found = np.unique(np.concatenate([values[values != 0] for values in moved.values()]))
    if not np.array_equal(found, every_index):
        raise ValueError("this onnxruntime changes the weights, and does not only move them")
    session = open_session(onnx_bytes.as_inputs(graph, moved), optimise=False)
    return _Program(session, {name: values.astype(np.int32) for name, values in moved.items()})


def _aligned(values: np.ndarray) -> np.ndarray:
    """A vector load that straddles two cache lines is slower."""
    memory = np.empty(values.nbytes + ALIGNMENT_BYTES, np.uint8)
    copy = memory[-memory.ctypes.data % ALIGNMENT_BYTES :][: values.nbytes].view(np.float32).reshape(values.shape)
    copy[...] = values
    return copy
