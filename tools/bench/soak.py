"""`trisight bench-soak`: the onboard process's control ticks and memory, while weights are swapped again and again."""

import contextlib
import re
import tempfile
import time
from pathlib import Path

from rich.progress import track

from onboard.drivers.link_keys import TrainerKeys, load_keys, pair
from onboard.perception.error_model import SHIPPED
from tools.bench.rehearsal import Rehearsal, rehearsal, wait_for
from tools.pictures.page import Table
from tools.processes import free_port
from tools.trainer_link import TrainerLink

LIMIT_MB, GROWTH_MB = 300, 5
REPORTS = 10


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


def bench_soak(swaps: int, every_s: float) -> bool:
    """Returns whether every swap was accepted, with no tick missed and memory level and within its limit."""
    rows, address, weights = [], f"127.0.0.1:{free_port()}", SHIPPED.read_bytes()
    with tempfile.TemporaryDirectory(prefix="trisight-") as name:
        trainer_keys, robot_keys = pair(Path(name) / "keys", "robot")
        link = TrainerLink(address, load_keys(trainer_keys, TrainerKeys))
        with (
            contextlib.closing(link),
            rehearsal(Path(name), {"trainer": {"keys": str(robot_keys), "address": address}}) as stage,
        ):
            stage.walk()
            start_s, ticks, missed = time.monotonic(), stage.count("ticks"), stage.count("missed_ticks")
            for number in track(range(1, swaps + 1), "Swapping weights", transient=True):
                swap(stage, link, renamed(weights, number))
                while time.monotonic() < start_s + number * every_s:
                    link.receive(0.05)  # A robot whose samples are not taken reconnects, and a push is then lost.
                if number == swaps or number % max(swaps // REPORTS, 1) == 0:
                    counts = (
                        stage.count("weights_accepted"),
                        stage.count("ticks") - ticks,
                        stage.count("missed_ticks") - missed,
                    )
                    rows.append(
                        [
                            f"{time.monotonic() - start_s:.0f}",
                            *map(str, counts),
                            f"{status_mb(stage.onboard.pid, 'VmRSS'):.0f}",
                        ]
                    )
            peak_mb = status_mb(stage.onboard.pid, "VmHWM")
    Table(["seconds", "swaps", "ticks", "missed ticks", "resident MB"], rows).print()
    growth_mb = int(rows[-1][-1]) - int(rows[(len(rows) - 1) // 2][-1])
    print(f"Peak resident memory: {peak_mb:.0f} MB. Growth over the second half: {growth_mb} MB.")
    return counts[0] == swaps and counts[2] == 0 and peak_mb < LIMIT_MB and growth_mb <= GROWTH_MB
