"""The trainer link's CURVE keys: one file for the trainer, and one for each robot."""

import re
from pathlib import Path
from typing import Annotated, TypeVar

import tomli_w
import zmq
from pydantic import AfterValidator, Field

from onboard.errors import InputError
from onboard.files import read_toml, write_atomically
from onboard.model import Model

VERSION = 1
TRAINER_FILE = "trainer.key"
ROBOT_NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}"
MAX_ROBOTS = 32


def _is_key(text: str) -> str:
    if not re.fullmatch(r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}", text):
        raise ValueError("is not a CURVE key of 40 characters: make the file again with trisight pair")
    return text


Key = Annotated[str, AfterValidator(_is_key)]


class RobotKeys(Model):
    secret: Key
    trainer_public: Key


class TrainerKeys(Model):
    secret: Key
    robots: dict[Annotated[str, Field(pattern=f"^{ROBOT_NAME}$")], Key] = Field(max_length=MAX_ROBOTS)
    """Each robot's name and public key."""


K = TypeVar("K", RobotKeys, TrainerKeys)


def load_keys(path: Path, kind: type[K]) -> K:
    keys = read_toml(path, kind, VERSION)
    if path.stat().st_mode & 0o077:
        raise InputError(f"{path}: others can read this secret key: run chmod 600 on it")
    return keys


def public_key(secret: str) -> str:
    return zmq.curve_public(secret.encode()).decode()


def pair(folder: Path, robot: str) -> tuple[Path, Path]:
    """Adds a robot to the trainer's file, which it makes if need be. Returns that file and the robot's."""
    trainer_path, robot_path = folder / TRAINER_FILE, folder / f"{robot}.key"
    if not re.fullmatch(ROBOT_NAME, robot) or robot_path.name.lower() == TRAINER_FILE:
        raise InputError(f"{robot!r} cannot name a robot: use up to 40 letters, digits, - and _, and not 'trainer'")
    trainer = (
        load_keys(trainer_path, TrainerKeys) if trainer_path.exists() else TrainerKeys(secret=_secret(), robots={})
    )
    if robot in trainer.robots and robot_path.exists():
        raise InputError(f"{robot} is paired already: to replace its key, delete {robot_path} first")
    keys = RobotKeys(secret=_secret(), trainer_public=public_key(trainer.secret))
    trainer = TrainerKeys(secret=trainer.secret, robots={**trainer.robots, robot: public_key(keys.secret)})
    for path, content in ((trainer_path, trainer), (robot_path, keys)):
        write_atomically(path, tomli_w.dumps({"version": VERSION, **content.model_dump()}).encode(), 0o600)
    return trainer_path, robot_path


def _secret() -> str:
    return zmq.curve_keypair()[1].decode()
