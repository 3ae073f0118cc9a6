"""Guarded mode with one part taken out, to measure what that part adds. The product has no such switches."""

import numpy as np

from onboard.perception.error_model import Bounds
from onboard.perception.estimator import Estimate
from onboard.perception.mapper import Mapper
from onboard.perception.sample import Sample
from onboard.pipeline import Pipeline
from onboard.safety.evidence import Evidence
from onboard.safety.odometer import Fix
from onboard.safety.surroundings import Surroundings


def use_constant_margin(pipeline: Pipeline, margin_px: int) -> None:
    """Every pixel gets the same bound, so every pixel that the views agree on is trusted."""

    def estimate(sample: Sample, *_: object) -> Estimate:
        margin = np.full_like(sample.disparity, margin_px)
        return Estimate(Bounds(margin, margin), None, pipeline.estimator.model)

    pipeline.estimator.estimate = estimate  # type: ignore[assignment]


class _Forgetful(Mapper):
    def update(self, evidence: Evidence | None, reported: Fix, commanded: np.ndarray | None = None) -> Surroundings:
        self.grid.evidence[:] = 0
        return super().update(evidence, reported, commanded)


def forget_obstacles(pipeline: Pipeline) -> None:
    pipeline.mapper = _Forgetful(pipeline.settings, pipeline.rig.half_view_rad, pipeline.rig.forward_m)
