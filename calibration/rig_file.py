"""The rig file: a Rig as TOML."""

from pathlib import Path

import tomli_w

from calibration.rig import Rig
from onboard.files import read_toml, write_atomically

VERSION = 1


def load_rig(path: Path) -> Rig:
    return read_toml(path, Rig, VERSION)


def save_rig(rig: Rig, path: Path) -> None:
    write_atomically(path, tomli_w.dumps({"version": VERSION, **rig.model_dump(exclude_none=True)}).encode())
