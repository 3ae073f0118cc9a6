"""The `trisight` command. Each subcommand imports what it needs when it runs, so `run` never loads torch."""

import logging
import sys
from collections.abc import Callable
from importlib import metadata
from typing import Annotated

import typer

from onboard.errors import TrisightError
from tools.cli import calibrate, deploying, learning, measuring, replaying, robot, simulation

EXTRAS = {
    "torch": "trainer",
    "onnx": "trainer",
    "rerun": "view",
    "pyrealsense2": "realsense",
    "mujoco": "rooms",
    "trimesh": "rooms",
}

app = typer.Typer(no_args_is_help=True, add_completion=False)
PANELS: dict[str, list[Callable[..., None]]] = {
    "Without a robot": [simulation.demo, replaying.replay, simulation.simulate],
    "On the robot": [
        robot.run,
        robot.a1_bridge,
        robot.go2_bridge,
        robot.doctor,
        robot.status,
        robot.teleop,
        robot.reset,
        robot.view,
    ],
    "Learning": [learning.pair, learning.train, learning.pretrain, learning.pretrain_bound],
    "Measuring": [
        measuring.bench,
        measuring.bench_stops,
        measuring.bench_soak,
        measuring.score,
        measuring.score_adaptation,
        measuring.score_controllers,
        measuring.campaign,
        measuring.rooms,
    ],
}
for panel, commands in PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)
app.add_typer(calibrate.app, name="calibrate", rich_help_panel="On the robot")
app.add_typer(deploying.app, name="deploy", rich_help_panel="On the robot")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"trisight {metadata.version('trisight')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A vision safety filter for legged robots."""


def main() -> None:
    logging.basicConfig(format="trisight: %(message)s")
    for package in ("onboard", "tools", "calibration"):
        logging.getLogger(package).setLevel(logging.INFO)
    try:
        app()
    except TrisightError as error:
        sys.exit(f"trisight: {' '.join(str(error).splitlines())}")
    except ModuleNotFoundError as error:
        if error.name not in EXTRAS:
            raise
        sys.exit(
            f'trisight: this command needs {error.name}: in the checkout, run pip install ".[{EXTRAS[error.name]}]"'
        )


if __name__ == "__main__":
    main()
