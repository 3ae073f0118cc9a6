"""The error model in use, its self-calibration, and the trial that new weights must pass to replace it."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from onboard.errors import WeightsError
from onboard.kernels.launcher import Buffer
from onboard.perception.conformal import Calibration, coverage
from onboard.perception.error_model import SHIPPED, Bounds, ErrorModel, Provider
from onboard.perception.sample import Sample

TRIAL_FRAMES = 3
TRIAL_SLACK = 0.02
"""New weights may fall this far short of sigma, or of the present weights if those are worse."""


@dataclass(frozen=True)
class Estimate:
    bounds: Bounds
    coverage: float | None
    model: ErrorModel


class ErrorEstimator:
    """One thread may call `estimate` while another calls `replace`."""

    def __init__(self, model: ErrorModel, sigma: float, provider: Provider, shape: tuple[int, int]) -> None:
        self.model, self._sigma, self.first_provider = model, sigma, model.provider
        # TensorRT would spend minutes building an engine for each set, so later weights run on CUDA.
        self._provider: Provider = "cuda" if provider == "tensorrt" else provider
        self._calibration, self._calibrated = Calibration.fresh(sigma), model.name
        self._recent: deque[Sample] = deque(maxlen=TRIAL_FRAMES)
        self._probe = _noise(shape)
        model.predict(self._probe, sigma)  # The first run is the slow one.
        if provider == "tensorrt" or not model.own_network:  # Opens now the session that a swap will need.
            ErrorModel(SHIPPED.read_bytes(), self._provider).predict(self._probe, sigma)

    def estimate(self, sample: Sample, calibrate: bool, on_gpu: Sequence[Buffer] = ()) -> Estimate:
        model = self.model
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
        if recent and (theirs := self._coverage(candidate, recent)) < self._sigma - TRIAL_SLACK:
            ours = self._coverage(self.model, recent)
            if theirs < ours - TRIAL_SLACK:
                raise WeightsError(f"the weights cover {theirs:.1%} of recent labels, and the present ones {ours:.1%}")
        self.model = candidate

    def _coverage(self, model: ErrorModel, samples: tuple[Sample, ...]) -> float:
        return float(np.mean([coverage(sample, model.predict(sample, self._sigma)) or 0.0 for sample in samples]))


def _noise(shape: tuple[int, int]) -> Sample:
    """Two unrelated images, with disparities that mean nothing."""
    rng = np.random.default_rng(0)
    left, right = rng.integers(256, size=(2, *shape), dtype=np.uint8)
    disparity = rng.integers(-1, 40, size=shape, dtype=np.int16)
    return Sample(0.0, left, right, disparity, disparity)
