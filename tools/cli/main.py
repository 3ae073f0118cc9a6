"""The `trisight` command. Each subcommand imports what it needs when it runs, so `run` never loads torch."""

import sys

import typer

from onboard.errors import TrisightError
from tools.cli import learning

app = typer.Typer(help="A vision safety filter for legged robots.", no_args_is_help=True, add_completion=False)
app.callback()(lambda: None)
for command in (learning.pretrain,):
    app.command()(command)


def main() -> None:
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
