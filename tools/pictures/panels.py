"""One frame as a sheet of labelled pictures: views, disparities, reconstruction, label and bounds."""

import cv2
import numpy as np

from onboard.pipeline import Observation
from onboard.rig import VIEW_NAMES

PANEL_WIDTH = 320
TITLE_HEIGHT = 22
ERROR_SCALE_PX = 16


def colours(values: np.ndarray, top: float, palette: int = cv2.COLORMAP_TURBO) -> np.ndarray:
    """BGR. Negative values, which mean "none", are black."""
    image = cv2.applyColorMap(np.clip(values * (255 / top), 0, 255).astype(np.uint8), palette)
    image[values < 0] = 0
    return image


def titled(image: np.ndarray, title: str) -> np.ndarray:
    if image.ndim == 2:
        image = cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
    height = max(1, min(round(image.shape[0] * PANEL_WIDTH / image.shape[1]), 4 * PANEL_WIDTH))
    method = cv2.INTER_AREA if image.shape[1] > PANEL_WIDTH else cv2.INTER_NEAREST
    image = cv2.resize(image, (PANEL_WIDTH, height), interpolation=method)
    image = cv2.copyMakeBorder(image, TITLE_HEIGHT, 2, 2, 2, cv2.BORDER_CONSTANT, value=(255, 255, 255))
    cv2.putText(image, title, (3, 16), cv2.FONT_HERSHEY_SIMPLEX, 0.45, (30, 30, 30), 1, cv2.LINE_AA)
    return image


def sheet(observation: Observation) -> np.ndarray:
    maps, bounds = observation.maps, observation.estimate.bounds
    top = max(16, int(np.quantile(maps.filled, 0.995)) + 4)
    bound = np.where(maps.outer >= 0, bounds.either_px, -1)
    views = [titled(view, name) for view, name in zip(maps.views, VIEW_NAMES[len(maps.views)], strict=True)]
    worst = titled(colours(observation.worst_disparity, top), f"worst-case disparity, 0 to {top} px")
    outer = titled(colours(maps.subpixel, top), f"left to right, 0 to {top} px")
    errors = [
        titled(_errors(observation.sample.label), f"label, 0 to {ERROR_SCALE_PX} px"),
        titled(_errors(bound), f"learned bound, 0 to {ERROR_SCALE_PX} px"),
        titled(_errors(np.where(maps.outer >= 0, bounds.nearer_px, -1)), "learned bound, nearer side only"),
    ]
    if len(views) == 2:
        rows = [[*views, outer, worst], [*errors, titled(colours(maps.reconstructed, top), "second opinion")]]
    else:
        pairs = [
            titled(colours(maps.left_centre, top / 2), f"left to centre, 0 to {top / 2:g} px"),
            titled(colours(maps.centre_right, top / 2), f"centre to right, 0 to {top / 2:g} px"),
            outer,
            titled(colours(maps.reconstructed, top), f"reconstruction, 0 to {top} px"),
        ]
        rows = [[*views, worst], pairs, [*errors, titled(colours(maps.seen, top), "where the pairs agree")]]
    return np.vstack([np.hstack(row) for row in rows])


def _errors(values: np.ndarray) -> np.ndarray:
    return colours(values, ERROR_SCALE_PX, cv2.COLORMAP_VIRIDIS)


def encode(image: np.ndarray, suffix: str = ".png") -> bytes:
    return cv2.imencode(suffix, image)[1].tobytes()
