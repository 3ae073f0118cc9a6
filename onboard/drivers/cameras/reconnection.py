"""When a camera has been silent for too long, and when it may be opened again."""

from collections.abc import Callable


class Reconnection:
    def __init__(self, now: Callable[[], float], sleep: Callable[[float], None]) -> None:
        self._now, self._sleep = now, sleep
        self._tried_s = self._heard_s = 0.0

    def tried(self) -> None:
        self._tried_s = self._now()

    def heard(self) -> float:
        """Returns the time."""
        self._heard_s = self._now()
        return self._heard_s

    @property
    def silence_s(self) -> float:
        return self._now() - self._heard_s

    def wait(self, retry_s: float, timeout_s: float) -> bool:
        """Sleeps until `retry_s` after the last try. False if the time-out comes first."""
        self._sleep(min(timeout_s, max(self._tried_s + retry_s - self._now(), 0)))
        return self._now() >= self._tried_s + retry_s
