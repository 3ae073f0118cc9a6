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
    seconds: Annotated[float, Option(min=0.2, max=600, help="Of each lock-step run, unless it rests first.")] = 30,
    live_seconds: Annotated[float, Option(min=0, max=600, help="Of the live run; 0 leaves it out.")] = 24,
) -> None:
    """The paper's experiment and a route through a room, in simulation, and a report."""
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
    go2: Annotated[bool, Option("--go2", help='Be a Go2, for dds.command_type = "go2".')] = False,
    cameras: Annotated[int, Option(min=2, max=3)] = 3,
    baseline: Annotated[float, Option(min=0.01, max=1, help="From the left camera to the right, in metres.")] = 0.10,
    write_rig: Annotated[Path | None, Option(help="A new file for these cameras' rig, to give trisight run.")] = None,
    namespace: Annotated[str, Option(help="As dds.namespace.")] = "",
) -> None:
    """Be the cameras, the robot and its operator for `trisight run`, in real time. It stays on loopback."""
    stop = termination()
    from onboard.drivers.robots.base import DdsSettings
    from onboard.drivers.ros.dds import Node, domain_id
    from onboard.rig import Rig
    from onboard.rig_file import load_rig, save_rig
    from tools.simulator.a1 import SimulatedA1
    from tools.simulator.go2 import SimulatedGo2
    from tools.simulator.live import LiveSimulator, Stage
    from tools.simulator.scenes import FAMILIES, paper_scene

    if scene not in FAMILIES:
        raise InputError(f"unknown scene {scene!r}: use one of {', '.join(FAMILIES)}")
    if a1 and go2:
        raise InputError("the robot cannot be both an A1 and a Go2: drop --a1 or --go2")
    rig = Rig.ideal(baseline_m=baseline, cameras=cameras)
    if write_rig and not write_rig.exists():
        save_rig(rig, write_rig)
    elif write_rig and load_rig(write_rig) != rig:
        raise InputError(f"{write_rig} holds another rig, which would be lost: give --write-rig a new file")
    node = Node(domain_id(), "trisight_simulator", DdsSettings(namespace=namespace).namespace)
    wire = SimulatedA1(a1, a1_port) if a1 else SimulatedGo2(node) if go2 else None
    with contextlib.closing(wire) if wire else contextlib.nullcontext():
        simulator = LiveSimulator(Stage(paper_scene(scene, seed), rig, seed, frame_hz, operator, wait), node, wire)
        simulator.run(seconds, stop)
    if truth:
        simulator.save_truth(truth)
