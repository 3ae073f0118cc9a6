"""Runs commands on the robot over SSH. Every host name and path stays one argument."""

import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

from onboard.errors import BackendError, InputError
from tools.deploy.bundle import name_in

SSH_FAILED = 255
LOADER = """import sys
jetpack = {}
exec(sys.argv.pop(1), jetpack)
objection = jetpack["objection"](jetpack["installed"]())
if objection and sys.argv[2] == "install":
    sys.exit("trisight: the robot has " + objection + ": see docs/deploy.md")
if sys.version_info < (3, 10):
    sys.exit("trisight: the robot needs Python 3.10: flash JetPack 6")
exec(sys.argv.pop(1))
"""


def _source(module: str) -> str:
    return Path(__file__).with_name(f"{module}.py").read_text()


@dataclass(frozen=True)
class Robot:
    host: str
    prefix: str = "trisight"
    """Relative to the home folder there, unless absolute."""
    ssh_config: Path | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"(\w[\w.-]*@)?\w[\w.:-]*", self.host, re.ASCII):
            raise InputError(f"{self.host!r} is not a host: give USER@NAME, or a name from your SSH configuration")
        if not self.prefix.strip() or not self.prefix.isprintable():
            raise InputError(f"{self.prefix!r} is not a folder's name")

    def install(self, bundle: bytes) -> None:
        self._target("install", name_in(bundle), data=bundle)

    def roll_back(self) -> None:
        self._target("rollback")

    def autostart(self, bridge: bool | None = None) -> None:
        """With `bridge` None, the robot's configuration says whether it needs one."""
        script = 'cd -- "$0" && exec current/venv/bin/python -c "$@"'
        self._ssh(["sh", "-c", script, self._folder, _source("services"), str(bridge)], terminal=True)

    def test_hardware(self, allow_motion: bool) -> None:
        script = (
            'cd -- "$0" && exec current/venv/bin/python -m pytest -s -ra -p no:cacheprovider -c /dev/null '
            '--confcutdir current/source/tests/hil current/source/tests/hil --robot-config=robot.toml "$@"'
        )
        self._ssh(["sh", "-c", script, self._folder, *["--allow-motion"] * allow_motion], terminal=True)

    @property
    def _folder(self) -> str:
        return self.prefix.removeprefix("~/")

    def _target(self, action: str, *arguments: str, data: bytes = b"") -> None:
        self._ssh(
            ["python3", "-c", LOADER, _source("jetpack"), _source("target"), action, self._folder, *arguments], data
        )

    def _ssh(self, command: list[str], data: bytes | None = None, terminal: bool = False) -> None:
        options = ["-F", str(self.ssh_config)] * bool(self.ssh_config) + ["-t"] * terminal
        try:
            status = subprocess.run(
                ["ssh", *options, "--", self.host, shlex.join(command)], input=data, check=False
            ).returncode
        except FileNotFoundError:
            raise BackendError("there is no ssh program: install openssh-client") from None
        if status == SSH_FAILED:
            raise BackendError(
                f"SSH to {self.host} failed or was cut: check that `ssh {self.host}` works, and try again"
            )
        if status:
            raise BackendError(f"that failed on {self.host}, for the reason above")
