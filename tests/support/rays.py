"""Made-up evidence, for tests of the map alone."""

import numpy as np

from onboard.safety.evidence import COLUMN, RAY, Evidence

RAYS = np.array([[0, 0, 54], [-1, 0, 39.5], [0, -1, 24.5]]) / 54
ALL = slice(None)


def view(depth_m=None, rows=slice(20, 30), columns=slice(35, 45), worst=0.97, **fields):
    """A far background, with a patch of obstacle before it."""
    ends, fronts = np.zeros((50, 80), RAY), np.zeros(80, COLUMN)
    depth = np.full(ends.shape, 6.0)
    if depth_m is not None:
        depth[rows, columns] = depth_m
    height = 0.3 + (24.5 - np.arange(50)[:, None]) / 54 * depth
    obstacle = (depth < 3) & (height > 0.09) & (height < 0.6)
    layer = np.where(obstacle, 1 + (height - 0.09) // 0.102, -1)
    usual = {"depth_m": depth, "worst_m": worst * depth, "layer": layer, "seen": True, "shows_bars": True}
    for name, value in (usual | fields).items():
        ends[name] = value
    near = np.where(obstacle, depth, np.inf)
    fronts["depth_m"] = fronts["seen_depth_m"] = near.min(axis=0)
    fronts["worst_m"], fronts["seen_row"] = worst * near.min(axis=0), near.argmin(axis=0)
    fronts["layer"] = np.take_along_axis(layer, near.argmin(axis=0)[None], axis=0)[0]
    fronts["free_m"] = np.minimum(worst * depth.min(axis=0), 3)
    grey = np.zeros(ends.shape, np.float32)
    return Evidence(np.array([0, 0, 0.3]), RAYS, np.linalg.inv(RAYS), 21.6, ends, fronts, grey)


BLANK = view(sure_from_m=np.inf)
