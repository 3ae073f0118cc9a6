"""The computer's own state: heat, disk, and systemd's watchdog."""

import contextlib
import os
import shutil
import socket
from pathlib import Path

THERMAL = Path("/sys/class/thermal")
MIN_FREE_BYTES = 200 << 20


def hottest_c(root: Path = THERMAL) -> float | None:
    """Zones that cannot be read are skipped, and so is the Jetson's PMIC, which always says 100."""
    readings = []
    for zone in root.glob("thermal_zone*"):
        with contextlib.suppress(OSError, ValueError, TypeError):
            if (zone / "type").read_text().strip() != "PMIC-Die":
                readings.append(int((zone / "temp").read_text()) / 1000)
    return max((reading for reading in readings if reading > -100), default=None)


def free_bytes(path: Path) -> int:
    existing = next(folder for folder in (path.absolute(), *path.absolute().parents) if folder.exists())
    return shutil.disk_usage(existing).free


def notify_systemd(state: str) -> None:
    """Does nothing unless systemd started this process. It never waits."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel, contextlib.suppress(OSError):
            channel.sendto(state.encode(), socket.MSG_DONTWAIT, "\0" + address[1:] if address[0] == "@" else address)
