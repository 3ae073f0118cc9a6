"""The command that runs the pipeline over stored footage."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option


def replay(
    path: Annotated[Path, Argument(help="A recording, a folder of them, or a folder with left/, centre/ and right/.")],
    out: Annotated[Path, Option(help="The folder for the pictures, figures and report.")],
    rig: Annotated[Path | None, Option(help="The rig file.")] = None,
    mode: Literal["guarded", "standard", "robust", "mr-cbf"] | None = None,
    matcher: Literal["elas", "sgbm"] | None = None,
    weights: Annotated[Path | None, Option(help="In place of the shipped or recorded ones.")] = None,
    speed: Annotated[float, Option(help="The desired speed in m/s, where none was recorded.")] = 0.2,
    every: Annotated[int, Option(min=1, help="Save the pictures of every so many frames.")] = 1,
) -> None:
    """Run the pipeline over a recording or over photographs."""
    from onboard.files import read_bytes
    from onboard.perception.error_model import MAX_WEIGHTS_BYTES
    from onboard.rig_file import load_rig
    from tools.replay import main, steps

    data = read_bytes(weights, MAX_WEIGHTS_BYTES) if weights else None
    main.replay(path, out, steps.Options(load_rig(rig) if rig else None, mode, matcher, data, (speed, 0.0)), every)
