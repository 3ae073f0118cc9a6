"""The computer's own state: heat, disk, cores, and systemd's watchdog."""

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


def is_jetson(root: Path = Path("/")) -> bool:
    return (root / "etc/nv_tegra_release").exists()


def offline_cores(root: Path = Path("/")) -> list[int]:
    """Those that are fitted and not running, as in a Jetson's lower power modes. None where sysfs does not say."""

    def cores(name: str) -> set[int]:
        spans = [span.split("-") for span in (root / "sys/devices/system/cpu" / name).read_text().split(",")]
        return {core for span in spans for core in range(int(span[0]), int(span[-1]) + 1)}

    try:
        return sorted(cores("present") - cores("online"))
    except (OSError, ValueError):
        return []


def hurry_this_thread() -> bool:
    """Gives it a core the moment that it wakes, if the system allows that. What it starts later runs as usual."""
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(1))
    except OSError:
        return False
    return True


def notify_systemd(state: str) -> None:
    """Does nothing unless systemd started this process. It never waits."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel, contextlib.suppress(OSError):
            channel.sendto(state.encode(), socket.MSG_DONTWAIT, "\0" + address[1:] if address[0] == "@" else address)
