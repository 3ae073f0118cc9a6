"""One clean stop. What the barrier allows flickers from frame to frame, and legs that followed it would stutter."""

import math

HALT_M_S, RESUME_M_S = 0.01, 0.09
"""Held under the first, the robot stops. It sets off again at the second, which takes 6 cm of room."""
LONG_HALT_M_S, LONG_RESUME_M_S = 0.02, 0.15
"""For a long body whose way is barred. Its nose swings by some 4 cm as its legs shuffle, and that is no room gained."""
SETTLE_S = 0.3
"""While it waits, a fall in the allowed speed is believed at once, and a rise with this time constant."""


class Halt:
    def __init__(self, slowest_m_s: float) -> None:
        """Both speeds are counted from the slowest walk that the robot follows."""
        self._slowest_m_s = slowest_m_s
        self._believed_m_s: float | None = None
        """None while the robot walks."""

    def release(self) -> None:
        self._believed_m_s = None

    def holds(self, allowed_m_s: float, elapsed_s: float, long_and_barred: bool = False) -> bool:
        """Whether the robot should stand, in place of walking at this speed."""
        halt_m_s, resume_m_s = (LONG_HALT_M_S, LONG_RESUME_M_S) if long_and_barred else (HALT_M_S, RESUME_M_S)
        spare_m_s = allowed_m_s - self._slowest_m_s
        if self._believed_m_s is None:
            self._believed_m_s = 0.0 if spare_m_s < halt_m_s else None
        else:
            risen_m_s = spare_m_s + (self._believed_m_s - spare_m_s) * math.exp(-elapsed_s / SETTLE_S)
            believed_m_s = max(min(risen_m_s, spare_m_s), 0)
            self._believed_m_s = believed_m_s if believed_m_s < resume_m_s else None
        return self._believed_m_s is not None
