import ctypes
import os
import signal
import subprocess
import time

import pytest

from tools.bench.soak import counted
from tools.bench.stalls import Miss, idle_loops, misses_in, stall_s


def test_a_call_that_holds_the_interpreter_lock_is_measured():
    assert stall_s(lambda: ctypes.PyDLL(None).usleep(100_000)) > 0.09


def test_an_idle_loop_reports_the_time_for_which_it_did_not_run(monkeypatch):
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1])
    with idle_loops() as cores:
        started[0].send_signal(signal.SIGSTOP)
        os.waitpid(started[0].pid, os.WUNTRACED)
        time.sleep(0.1)
        miss = Miss(4, time.monotonic(), 0.1)
        started[0].send_signal(signal.SIGCONT)
    assert miss.machine_s(cores) == pytest.approx(0.1) and miss.is_the_machines(cores, 0.02)


@pytest.mark.parametrize(
    ("gaps", "expected"), [([(9.92, 10.0)], True), ([(9.97, 10.0)], False), ([(9.5, 9.9)], False), ([], False)]
)
def test_a_miss_is_the_machines_only_if_the_idle_loops_gap_accounts_for_it(gaps, expected):
    assert Miss(4, 10.0, 0.1).is_the_machines([[], gaps], 0.02) is expected


def test_only_the_misses_inside_the_run_are_counted():
    log = "".join(f"trisight: missed {n} ticks at {n}.500 s, after a gap of 0.080 s\nrunning\n" for n in (3, 1, 2, 5))
    assert counted(misses_in(log), 3, 3) == [Miss(1, 1.5, 0.08), Miss(2, 2.5, 0.08)]
