"""Runs commands on the robot over SSH. Every host name and path stays one argument."""

import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

from onboard.errors import BackendError, InputError
from tools.deploy import target
from tools.deploy.bundle import name_in

SSH_FAILED = 255
LOADER = """import sys
if sys.version_info < (3, 10):
    sys.exit("trisight: the robot needs Python 3.10: flash JetPack 6")
exec(sys.argv.pop(1))
"""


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

    def autostart(self, bridge: bool) -> None:
        units = target.UNITS[: 1 + bridge]
        script = (
            'cd -- "$0" || exit; if grep -qx User=root systemd/trisight.service; then '
            'echo "trisight: deploy as an ordinary user, not as root" >&2; exit 1; fi; cd systemd && '
            'sudo install -m 644 "$@" /etc/systemd/system && sudo systemctl daemon-reload && '
            'sudo systemctl enable --now "$@"'
        )
        self._ssh(["sh", "-c", script, self._folder, *units], terminal=True)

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
        self._ssh(["python3", "-c", LOADER, Path(target.__file__).read_text(), action, self._folder, *arguments], data)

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
