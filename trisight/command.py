"""The `trisight` command's entry point."""

import sys
from pathlib import Path


def main() -> None:
    # A user's own `tools` or `calibration` package would hide ours, which are namespace packages. Worker processes
    # inherit the path.
    sys.path.insert(0, str(Path(__file__).with_name("own")))
    from tools.cli.main import main as run

    run()
