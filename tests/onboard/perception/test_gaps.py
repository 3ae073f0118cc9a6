from dataclasses import astuple

import cv2
import numpy as np
import pytest

from onboard.kernels.host import HostLauncher, builds
from onboard.perception.gaps import Scene, infer
from tests.support import gaps_oracle


@pytest.mark.parametrize("build", builds())
@pytest.mark.parametrize(("shape", "seen_share"), [((50, 80), 0.6), ((50, 80), 0.1), ((7, 30), 0.4), ((1, 1), 0.0)])
def test_the_gap_kernels_equal_their_numpy_statement(build, shape, seen_share):
    rng = np.random.default_rng(0)
    patches = cv2.resize(rng.random((10, 12)), shape[::-1], interpolation=cv2.INTER_NEAREST)
    measured = np.where(patches < seen_share, rng.uniform(0, 40, shape), -1).astype(np.float32)
    floor_px, wall_px = rng.uniform(-1, 30, (2, *shape)).astype(np.float32)
    runs = np.where(rng.random(shape) < 0.05, 20, -1).astype(np.int16)
    scene = Scene(
        measured, (measured >= 0) & (measured <= floor_px), floor_px, wall_px, rng.random(shape) < 0.1, runs, 4
    )
    for ours, stated in zip(astuple(infer(scene, HostLauncher(build))), astuple(gaps_oracle.infer(scene)), strict=True):
        np.testing.assert_allclose(ours, stated, atol=1e-4)
