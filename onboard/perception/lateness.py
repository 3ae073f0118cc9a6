"""Whether one camera's frames come later than the others'.

Rectified views share their rows, and a walking body never holds those still. So a late view's rows are those that the
others showed some frames ago, and they change as those did. The rows alone would not do: a camera that sits a little
high shows what the others showed at another phase of the stride.
"""

import cv2
import numpy as np

MOST_FRAMES = 8
"""The greatest delay that is looked for."""
MIN_MISMATCH, BETTER = 0.05, 0.25
"""Views must differ by the first, as one less their correlation. A delay must leave under the second share."""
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
        self._history: np.ndarray | None = None
        """The rows, and their change since the frame before. Each is by delay and view."""
        self._mismatch: np.ndarray = np.zeros(1)
        self._changed: np.ndarray = np.zeros(1)
        """These two are means, in which each frame counts half as much as the next."""
        self._suspect, self._hold = (0, 0), 0

    def found(self, views: np.ndarray, disparity_px: int = 0) -> bool:
        """`disparity_px` is the usual one. A near thing that slides by shows each camera what the last one saw."""
        self._compare(_rows(views, min(disparity_px, views.shape[2] // 2)))
        rows, changes = self._mismatch
        unexplained = np.minimum(changes[0], self._changed)  # A still view is like any still past.
        telling = (unexplained > MIN_MISMATCH) & (rows < BETTER * rows[0])
        gain = telling * (BETTER * unexplained - changes)
        self._hold -= 1
        if gain.max() > 0:
            delay, late = np.unravel_index(gain.argmax(), gain.shape)
            self._suspect, self._hold = (int(delay), int(late)), HOLD_FRAMES
        elif changes[0].max() < BETTER * changes[self._suspect]:  # That delay would show now.
            self._hold = 0
        return self._hold > 0

    def _compare(self, rows: np.ndarray) -> None:
        """Measures how unlike each view is to the others, as they were each delay ago."""
        if self._history is None:
            self._history = np.array([rows, 0 * rows])[:, None].repeat(MOST_FRAMES + 1, axis=1)
        now = np.array([rows, rows - self._history[0, 0]])[:, None]
        self._history = past = np.concatenate([now, self._history[:, :-1]], axis=1)
        squares, others = np.square(past).sum(axis=-1), 1 - np.eye(len(rows))
        apart = (squares[..., None] + squares[:, :1, None]) / 2 - past @ now.swapaxes(2, 3)
        self._mismatch = (self._mismatch + (apart * others).sum(axis=2) / (len(rows) - 1)) / 2
        self._changed = (self._changed + squares[1, 0]) / 2
