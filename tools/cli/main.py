"""The `trisight` command. Each subcommand imports what it needs when it runs, so `run` never loads torch."""

import logging
import sys
from collections.abc import Callable

import typer

from onboard.errors import TrisightError
from tools.cli import learning, robot, simulation

app = typer.Typer(help="A vision safety filter for legged robots.", no_args_is_help=True, add_completion=False)
PANELS: dict[str, list[Callable[..., None]]] = {
    "Without a robot": [simulation.demo, simulation.replay, simulation.simulate],
    "On the robot": [robot.run, robot.a1_bridge, robot.status, robot.reset],
    "Learning": [learning.pair, learning.train, learning.pretrain],
    "Measuring": [simulation.campaign, simulation.score],
}
for panel, commands in PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def main() -> None:
    logging.basicConfig(format="trisight: %(message)s")
    for package in ("onboard", "tools", "calibration"):
        logging.getLogger(package).setLevel(logging.INFO)
    try:
        app()
    except TrisightError as error:
        sys.exit(f"trisight: {' '.join(str(error).splitlines())}")
    except ModuleNotFoundError as error:
        if error.name not in ("torch", "onnx"):
            raise
        sys.exit(f'trisight: this command needs {error.name}: in the checkout, run pip install ".[trainer]"')


if __name__ == "__main__":
    main()
