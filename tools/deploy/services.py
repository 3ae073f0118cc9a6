"""The half of `autostart` that runs on the robot. It is sent over SSH, and run by the current release's Python."""

import subprocess
import sys
from pathlib import Path

from onboard.config import Config, load_config
from onboard.errors import BackendError, InputError, TrisightError

FILTER, A1, GO2 = "trisight.service", "trisight-a1-bridge.service", "trisight-go2-bridge.service"
SYSTEM = Path("/etc/systemd/system")


def needed(config: Config, bridge: bool | None) -> list[str]:
    """With `bridge` None, the configuration says whether there is one."""
    if bridge is False:
        return [FILTER]
    if config.dds.command_type == "go2":
        return [FILTER, GO2]
    return [FILTER, A1] if bridge or config.a1.model_fields_set else [FILTER]


def enable(prefix: Path, bridge: bool | None, system: Path = SYSTEM) -> None:
    """A bridge that an earlier run enabled, and that is not needed now, is stopped: it would command a robot."""
    if "User=root" in (prefix / "systemd" / FILTER).read_text().splitlines():
        raise InputError("deploy as an ordinary user, not as root")
    units = needed(load_config(prefix / "robot.toml"), bridge)
    for unit in units:
        if not (prefix / "current/source/tools/deploy" / unit).exists():
            raise InputError(f"the current release has no {unit}: deploy again, or give BRIDGE=no")
    unwanted = [unit for unit in (A1, GO2) if unit not in units and (system / unit).exists()]
    _as_root("install", "-m", "644", *(prefix / "systemd" / unit for unit in units), system)
    _as_root("systemctl", "daemon-reload")
    if unwanted:
        _as_root("systemctl", "disable", "--now", *unwanted)
    _as_root("systemctl", "enable", "--now", *units)
    print(f"{' and '.join(units)} will start at each boot")


def _as_root(*command: object) -> None:
    words = ["sudo", *map(str, command)]
    if subprocess.run(words, check=False).returncode:
        raise BackendError(f"{' '.join(words[:3])} failed: see above, and journalctl -u 'trisight*'")


if __name__ == "__main__":
    try:
        enable(Path.cwd(), {"True": True, "False": False}.get(sys.argv[1]))
    except (TrisightError, OSError) as error:
        sys.exit(f"trisight: {error}")
