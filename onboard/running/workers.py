"""Threads that repeat one job each, and whose death is noticed."""

import logging
import threading
from collections.abc import Callable

from onboard.errors import TrisightError

JOIN_S = 2.0
log = logging.getLogger(__name__)


class Workers:
    def __init__(self) -> None:
        self._stop, self._threads = threading.Event(), list[threading.Thread]()
        self.died = False

    def start(self, name: str, job: Callable[[], None], pause_s: float = 0.0) -> None:
        """`job` must return within a fraction of a second."""

        def repeat() -> None:
            try:
                while not self._stop.wait(pause_s):
                    job()
            except TrisightError as error:
                self.died = True
                log.error("the %s thread ended: %s", name, error)
            except BaseException:
                self.died = True
                log.exception("the %s thread died", name)

        self._threads.append(threading.Thread(target=repeat, name=name, daemon=True))
        self._threads[-1].start()

    def stop(self) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join(JOIN_S)
