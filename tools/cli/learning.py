"""The commands that train."""

import contextlib
from itertools import chain
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from onboard.errors import InputError
from tools.cli.signals import termination


def pretrain(
    out: Annotated[Path, Option(help="The ONNX file to write.")],
    sources: Annotated[list[Path] | None, Argument(help="Recordings, image folders, or folders of those.")] = None,
    simulate: Annotated[int, Option(min=0, help="Also render this many random triples.")] = 0,
    textures: Annotated[Path | None, Option(help="A folder of photographs to paint simulated surfaces with.")] = None,
    steps: Annotated[int, Option(min=1)] = 9000,
    from_weights: Annotated[Path | None, Option(help="Weights to go on from, in place of random ones.")] = None,
    rig: Annotated[Path | None, Option(help="The rig file of the stored images.")] = None,
    matcher: Literal["elas", "sgbm"] = "elas",
    scratch: Annotated[Path | None, Option(help="Where matched triples wait: 6 bytes a pixel.", exists=True)] = None,
    seed: Annotated[int, Option(min=0)] = 0,
    save_every: Annotated[
        int, Option(min=1, help="Steps between saves. The same command goes on from the last.")
    ] = 200,
) -> None:
    """Train the paper's network offline. No ground truth is used."""
    from onboard.files import check_writable, read_bytes, write_atomically
    from onboard.perception.error_model import MAX_WEIGHTS_BYTES
    from onboard.rig_file import load_rig
    from tools.offboard_trainer import pretrain as training
    from tools.offboard_trainer.sources import stored
    from tools.simulator.clutter import simulated

    if not sources and not simulate:
        raise InputError("there is nothing to train on: name a recording or an image folder, or give --simulate N")
    check_writable(out)
    jobs = chain(*(stored(source) for source in sources or ()), simulated(simulate, seed, textures))
    weights = read_bytes(from_weights, MAX_WEIGHTS_BYTES) if from_weights else None
    saved = out.with_name(f"{out.name}.progress")
    plan = training.Plan(steps, seed, weights, load_rig(rig) if rig else None, matcher, scratch, saved, save_every)
    result = training.pretrain(jobs, plan)
    if result:
        write_atomically(out, result.weights)
        print(f"Wrote {out}: {steps} steps on {result.triples} triples, final loss {result.loss:.3f}")
    saved.unlink(missing_ok=True)


def pretrain_bound(
    out: Annotated[Path, Option(help="The ONNX file to write.")],
    photographs: Annotated[Path | None, Argument(help="A folder of Middlebury scenes, with their truth.")] = None,
    simulate: Annotated[int, Option(min=0, max=100_000, help="Also render this many random frames.")] = 0,
    textures: Annotated[Path | None, Option(help="A folder of photographs to paint simulated surfaces with.")] = None,
    steps: Annotated[int, Option(min=1)] = 15_000,
    from_weights: Annotated[
        Path | None, Option(help="Weights whose network is kept, in place of the shipped one.")
    ] = None,
    seed: Annotated[int, Option(min=0)] = 0,
) -> None:
    """Train guarded mode's bound model offline, on true disparity."""
    from onboard.files import check_writable, read_bytes, write_atomically
    from onboard.perception import onnx_bytes
    from onboard.perception.error_model import MAX_WEIGHTS_BYTES, SHIPPED
    from tools.offboard_trainer import export, truths
    from tools.offboard_trainer import pretrain_bound as training
    from tools.simulator.clutter import simulated_with_truth

    if not photographs and not simulate:
        raise InputError("there is nothing to train on: name a folder of scenes, or give --simulate N")
    check_writable(out)
    network = export.from_onnx(weights := read_bytes(from_weights or SHIPPED, MAX_WEIGHTS_BYTES))
    measured = truths.photographed(photographs, seed) if photographs else ()
    model, loss = training.pretrain_bound(measured, simulated_with_truth(simulate, seed, textures), steps, seed)
    write_atomically(out, export.to_onnx(network, onnx_bytes.metadata(weights).get("note", ""), bound=model))
    print(f"Wrote {out}: {steps} steps, final loss {loss:.4f}")


def train(
    keys: Annotated[Path, Option(help="The trainer's file from `trisight pair`.")] = Path("keys/trainer.key"),
    listen: Annotated[str, Option(metavar="HOST:PORT", help="Use 0.0.0.0:5741 to let robots in.")] = "127.0.0.1:5741",
    state: Annotated[Path, Option(help="Where checkpoints are kept.")] = Path("trainer-state"),
    push_every: Annotated[float, Option(min=0.1, help="Seconds between sets of weights.")] = 5.0,
) -> None:
    """The trainer service: learn from walking robots, and push weights to each."""
    stop = termination()
    from onboard.drivers.trainer.link_keys import TrainerKeys, load_keys
    from onboard.files import check_writable
    from tools.offboard_trainer import Trainer
    from tools.offboard_trainer.link import TrainerLink
    from tools.offboard_trainer.service import serve

    known = load_keys(keys, TrainerKeys)
    check_writable(state / "checkpoint")
    Trainer().export()  # The first of each takes seconds, which no robot should wait for.
    with contextlib.closing(TrainerLink(listen, known)) as link:
        print(f"listening on {listen} for {', '.join(known.robots)}", flush=True)
        serve(link, state, push_every, stop)


def pair(
    robot: Annotated[str, Option(help="A name for the robot.")] = "robot",
    out: Annotated[Path, Option(help="The folder of keys. Run again to add another robot.")] = Path("keys"),
) -> None:
    """Make the keys with which a robot and the trainer know each other."""
    from onboard.drivers.trainer import link_keys

    trainer_path, robot_path = link_keys.pair(out, robot)
    print(f"Keep {trainer_path} here, for trisight train.")
    print(f"Move {robot_path} to the robot, and name it as trainer.keys there.")
