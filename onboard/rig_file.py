"""The rig file: a Rig as TOML."""

from pathlib import Path

import tomli_w

from onboard.files import read_toml, write_atomically
from onboard.rig import Rig

VERSION = 2
"""Version 2 adds `cameras`. A rig of three is still written as version 1, so that a rollback can read it."""


def load_rig(path: Path) -> Rig:
    return read_toml(path, Rig, VERSION)


def save_rig(rig: Rig, path: Path) -> None:
    version, left_out = (1, {"cameras"}) if rig.cameras == 3 else (VERSION, None)
    table = {"version": version, **rig.model_dump(exclude_none=True, exclude=left_out)}
    write_atomically(path, tomli_w.dumps(table).encode())
