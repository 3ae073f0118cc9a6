"""`trisight bench-stops`: how long after each kind of loss a simulated robot's wire carries zero."""

import random
import signal
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from rich.progress import track

from onboard.safety.reasons import STOP
from tools.bench.rehearsal import Rehearsal, rehearsal, wait_for
from tools.pictures.page import Table

LOSSES = ("cameras", "odometry", "operator", "button", "SIGSTOP", "SIGKILL")
GO2_LOSSES = ("SIGSTOP", "SIGKILL")
"""The other losses are caught before the command goes to either robot."""
TARGET_S = 0.25
HOLD_S = 0.6


def time_to_stop_s(stage: Rehearsal, loss: str) -> float:
    """From the loss to the first packet after which every one is zero."""
    while stage.wire == STOP or stage.desired == STOP or stage.cut:
        stage.walk()
        time.sleep(random.uniform(0.1, 0.2))  # So that losses fall at every phase of the frame period.
    lost_s = time.monotonic()
    if loss.startswith("SIG"):
        stage.onboard.send_signal(signal.Signals[loss])
    else:
        stage.cut.add(loss)
    try:
        time.sleep(HOLD_S)
        wait_for(lambda: stage.wire == STOP, f"a stop after the loss of {loss}", 5)
        packets = [(at_s, command) for at_s, _, command in stage.robot.wire.copy() if at_s >= lost_s]
    finally:
        if loss == "SIGSTOP":
            stage.onboard.send_signal(signal.SIGCONT)
    if loss == "SIGKILL":
        stage.onboard.wait()
        stage.onboard = stage.start("run")
    moving = [index for index, (_, command) in enumerate(packets) if command != STOP]
    return packets[moving[-1] + 1 if moving else 0][0] - lost_s


def bench_stops(repeats: int) -> bool:
    """Returns whether every stop came within TARGET_S."""
    times: dict[tuple[str, str], list[float]] = defaultdict(list)
    for robot, losses, settings in (("A1", LOSSES, {}), ("Go2", GO2_LOSSES, {"dds": {"command_type": "go2"}})):
        with tempfile.TemporaryDirectory(prefix="trisight-") as folder, rehearsal(Path(folder), settings) as stage:
            for loss in track(losses * repeats, f"Cutting the {robot}'s inputs", transient=True):
                times[robot, loss].append(time_to_stop_s(stage, loss))
    rows = [[*key, str(len(each)), f"{np.median(each):.3f}", f"{max(each):.3f}"] for key, each in times.items()]
    Table(["robot", "loss", "tries", "median s", "longest s"], rows).print()
    longest_s = max(map(max, times.values()))
    print(f"The longest was {longest_s:.3f} s, and the target is {TARGET_S} s.")
    return longest_s <= TARGET_S
