"""The nearest that each pixel may be: the paper's plain bound, and ours."""

import math

import cv2
import numpy as np

from onboard.kernels.elas import SIXTEENTHS
from onboard.perception.error_model import Bounds
from onboard.perception.stereo import Maps

OWN_MARGIN_PX = 3
"""Up to this, the learned bound is simply added. More must be backed by a nearer surface close by."""
UNLEARNED_MARGIN_PX = 2
"""Where the outer pair has no match there is no label, so nothing has been learned."""
NEAR_PX, FAR_PX = 3, 9
"""A surface always widens to the first window, and to the second where the learned bound reaches it."""
HOLD_PX = 19
DOUBT_PX = 0.75
"""The least margin that the map gives a match: kDoubtPx in survey.h."""


def held_px(maps: Maps, disparity: np.ndarray, bounds: Bounds) -> np.ndarray:
    """The paper's bound on the nearer side, held to a margin before the nearest fused surface round each pixel."""
    nearest = cv2.dilate(np.where(maps.filled < 0, disparity, maps.filled), np.ones((HOLD_PX, HOLD_PX), np.uint8))
    return np.minimum(disparity + bounds.either_px, nearest + OWN_MARGIN_PX)


def paper_set_px(maps: Maps, disparity: np.ndarray, bounds: Bounds) -> list[np.ndarray]:
    """The two ends of each pixel's set, on the nearer side. A set that reaches another surface is taken to be on it."""
    near = held_px(maps, disparity, bounds)
    return [np.maximum(near - np.minimum(bounds.either_px, OWN_MARGIN_PX), 0), near]


def plain_worst(maps: Maps, bounds: Bounds, unbounded: int) -> np.ndarray:
    """The measured disparity plus its held bound. The paper has no answer for an unmatched pixel: ours is used."""
    return np.where(
        maps.outer >= 0,
        np.maximum(held_px(maps, maps.outer, bounds), maps.outer),
        guarded_worst(maps, bounds, unbounded),
    )


def margin_px(maps: Maps, bounds: Bounds) -> np.ndarray:
    """How much nearer than its fused disparity a pixel's own surface may be."""
    margin = bounds.nearer_px.clip(np.int16(0), np.int16(OWN_MARGIN_PX))
    if bounds.worst_px is not None:
        return margin + bounds.extra_px if bounds.extra_px else margin
    unlearned = (maps.seen | maps.outer) >> 15  # All ones where either is negative.
    return margin + (unlearned & (UNLEARNED_MARGIN_PX - margin)) + bounds.extra_px


def _least_px(maps: Maps) -> np.ndarray:
    """Training forgives half a pixel, so the model's bound alone may be farther than the match itself."""
    fine = maps.outer * SIXTEENTHS if maps.sixteenths is None else maps.sixteenths
    return (fine + (math.ceil(DOUBT_PX * SIXTEENTHS) + SIXTEENTHS - 1)) // SIXTEENTHS * ((maps.seen | maps.outer) >= 0)


def guarded_worst(maps: Maps, bounds: Bounds, unbounded: int) -> np.ndarray:
    """A large bound means "this may belong to another surface", so it is held to the surfaces that are there.

    The bound model has learned that. The network has not, and one such pixel would put an obstacle at the robot's nose.
    """
    filled = maps.filled
    if bounds.worst_px is not None:
        worst = np.maximum(bounds.worst_px, _least_px(maps))
    else:
        own = cv2.dilate(filled + margin_px(maps, bounds), np.ones((NEAR_PX, NEAR_PX), np.uint8))
        other = np.minimum(filled + bounds.nearer_px, cv2.dilate(filled, np.ones((FAR_PX, FAR_PX), np.uint8)) + 1)
        worst = np.maximum(own, other)
    return np.maximum(worst, (filled < 0) * np.int16(unbounded)) if filled.min() < 0 else worst
