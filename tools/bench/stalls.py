"""Who held the control loop up: a weight swap in its own process, or the machine."""

import contextlib
import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

NAP_S = 0.0005
IDLE_LOOP = """import os, select, sys, time
os.sched_setaffinity(0, {int(sys.argv[1])})
print("ready", flush=True)
gaps, last = [], time.monotonic()
while not select.select([sys.stdin], [], [], 0.002)[0]:
    now = time.monotonic()
    gaps += [(last, now)] * (now - last > 0.01)
    last = now
for gap in [*gaps, (last, time.monotonic())]:
    print(*gap)
"""
MISSED = re.compile(r"missed (\d+) ticks? at ([\d.]+) s, after a gap of ([\d.]+) s")
Gaps = list[tuple[float, float]]
"""The monotonic times between which an idle loop did not run."""


def stall_s(job: Callable[[], object]) -> float:
    """The longest that another thread of this process is kept waiting while `job` runs."""
    started, done, longest_s = threading.Event(), threading.Event(), 0.0

    def nap() -> None:
        nonlocal longest_s
        last_s = time.monotonic()
        started.set()
        while not done.is_set():
            time.sleep(NAP_S)
            now_s = time.monotonic()
            longest_s, last_s = max(longest_s, now_s - last_s - NAP_S), now_s

    thread = threading.Thread(target=nap)
    thread.start()
    started.wait()
    try:
        job()
    finally:
        done.set()
        thread.join()
    return longest_s


@contextlib.contextmanager
def idle_loops() -> Iterator[list[Gaps]]:
    """A process on each core that only sleeps and wakes. The list is filled at the end, with each one's gaps."""
    found: list[Gaps] = []
    with contextlib.ExitStack() as stack:
        loops = []
        for core in sorted(os.sched_getaffinity(0)):
            command = [sys.executable, "-I", "-S", "-c", IDLE_LOOP, str(core)]
            loop = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            loops.append(stack.enter_context(loop))  # It ends when its input closes.
            assert loop.stdout is not None
            loop.stdout.readline()
        yield found
        for loop in loops:
            times_s = [float(word) for word in loop.communicate()[0].split()]
            found.append(list(zip(times_s[::2], times_s[1::2], strict=True)))


@dataclass(frozen=True)
class Miss:
    ticks: int
    at_s: float
    gap_s: float

    def machine_s(self, cores: list[Gaps]) -> float:
        """For how much of this gap one of the idle loops did not run either."""
        start_s = self.at_s - self.gap_s
        shared = (sum(max(min(end, self.at_s) - max(begin, start_s), 0) for begin, end in gaps) for gaps in cores)
        return max(shared, default=0.0)

    def is_the_machines(self, cores: list[Gaps], period_s: float) -> bool:
        """The idle loop lost a whole tick too, and without that time no tick would have been missed."""
        lost_s = self.machine_s(cores)
        return lost_s >= period_s and self.gap_s - lost_s < 2 * period_s


def misses_in(log: str) -> list[Miss]:
    return [Miss(int(ticks), float(at_s), float(gap_s)) for ticks, at_s, gap_s in MISSED.findall(log)]
