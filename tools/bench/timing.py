"""Times several jobs in turn, so that a busy moment of the machine's slows them all alike."""

import contextlib
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

Times = dict[str, list[float]]


def interleaved(jobs: dict[str, Callable[[int], object]], rounds: int) -> Times:
    """Each job is given the round's number. One round before the first warms up."""
    times: Times = defaultdict(list)
    for index in range(rounds + 1):
        for name, job in jobs.items():
            start_s = time.perf_counter()
            job(index)
            if index:
                times[name].append(time.perf_counter() - start_s)
    return times


def median_ms(times_s: list[float]) -> float:
    return 1000 * float(np.median(times_s))


def spread_ms(times_s: list[float]) -> list[str]:
    return [f"{median_ms(times_s):.2f}", f"{1000 * np.percentile(times_s, 99):.2f}"]


@contextlib.contextmanager
def on_cores(count: int) -> Iterator[None]:
    """For this thread, and for any that it starts meanwhile."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def timed(call: Callable[..., Any], times_s: list[float], wait: Callable[[], None]) -> Callable[..., Any]:
    """`wait` returns once the GPU has finished."""

    def wrapper(*arguments: Any, **options: Any) -> Any:
        start_s = time.perf_counter()
        result = call(*arguments, **options)
        wait()
        times_s.append(time.perf_counter() - start_s)
        return result

    return wrapper
