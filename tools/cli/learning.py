"""The commands that train."""

from itertools import chain
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from onboard.errors import InputError


def pretrain(
    out: Annotated[Path, Option(help="The ONNX file to write.")],
    sources: Annotated[list[Path] | None, Argument(help="Recordings, image folders, or folders of those.")] = None,
    simulate: Annotated[int, Option(min=0, help="Also render this many random triples.")] = 0,
    textures: Annotated[Path | None, Option(help="A folder of photographs to paint simulated surfaces with.")] = None,
    steps: Annotated[int, Option(min=1)] = 9000,
    start: Annotated[Path | None, Option(help="Weights to go on from, in place of random ones.")] = None,
    rig: Annotated[Path | None, Option(help="The rig file of the stored images.")] = None,
    matcher: Literal["elas", "sgbm"] = "elas",
    scratch: Annotated[Path | None, Option(help="Where matched triples wait: 6 bytes a pixel.", exists=True)] = None,
    seed: Annotated[int, Option(min=0)] = 0,
) -> None:
    """Train the error model offline. No ground truth is used."""
    from calibration.rig_file import load_rig
    from onboard.files import check_writable, read_bytes, write_atomically
    from onboard.perception.error_model import MAX_WEIGHTS_BYTES
    from tools.offboard_trainer import pretrain as training
    from tools.offboard_trainer.sources import simulated, stored

    if not sources and not simulate:
        raise InputError("there is nothing to train on: name a recording or an image folder, or give --simulate N")
    check_writable(out)
    jobs = chain(*(stored(source) for source in sources or ()), simulated(simulate, seed, textures))
    weights = read_bytes(start, MAX_WEIGHTS_BYTES) if start else None
    result = training.pretrain(jobs, training.Plan(steps, seed, weights, load_rig(rig) if rig else None, matcher, scratch))
    if result:
        write_atomically(out, result.weights)
        print(f"Wrote {out}: {steps} steps on {result.triples} triples, final loss {result.loss:.3f}")
