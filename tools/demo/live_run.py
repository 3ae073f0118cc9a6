"""The demo's live part: simulator, onboard process and trainer as three processes, over DDS and the trainer link."""

import json
import time
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from onboard.drivers.ros.dds import Node
from onboard.drivers.trainer.link_keys import pair
from onboard.errors import BackendError
from onboard.files import write_atomically
from onboard.rig import Rig
from onboard.rig_file import save_rig
from tools.console.status import StatusReader
from tools.processes import free_port, trisight, unused_domain

FAMILY = "chair"
START_UP_S = 90


@dataclass(frozen=True)
class LiveRun:
    truth: list[tuple[float, float, float]]
    reports: list[tuple[float, dict[str, str]]]
    """The onboard process's diagnostics. Times are from when the operator starts."""


def live_run(folder: Path, seed: int, seconds: float) -> LiveRun:
    """The robot stands for half the time, then walks. `folder` takes the configuration, keys and logs."""
    domain, address = unused_domain(), f"127.0.0.1:{free_port()}"
    trainer_keys, robot_keys = pair(folder / "keys", "demo")
    save_rig(Rig.ideal(), folder / "rig.toml")
    config = {"rig": "rig.toml", "trainer": {"keys": str(robot_keys.absolute()), "address": address}}
    write_atomically(folder / "robot.toml", tomli_w.dumps(config).encode())
    status, reports = StatusReader(Node(domain)), []
    train = "--keys", trainer_keys, "--listen", address, "--state", folder / "trainer", "--push-every", 2
    simulate = (
        "--scene",
        FAMILY,
        "--seed",
        seed,
        "--wait",
        seconds / 2,
        "--seconds",
        seconds / 2,
        "--frame-hz",
        12,
        "--truth",
        folder / "truth.json",
    )
    with (
        trisight("train", *train, domain=domain, log=folder / "train.log") as trainer,
        trisight("run", "--config", folder / "robot.toml", domain=domain, log=folder / "run.log") as onboard,
    ):
        deadline_s = time.monotonic() + START_UP_S
        while (
            "listening" not in (folder / "train.log").read_text()
            and trainer.poll() is None
            and time.monotonic() < deadline_s
        ):
            time.sleep(0.1)
        with trisight("simulate", *simulate, domain=domain, log=folder / "simulate.log") as simulator:
            while simulator.poll() is None and onboard.poll() is None and time.monotonic() < deadline_s + seconds:
                time.sleep(0.1)
                reports += [(time.time(), report) for report in status.take()]
        failed = {
            "simulate": simulator.poll() != 0,
            "run": onboard.poll() is not None,
            "train": trainer.poll() is not None,
        }
    for name in filter(failed.get, failed):
        last_line = (folder / f"{name}.log").read_text().strip().rpartition("\n")[2]
        raise BackendError(f"trisight {name} failed in the live run: {last_line}")
    start_s = next((at_s for at_s, report in reports if float(report["desired_m_s"]) > 0), None)
    if start_s is None:
        raise BackendError("trisight run never heard the simulator: is UDP on loopback blocked?")
    truth = [(a, b, c) for a, b, c in json.loads((folder / "truth.json").read_text())]
    return LiveRun(truth, [(at_s - start_s, report) for at_s, report in reports if abs(at_s - start_s) <= seconds / 2])
