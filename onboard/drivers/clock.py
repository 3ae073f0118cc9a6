"""Maps another clock's timestamps onto this process's monotonic one, so that ages can be judged."""

SHARED_CLOCK_S = 2.0
"""A stamp that is in the past by less than this is taken to be on our clock, and its delay to be real."""
DRIFT = 1e-3
SET_BACK_S = 2.0
"""Stamps that go backwards and then run on for this long come from a clock that was reset."""


class ClockMap:
    """With a foreign clock, the quickest delivery so far is taken to have had no delay."""

    def __init__(self) -> None:
        self._offset_s = float("inf")
        self._stamp_s = self._arrival_s = 0.0
        self._set_back_at_s: float | None = None

    def local(self, stamp_s: float, arrival_s: float, our_time_s: float) -> float:
        """`arrival_s` is monotonic; `our_time_s` is the same moment on the clock that stamps are meant to use."""
        if stamp_s == 0:
            return arrival_s  # Never stamped.
        estimate_s, delay_s = min(stamp_s + self.offset_s(stamp_s, arrival_s), arrival_s), our_time_s - stamp_s
        return min(estimate_s, arrival_s - delay_s) if 0 <= delay_s < SHARED_CLOCK_S else estimate_s

    def offset_s(self, stamp_s: float, arrival_s: float) -> float:
        """Takes note of a delivery. Returns the least time from stamp to arrival, allowing for drift and resets."""
        if stamp_s < self._stamp_s or (stamp_s == self._stamp_s and self._set_back_at_s is not None):
            self._set_back_at_s = arrival_s
        elif self._set_back_at_s is not None and arrival_s - self._set_back_at_s > SET_BACK_S:
            self._offset_s, self._set_back_at_s = float("inf"), None
        self._offset_s = min(arrival_s - stamp_s, self._offset_s + DRIFT * (arrival_s - self._arrival_s))
        self._stamp_s, self._arrival_s = stamp_s, arrival_s
        return self._offset_s
