"""The check that a release must pass on the robot before it becomes current. It touches no device or network."""

import sys
from pathlib import Path

import cv2
import numpy as np

from onboard.config import load_config
from onboard.errors import BackendError, TrisightError
from onboard.pipeline import Pipeline
from onboard.rig import Rig
from onboard.running.startup import build_pipeline, cores_problem

SHIFT_PX = 30


def check(config_path: Path) -> None:
    """The robot's own files must load, and a near wall must be measured and stop a command."""
    config = load_config(config_path) if config_path.exists() else None
    if config and not config.lacks_rig:
        build_pipeline(config, rig=None if config.rig else Rig.ideal())  # The release in use may hold the cameras.
    elif problem := cores_problem():
        raise BackendError(problem)
    wall = cv2.blur(np.random.default_rng(0).integers(256, size=(200, 320 + 2 * SHIFT_PX), dtype=np.uint8), (2, 2))
    pipeline = Pipeline(Rig.ideal(), "guarded", None, **(dict(config.perception) if config else {}))
    result = pipeline.step([wall[:, view * SHIFT_PX :][:, :320] for view in range(3)], desired=(0.5, 0.0))
    if np.median(result.disparity) != 2 * SHIFT_PX or result.command[0] > 0.2:
        raise BackendError(
            f"a wall at {2 * SHIFT_PX} px was measured at {np.median(result.disparity)} px, for {result.command}"
        )


if __name__ == "__main__":
    try:
        check(Path(sys.argv[1]))
    except TrisightError as error:
        sys.exit(f"trisight: {error}")
