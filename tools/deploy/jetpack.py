"""Which JetPack a Jetson has, and whether trisight supports it. It is sent over SSH, and must run on Python 3.6."""

import re
from pathlib import Path

NAMES = {32: "JetPack 4", 34: "JetPack 5", 35: "JetPack 5", 36: "JetPack 6", 38: "JetPack 7", 39: "JetPack 7"}
SUPPORTED = "JetPack 6.1 or 6.2 (Jetson Linux 36.4 or a later 36)"


def release_in(text: str) -> "tuple[int, int] | None":
    """Jetson Linux's version, from nv_tegra_release or bsp_version."""
    match = re.search(r"BSP_VERSION=(\d+)\.(\d+)", text) or re.search(r"R(\d+) \(\w+\), REVISION: (\d+)", text)
    return (int(match[1]), int(match[2])) if match else None


def installed(root: Path = Path("/")) -> "tuple[int, int] | None":
    """None on a computer that is no Jetson."""
    path = root / "etc" / "nv_tegra_release"
    return release_in(path.read_text(errors="replace")) if path.is_file() else None


def name(release: "tuple[int, int]") -> str:
    jetpack = "JetPack 6.0" if (36, 0) <= release < (36, 4) else NAMES.get(release[0], "an unknown JetPack")
    return f"{jetpack} (Jetson Linux {release[0]}.{release[1]})"


def objection(release: "tuple[int, int] | None") -> str:
    if release is None or (36, 4) <= release < (37, 0):
        return ""
    return f"{name(release)}, and trisight supports only {SUPPORTED}, on an Orin"
