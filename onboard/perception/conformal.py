"""Self-calibration: widens the bound when it stops covering the labels that the robot sees in every frame.

This is adaptive conformal inference (Gibbs and Candes, 2021) on the logarithm of the miss rate. It covers the label,
which is the views' disagreement, and not the truth. It never makes the bound tighter than the model's own.
"""

from dataclasses import dataclass, replace

import numpy as np

from onboard.perception.error_model import Bounds
from onboard.perception.sample import Sample

AIM = 0.6
"""The share of the allowed misses to aim for, so that ordinary scatter stays inside the allowance."""
LEAST_MISS = 1e-5
RELAXING = 1.15
"""The bound widens at once, but narrows by no more than this factor on the miss rate each frame."""
MIN_LABELS = 200


def coverage(sample: Sample, bounds: Bounds) -> float | None:
    """The share of labels within the two-sided bound, or None when there are too few to tell."""
    labelled = sample.labelled
    count = np.count_nonzero(labelled)
    if count < MIN_LABELS:
        return None
    return np.count_nonzero(labelled & (np.abs(sample.disparity - sample.reconstructed) <= bounds.either_px)) / count


@dataclass(frozen=True)
class Calibration:
    sigma: float
    level: float
    """What to ask the model for, so as to get `sigma`."""
    extra_px: int = 0
    """Added to every bound, once asking for more has stopped helping."""

    @classmethod
    def fresh(cls, sigma: float) -> "Calibration":
        return cls(sigma, sigma)

    def after(self, sample: Sample, bounds: Bounds, covered: float | None) -> "Calibration":
        if covered is None:
            return self
        allowed, asked = 1 - self.sigma, 1 - self.level
        ratio = AIM * allowed / max(1 - covered, 1e-9)
        if covered < self.sigma and asked <= 1.01 * LEAST_MISS:
            shortfall = (sample.label - bounds.either_px)[sample.labelled]
            return replace(
                self, extra_px=self.extra_px + int(np.quantile(shortfall, 1 - AIM * allowed, method="higher"))
            )
        if ratio > 1 and self.extra_px:
            return replace(self, extra_px=self.extra_px - 1)
        return replace(self, level=1 - min(max(asked * min(ratio**2, RELAXING), LEAST_MISS), allowed))
