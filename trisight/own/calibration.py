"""Stands for trisight's `calibration` folder, when trisight/command.py has put this one first on the path."""

from pathlib import Path

__path__ = [str(Path(__file__).parents[2] / "calibration")]
