"""Whether one camera's frames come later than the others'.

Rectified views share their rows, and a walking body never holds those still. So a late view's rows are those that the
others showed some frames ago.
"""

from collections import deque

import cv2
import numpy as np

MOST_FRAMES = 8
"""The greatest delay that is looked for."""
MIN_MISMATCH, BETTER = 0.05, 0.25
"""Views must differ by the first, as one less their correlation. A delay must leave under the second share."""
WITNESSES = 3
"""Frames that must find the same delay, with none between them that finds the views in step, or
nearer to that than to the delay."""
HOLD_FRAMES = 20
"""A robot that has stopped may show nothing either way, so the finding lapses."""


def _rows(views: np.ndarray, disparity_px: int) -> np.ndarray:
    """For each view, a unit vector of the steps in brightness from row to row, in the part that they all show."""
    width, gaps = views.shape[2] - disparity_px, len(views) - 1
    shared = (view[:, disparity_px * (gaps - i) // gaps :][:, :width] for i, view in enumerate(views))
    sums = np.array([cv2.reduce(part, 1, cv2.REDUCE_SUM, dtype=cv2.CV_32S)[:, 0] for part in shared])
    steps = (sums[:, 2:] - sums[:, :-2]).astype(np.float32)
    return steps / (np.sqrt(np.square(steps).sum(axis=1, keepdims=True)) + 1)


class Lateness:
    def __init__(self) -> None:
        self._history: deque[np.ndarray] = deque(maxlen=MOST_FRAMES + 1)
        self._suspect, self._witnesses, self._hold = (0, 0), 0, 0

    def found(self, views: np.ndarray, disparity_px: int = 0) -> bool:
        """`disparity_px` is the usual one. A near thing that slides by shows each camera what the last one saw."""
        self._history.appendleft(now := _rows(views, min(disparity_px, views.shape[2] // 2)))
        # By the delay, the view that is on time, and the late one.
        mismatch = 1 - np.array(self._history) @ now.T
        gain = BETTER * mismatch[0] - mismatch
        gain[:, mismatch[0] < MIN_MISMATCH] = gain[mismatch > BETTER] = 0
        self._hold -= 1
        if gain.max() > 0:
            delay, _, late = np.unravel_index(gain.argmax(), gain.shape)
            suspect = int(delay), int(late)
            self._suspect, self._witnesses = suspect, 1 + self._witnesses * (suspect == self._suspect)
            self._hold = HOLD_FRAMES if self._witnesses >= WITNESSES else self._hold
        elif mismatch[0].max() < BETTER * mismatch[self._suspect[0]].diagonal().min():  # That delay would show now.
            self._witnesses = self._hold = 0
        elif self._witnesses and self._contradicted(mismatch):
            self._witnesses = 0
        return self._hold > 0

    def _contradicted(self, mismatch: np.ndarray) -> bool:
        """A camera that sits a little high seems late at one phase of every stride. A late one does at all phases."""
        delay, late = self._suspect
        return bool(np.delete(mismatch[delay, :, late] - mismatch[0, :, late], late).min() > MIN_MISMATCH)
