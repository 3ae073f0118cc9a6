"""The error model in use, its self-calibration, and the trial that new weights must pass to replace it."""

import math
from collections import deque
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np

from onboard.errors import WeightsError
from onboard.kernels.elas import SIXTEENTHS
from onboard.kernels.host import HostLauncher
from onboard.kernels.launcher import Buffer
from onboard.perception.bound_model import BoundModel, Cues
from onboard.perception.conformal import Calibration, coverage
from onboard.perception.error_model import SHIPPED, Bounds, ErrorModel, Provider, bound_model_in
from onboard.perception.hindsight import Audit
from onboard.perception.sample import Fused, Sample

TRIAL_FRAMES = 3
TRIAL_SLACK = 0.02
"""New weights may fall this far short of sigma, or of the present weights if those are worse."""
LEAST_WIDTH = 0.4
"""Of what the shipped bound model adds to the disparity. No adaptation earns a tighter one."""


@dataclass(frozen=True)
class Estimate:
    bounds: Bounds
    coverage: float | None
    """Of the labels: hindsight's last ones for the bound model, and this frame's for the network."""
    model: ErrorModel

    def width_px(self, sample: Sample) -> float:
        """How far the bound is from the disparity, on average. NaN if nothing is matched."""
        if self.bounds.worst_px is not None and sample.fused:
            widths, counted = self.bounds.worst_px - sample.fused.filled, sample.fused.seen >= 0
        else:
            widths, counted = self.bounds.either_px, sample.labelled
        return float(widths[counted].mean()) if counted.any() else math.nan


class ErrorEstimator:
    """One thread may call `estimate` while another calls `replace`."""

    def __init__(
        self, model: ErrorModel, sigma: float, provider: Provider, shape: tuple[int, int], threads: int | None = None
    ) -> None:
        self.model, self._sigma, self.first_provider = model, sigma, model.provider
        # TensorRT would spend minutes building an engine for each set, so later weights run on CUDA.
        self._provider: Provider = "cuda" if provider == "tensorrt" else provider
        self._calibration, self._calibrated = Calibration.fresh(sigma), model.name
        self._recent: deque[Sample] = deque(maxlen=TRIAL_FRAMES)
        self._probe, self._cues, self._audit = _noise(shape), Cues(shape, HostLauncher(threads=threads)), Audit()
        model.predict(self._probe, sigma)  # The first run is the slow one.
        if provider == "tensorrt" or not model.own_network:  # Opens now the session that a swap will need.
            ErrorModel(SHIPPED.read_bytes(), self._provider).predict(self._probe, sigma)

    def read_ahead(self, sample: Sample) -> AbstractContextManager[None]:
        """A spare core begins on the sample's maps during the block, so that `estimate` has less to do."""
        worthwhile = self.model.bound_model and sample.fused and self._cues.host.threads > 1
        return self._cues.read_ahead(sample) if worthwhile else nullcontext()

    def estimate(self, sample: Sample, calibrate: bool, on_gpu: Sequence[Buffer] = ()) -> Estimate:
        """The bound model is used if the weights have one, and the sample has what it needs."""
        model = self.model
        if model.bound_model and sample.fused:
            levels = model.bound_model.levels(self._cues.read(sample), self._sigma)
            if calibrate:
                self._recent.append(sample)
                self._audit.add(sample, levels.worst_px)
            bounds = Bounds(levels.either_px, levels.nearer_px, 0, levels.worst_px).widened(self._audit.extra_px)
            return Estimate(bounds, self._audit.coverage, model)
        if model.name != self._calibrated:
            self._calibration, self._calibrated = Calibration.fresh(self._sigma), model.name
        bounds = model.predict(sample, self._calibration.level, on_gpu).widened(self._calibration.extra_px)
        covered = coverage(sample, bounds)
        if calibrate:
            self._calibration = self._calibration.after(sample, bounds, covered)
        if covered is not None:
            self._recent.append(sample)
        return Estimate(bounds, covered, model)

    def replace(self, weights: bytes) -> None:
        """Loads, warms up and tries the weights. Raises WeightsError, and changes nothing, unless they pass."""
        candidate = ErrorModel(weights, self._provider)
        if candidate.provider == "cpu" != self.model.provider:
            raise WeightsError("the weights would run on the CPU, and the present ones run on the GPU")
        if not candidate.predict(self._probe, self._sigma).either_px.any():
            raise WeightsError("the weights claim no error anywhere, even on noise")
        recent = tuple(self._recent)
        if candidate.bound_model:
            self._try_width(candidate.bound_model, [sample for sample in recent if sample.fused] or [self._probe])
        if recent and (theirs := self._coverage(candidate, recent)) < self._sigma - TRIAL_SLACK:
            ours = self._coverage(self.model, recent)
            if theirs < ours - TRIAL_SLACK:
                raise WeightsError(f"the weights cover {theirs:.1%} of recent labels, and the present ones {ours:.1%}")
        self.model = candidate

    def _try_width(self, candidate: BoundModel, samples: list[Sample]) -> None:
        cues, shipped = Cues(samples[-1].left.shape).read(samples[-1]), bound_model_in(SHIPPED.read_bytes())
        assert shipped
        theirs, ours = (
            float(np.mean(model.levels(cues, self._sigma).worst_px) - cues.own_sixteenths.mean() / SIXTEENTHS)
            for model in (candidate, shipped)
        )
        if theirs < LEAST_WIDTH * ours:
            raise WeightsError(f"the bound model adds {theirs:.2f} px, where the shipped one adds {ours:.2f} px")

    def _coverage(self, model: ErrorModel, samples: tuple[Sample, ...]) -> float:
        return float(np.mean([coverage(sample, model.predict(sample, self._sigma)) or 0.0 for sample in samples]))


def _noise(shape: tuple[int, int]) -> Sample:
    """Two unrelated images, with disparities that mean nothing."""
    rng = np.random.default_rng(0)
    left, right = rng.integers(256, size=(2, *shape), dtype=np.uint8)
    disparity = rng.integers(-1, 40, size=shape, dtype=np.int16)
    return Sample(0.0, left, right, disparity, disparity, Fused(disparity, disparity, 16 * disparity, 3))
