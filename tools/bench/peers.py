"""Other stereo matchers, for comparison. libelas is GPL: it is used where it is installed, and never depended on."""

from collections.abc import Callable

import cv2
import numpy as np

from onboard.perception.sgbm import create_sgbm

Peer = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Left and right in; disparity in pixels out, negative where unmatched."""


def peers(disparities: int) -> dict[str, Peer]:
    sgbm, block = create_sgbm(disparities), cv2.StereoBM.create(disparities, 9)
    found: dict[str, Peer] = {}
    try:
        import elas
    except ImportError:
        pass
    else:
        matcher = elas.Elas()
        matcher.set_preset(elas.PRESET_ROBOTICS)
        matcher.disp_max = disparities
        found["libelas"] = lambda left, right: matcher.process(left, right)[0]
    found["SGBM"] = lambda left, right: sgbm.compute(left, right) * np.float32(1 / 16)
    found["StereoBM"] = lambda left, right: block.compute(left, right) * np.float32(1 / 16)
    return found
