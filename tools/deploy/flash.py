"""`make flash`: drives NVIDIA's own scripts to put JetPack 6 on an Orin Nano or NX with an NVMe drive."""

import os
import re
import shlex
import subprocess
from collections.abc import Callable
from pathlib import Path

from onboard.errors import BackendError, InputError

USB = Path("/sys/bus/usb/devices")
NVIDIA = "0955"
FLASHER = "tools/kernel_flash/l4t_initrd_flash.sh"
RELEASE_FILES = ("nv_tegra/bsp_version", "rootfs/etc/nv_tegra_release")
BOARDS = ("jetson-orin-nano-devkit", "jetson-orin-nano-devkit-super")
PASSWORD = "(the password)"


def release(folder: Path) -> tuple[int, int]:
    for path in (folder / name for name in RELEASE_FILES):
        text = path.read_text(errors="replace") if path.is_file() else ""
        if match := re.search(r"BSP_VERSION=(\d+)\.(\d+)", text) or re.search(
            r"R(\d+) \(release\), REVISION: (\d+)", text
        ):
            return int(match[1]), int(match[2])
    raise InputError(f"{folder}: does not say which release it is, in {' or '.join(RELEASE_FILES)}")


def check_folder(folder: Path, board: str) -> str:
    if not (folder / FLASHER).is_file():
        raise InputError(f"{folder}: is not NVIDIA's Linux_for_Tegra folder: it has no {FLASHER}")
    major, minor = release(folder)
    if major != 36 or minor < 4:
        raise InputError(f"{folder}: is Jetson Linux {major}.{minor}, and 36.4 or a later 36 (JetPack 6) is needed")
    if board not in BOARDS or not (folder / f"{board}.conf").exists():
        found = [each for each in BOARDS if (folder / f"{each}.conf").exists()]
        raise InputError(f"the board {board!r} is not one that this release and trisight share: {', '.join(found)}")
    if not (folder / "rootfs" / "etc" / "passwd").is_file():
        raise InputError(
            f"{folder / 'rootfs'}: is empty: unpack NVIDIA's sample root file system there, with sudo tar xpf"
        )
    return f"{major}.{minor}"


def recovery_problem(usb: Path) -> str:
    """An Orin in recovery mode is USB product 7x23."""
    ids = [
        [(path.parent / name).read_text().strip() for name in ("idVendor", "idProduct")]
        for path in usb.glob("*/idProduct")
    ]
    products = [product for vendor, product in ids if vendor == NVIDIA]
    if len(products) > 1:
        return "more than one NVIDIA device is plugged in: leave only the one to erase"
    if not (products and re.fullmatch(r"7[3-6]23", products[0])):
        return "no Orin Nano or NX is in recovery mode: bridge FC REC to GND, plug in its USB-C port, and power it on"
    return ""


def plan(folder: Path, board: str, user: str, host_name: str) -> list[list[str]]:
    if not all(re.fullmatch(r"[a-z][a-z0-9-]{0,30}", name) for name in (user, host_name)):
        raise InputError(f"{user!r} and {host_name!r} must each be lower-case letters, digits and -")
    layouts = "-c", "tools/kernel_flash/flash_l4t_t234_nvme.xml", "-p", "-c bootloader/generic/cfg/flash_t234_qspi.xml"
    applied = (folder / RELEASE_FILES[1]).exists()
    return [
        ["./tools/l4t_flash_prerequisites.sh"],
        *([] if applied else [["./apply_binaries.sh"]]),
        ["./tools/l4t_create_default_user.sh", "-u", user, "-p", PASSWORD, "-n", host_name, "--accept-license"],
        [
            f"./{FLASHER}",
            "--external-device",
            "nvme0n1p1",
            *layouts,
            "--showlogs",
            "--network",
            "usb0",
            board,
            "internal",
        ],
    ]


def flash(
    folder: Path, board: str, user: str, host_name: str, dry_run: bool, ask: Callable[[str, bool], str], usb: Path = USB
) -> None:
    """`ask` is given a question, and whether its answer is secret."""
    version, steps, problem = check_folder(folder, board), plan(folder, board, user, host_name), recovery_problem(usb)
    print(
        f"Jetson Linux {version} onto {board}. As root, in {folder}:",
        *(f"  {shlex.join(step)}" for step in steps),
        sep="\n",
    )
    print("This accepts NVIDIA's licence for you, and ERASES the Jetson's NVMe drive and boot flash.")
    if dry_run:
        outlook = f"It would stop here, because {problem}." if problem else "The board is ready."
        print(f"Dry run: nothing was done. {outlook}")
        return
    if problem:
        raise InputError(problem)
    if ask("Type erase to go on", False).strip().lower() != "erase":
        raise InputError("nothing was done")
    if not (password := ask(f"A password for {user}", True)):
        raise InputError("the password is empty: nothing was done")
    for step in steps:
        command = ["sudo"] * (os.geteuid() != 0) + [password if word == PASSWORD else word for word in step]
        try:
            status = subprocess.run(command, cwd=folder, check=False).returncode
        except OSError as error:
            raise BackendError(f"{step[0]} cannot be run: {error.strerror}") from None
        if status:
            raise BackendError(f"{step[0]} failed with status {status}: see its output above")
    print(f"Flashed. Take the jumper off, restart it, then follow docs/deploy.md with HOST={user}@{host_name}.local")
