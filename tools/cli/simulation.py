"""The commands that need no robot."""

import contextlib
import math
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from onboard.errors import InputError
from tools.cli.replaying import replay as replay
from tools.cli.signals import termination


def demo(
    out: Annotated[Path, Option(help="The folder for the report.")] = Path("out/demo"),
    seed: Annotated[int, Option(min=0)] = 0,
    seconds: Annotated[float, Option(min=0.2, max=600, help="Of each lock-step run.")] = 14,
    live_seconds: Annotated[float, Option(min=0, max=600, help="Of the live run; 0 leaves it out.")] = 24,
) -> None:
    """The paper's experiment in simulation, and a report."""
    from tools.demo import main

    main.demo(out, seed, seconds, live_seconds)


def simulate(
    scene: Annotated[str, Option(help="A family of scenes, such as tree, chair or doorway.")] = "tree",
    seed: Annotated[int, Option(min=0)] = 0,
    seconds: Annotated[float, Option(min=0, help="From when the operator starts.")] = math.inf,
    frame_hz: Annotated[float, Option(min=1, max=120)] = 15,
    operator: Annotated[bool, Option(help="Publish a desired command too. Turn it off to use teleop.")] = True,
    wait: Annotated[float, Option(min=0, help="Seconds for which the operator first holds still.")] = 1.5,
    a1: Annotated[Literal["3.2", "3.3.1", "3.3.4"] | None, Option(help="Be an A1 with this packet format.")] = None,
    a1_port: Annotated[int, Option(min=1, max=65535, help="The simulated A1's UDP port, on loopback.")] = 8082,
    truth: Annotated[Path | None, Option(help="A JSON file for the true clearance over time.")] = None,
) -> None:
    """Be the cameras, the robot and its operator for `trisight run`, in real time. It stays on loopback."""
    stop = termination()
    from onboard.drivers.dds import Node, domain_id
    from onboard.rig import Rig
    from tools.simulator.a1 import SimulatedA1
    from tools.simulator.live import LiveSimulator, Stage
    from tools.simulator.scenes import FAMILIES, paper_scene

    if scene not in FAMILIES:
        raise InputError(f"unknown scene {scene!r}: use one of {', '.join(FAMILIES)}")
    with contextlib.closing(SimulatedA1(a1, a1_port)) if a1 else contextlib.nullcontext() as wire:
        stage = Stage(paper_scene(scene, seed), Rig.ideal(), seed, frame_hz, operator, wait)
        simulator = LiveSimulator(stage, Node(domain_id()), wire)
        simulator.run(seconds, stop)
    if truth:
        simulator.save_truth(truth)
