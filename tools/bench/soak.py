"""`trisight bench-soak`: the onboard process's control ticks and memory, while weights are swapped again and again."""

import contextlib
import itertools
import re
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import onnxruntime
from rich.progress import track

from onboard.config import load_config
from onboard.drivers.trainer.link_keys import TrainerKeys, load_keys, pair
from onboard.perception.error_model import SHIPPED
from onboard.perception.estimator import TRIAL_FRAMES
from onboard.pipeline import Pipeline
from onboard.rig import Rig
from tools.bench.rehearsal import Rehearsal, rehearsal, wait_for
from tools.bench.stalls import Gaps, Miss, idle_loops, misses_in, stall_s
from tools.offboard_trainer.link import TrainerLink
from tools.pictures.page import Table
from tools.processes import free_port
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.scenes import paper_scene

LIMIT_MB, GROWTH_MB = 300, 5
REPORTS = 10
STALL_MS, STALL_SWAPS = 8, 30


def status_mb(pid: int, key: str) -> float:
    return int(re.findall(rf"{key}:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())[0]) / 1000


def renamed(weights: bytes, number: int) -> bytes:
    """The same network with another checksum: protobuf field 6, the model's doc string, is appended."""
    return weights + b"\x32\x08" + f"{number:08d}".encode()


def swap(stage: Rehearsal, link: TrainerLink, weights: bytes) -> bool:
    """Pushes weights, and returns whether the robot accepted them."""
    accepted, refused = stage.count("weights_accepted"), stage.count("weights_refused")
    link.receive(0)
    wait_for(lambda: link.receive(0.05), "a sample from the robot")
    link.push("robot", weights)
    wait_for(lambda: stage.count("weights_accepted") + stage.count("weights_refused") > accepted + refused, "a verdict")
    return stage.count("weights_accepted") > accepted


def swap_stalls_s(pipeline: Pipeline, swaps: int = STALL_SWAPS) -> list[float]:
    """For each swap, with its trial on recent frames and the end of the old weights, how long other threads wait."""
    images = Cameras(pipeline.rig, Sensor(), np.random.default_rng(0)).capture(paper_scene("chair", 0).world, Body())
    for _ in range(TRIAL_FRAMES):
        pipeline.step(images)
    weights = SHIPPED.read_bytes()
    return [stall_s(partial(pipeline.estimator.replace, renamed(weights, number))) for number in range(swaps)]


def bench_soak(swaps: int, every_s: float) -> bool:
    """Returns whether every swap was accepted and unfelt, with memory level and within its limit."""
    unfelt = _bench_stall()
    rows, address, weights = [], f"127.0.0.1:{free_port()}", SHIPPED.read_bytes()
    with tempfile.TemporaryDirectory(prefix="trisight-") as name, idle_loops() as idle:
        trainer_keys, robot_keys = pair(Path(name) / "keys", "robot")
        link = TrainerLink(address, load_keys(trainer_keys, TrainerKeys))
        with (
            contextlib.closing(link),
            rehearsal(Path(name), {"trainer": {"keys": str(robot_keys), "address": address}}) as stage,
        ):
            stage.walk()
            start_s, ticks, earlier = time.monotonic(), stage.count("ticks"), stage.count("missed_ticks")
            for number in track(range(1, swaps + 1), "Swapping weights", transient=True):
                swap(stage, link, renamed(weights, number))
                while time.monotonic() < start_s + number * every_s:
                    link.receive(0.05)  # A robot whose samples are not taken reconnects, and a push is then lost.
                if number == swaps or number % max(swaps // REPORTS, 1) == 0:
                    accepted, missed = stage.count("weights_accepted"), stage.count("missed_ticks") - earlier
                    counts = time.monotonic() - start_s, accepted, stage.count("ticks") - ticks, missed
                    rows.append([f"{value:.0f}" for value in (*counts, status_mb(stage.onboard.pid, "VmRSS"))])
            peak_mb = status_mb(stage.onboard.pid, "VmHWM")
        misses = misses_in((stage.folder / "run.log").read_text(errors="replace"))
        period_s = 1 / load_config(stage.config).control_hz
    Table(["seconds", "swaps", "ticks", "missed ticks", "resident MB"], rows).print()
    growth_mb = int(rows[-1][-1]) - int(rows[(len(rows) - 1) // 2][-1])
    print(f"Peak resident memory: {peak_mb:.0f} MB. Growth over the second half: {growth_mb} MB.")
    ours = missed - _report_misses(counted(misses, earlier, missed), idle, period_s, start_s)
    print(f"Missed ticks that an idle loop did not miss too: {ours}.")
    return unfelt and accepted == swaps and ours == 0 and peak_mb < LIMIT_MB and growth_mb <= GROWTH_MB


def counted(misses: list[Miss], earlier: int, count: int) -> list[Miss]:
    """Of all that were logged, those that took the process's own count from `earlier` up by `count`."""
    totals = itertools.accumulate(miss.ticks for miss in misses)
    return [miss for miss, total in zip(misses, totals, strict=True) if earlier < total <= earlier + count]


def _bench_stall() -> bool:
    stalls_ms = 1000 * np.array(swap_stalls_s(Pipeline(Rig.ideal())))
    print(
        f"On onnxruntime {onnxruntime.__version__}, a swap stalls other threads for {np.median(stalls_ms):.1f} ms at "
        f"the median of {len(stalls_ms)}, and {stalls_ms.max():.1f} ms at most. The median's limit is {STALL_MS} ms."
    )
    return bool(np.median(stalls_ms) <= STALL_MS)


def _report_misses(misses: list[Miss], idle: list[Gaps], period_s: float, start_s: float) -> int:
    """Returns how many of their ticks were the machine's."""
    rows = [
        [
            f"{miss.at_s - start_s:.2f}",
            str(miss.ticks),
            *(f"{1000 * time_s:.0f}" for time_s in (miss.gap_s, miss.machine_s(idle))),
            "the machine" if miss.is_the_machines(idle, period_s) else "trisight",
        ]
        for miss in misses
    ]
    if rows:
        Table(["second", "missed ticks", "gap ms", "idle loop's gap ms", "cause"], rows).print()
    return sum(miss.ticks for miss in misses if miss.is_the_machines(idle, period_s))
