"""The command that runs the pipeline over stored footage."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from onboard.errors import InputError


def _camera(text: str, **limits: Any) -> Any:
    return Option(help=text, rich_help_panel="The cameras", **limits)


def _topic(text: str) -> Any:
    return Option(help=text, metavar="TOPIC", rich_help_panel="A bag's topics, if their names do not tell")


def replay(
    path: Annotated[Path, Argument(help="A bag, a recording, a video, or a folder of images, videos or recordings.")],
    out: Annotated[Path, Option(help="The folder for the pictures, figures and report.")],
    rig: Annotated[Path | None, _camera("The rig file, in place of any calibration in the input.")] = None,
    mode: Literal["guarded", "standard", "robust", "mr-cbf"] | None = None,
    matcher: Literal["elas", "sgbm"] | None = None,
    weights: Annotated[Path | None, Option(help="In place of the shipped or recorded ones.")] = None,
    speed: Annotated[
        float | None, Option(help="The desired speed in m/s. Without it, a bag's own commands, or 0.2.")
    ] = None,
    every: Annotated[
        int | None, Option(min=1, help="Save the pictures of every so many frames. Without it, of about 200 at most.")
    ] = None,
    more: Annotated[
        list[Path] | None, Argument(help="The other cameras' videos or folders, left to right, or a bag's other files.")
    ] = None,
    focal_px: Annotated[float | None, _camera("Of rectified images, in their own pixels.", min=1)] = None,
    baseline_mm: Annotated[float | None, _camera("From the left camera to the right one.", min=1, max=2000)] = None,
    height_m: Annotated[float | None, _camera("Of the cameras above the floor.", min=0.01, max=3)] = None,
    pitch_deg: Annotated[float | None, _camera("Positive looks down.", min=-57, max=57)] = None,
    tiles: Annotated[int | None, _camera("How many views lie side by side in one image.", min=2, max=3)] = None,
    rate_hz: Annotated[float | None, _camera("Frames a second, of folders or videos.", min=0.01, max=1000)] = None,
    width: Annotated[int | None, _camera("To match at. 320, or more for wide images.", min=32, max=4096)] = None,
    radius_m: Annotated[float | None, Option(min=0.05, max=2, help="The safe radius. 0.33 unless given.")] = None,
    left: Annotated[str | None, _topic("The left camera's images.")] = None,
    centre: Annotated[str | None, _topic("The centre camera's, if there is one.")] = None,
    right: Annotated[str | None, _topic("The right camera's.")] = None,
    tiled: Annotated[str | None, _topic("Or images that hold the views side by side.")] = None,
    odometry: Annotated[str | None, _topic("Or `visual`, or `none` to judge each frame alone.")] = None,
    commands: Annotated[str | None, _topic("The desired commands.")] = None,
    adapt: Annotated[
        Path | None, Option(help="Train on the footage as it goes, and write the weights to this file.")
    ] = None,
) -> None:
    """Run the pipeline over a bag, videos, photographs or a recording, and see where it would have stopped."""
    from onboard.files import read_bytes
    from onboard.perception.error_model import MAX_WEIGHTS_BYTES
    from onboard.rig_file import load_rig
    from tools.replay import footage, main

    if bool(left) != bool(right) or (centre and not left) or (left and (tiled or tiles)):
        raise InputError("give --left and --right, with --centre for a third camera, or else --tiled and --tiles")
    if speed is not None and commands:
        raise InputError("--speed and --commands both give the desired command: leave one out")
    if not all(math.isfinite(value or 0) for value in (speed, rate_hz)):
        raise InputError("--speed and --rate-hz must be finite numbers")
    options = footage.Options(
        rig=load_rig(rig) if rig else None,
        mode=mode,
        matcher=matcher,
        weights=read_bytes(weights, MAX_WEIGHTS_BYTES) if weights else None,
        desired=footage.Options.desired if speed is None else (speed, 0.0),
        focal_px=focal_px,
        baseline_m=baseline_mm and baseline_mm / 1000,
        height_m=height_m,
        pitch_rad=pitch_deg and math.radians(pitch_deg),
        width=width,
        radius_m=radius_m,
        rate_hz=rate_hz,
        tiles=tiles,
        topics=tuple(topic for topic in (left, centre, right, tiled) if topic),
        odometry=odometry,
        commands=commands if speed is None else footage.NONE,
    )
    if adapt is None:
        main.replay([path, *(more or ())], out, options, every)
        return
    from tools.offboard_trainer.adapting import adapting

    with adapting(adapt) as watch:
        main.replay([path, *(more or ())], out, options, every, watch)
