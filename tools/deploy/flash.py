"""`make flash`: drives NVIDIA's own scripts to put JetPack 6 on an Orin Nano or NX with an NVMe drive."""

import os
import re
import shlex
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

from onboard.errors import BackendError, InputError
from tools.deploy import jetpack

USB = Path("/sys/bus/usb/devices")
NVIDIA = "0955"
FLASHER = "tools/kernel_flash/l4t_initrd_flash.sh"
RELEASE_FILES = ("nv_tegra/bsp_version", "rootfs/etc/nv_tegra_release")
BOARDS = ("jetson-orin-nano-devkit", "jetson-orin-nano-devkit-super")
PASSWORD = "(the password)"
NAME = r"[a-z][a-z0-9-]{0,30}"


def release(folder: Path) -> tuple[int, int]:
    for path in (folder / name for name in RELEASE_FILES):
        if path.is_file() and (found := jetpack.release_in(path.read_text(errors="replace"))):
            return found
    raise InputError(f"{folder}: does not say which release it is, in {' or '.join(RELEASE_FILES)}")


def check_folder(folder: Path, board: str) -> str:
    if not (folder / FLASHER).is_file():
        raise InputError(f"{folder}: is not NVIDIA's Linux_for_Tegra folder: it has no {FLASHER}")
    major, minor = release(folder)
    if objection := jetpack.objection((major, minor)):
        raise InputError(f"{folder}: is {objection}")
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


def has_user(folder: Path, user: str) -> bool:
    """An earlier flash leaves its user in the image."""
    return any(line.startswith(f"{user}:") for line in _image_text(folder, "passwd").splitlines())


def _image_text(folder: Path, name: str) -> str:
    path = folder / "rootfs" / "etc" / name
    return path.read_text(errors="replace").strip() if path.is_file() else ""


def _user_steps(folder: Path, user: str, host_name: str) -> list[list[str]]:
    """NVIDIA's script fails for a user who is there already."""
    if not has_user(folder, user):
        return [["./tools/l4t_create_default_user.sh", "-u", user, "-p", PASSWORD, "-n", host_name, "--accept-license"]]
    earlier = _image_text(folder, "hostname")
    if earlier == host_name or not re.fullmatch(NAME, earlier):
        return []
    files = [f"rootfs/etc/{name}" for name in ("hostname", "hosts") if _image_text(folder, name)]
    return [["sed", "-E", "-i", rf"s/(^|\s){earlier}$/\1{host_name}/", *files]]


def plan(folder: Path, board: str, user: str, host_name: str) -> list[list[str]]:
    if not all(re.fullmatch(NAME, name) for name in (user, host_name)):
        raise InputError(f"{user!r} and {host_name!r} must each be lower-case letters, digits and -")
    layouts = "-c", "tools/kernel_flash/flash_l4t_t234_nvme.xml", "-p", "-c bootloader/generic/cfg/flash_t234_qspi.xml"
    applied = (folder / RELEASE_FILES[1]).exists()
    return [
        ["./tools/l4t_flash_prerequisites.sh"],
        *([] if applied else [["./apply_binaries.sh"]]),
        *_user_steps(folder, user, host_name),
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
    if kept := has_user(folder, user):
        print(f"The image has the user {user} from an earlier flash, and keeps that password.")
    print("This accepts NVIDIA's licence for you, and ERASES the Jetson's NVMe drive and boot flash.")
    if dry_run:
        outlook = f"It would stop here, because {problem}." if problem else "The board is ready."
        print(f"Dry run: nothing was done. {outlook}")
        return
    if problem:
        raise InputError(problem)
    if ask("Type erase to go on", False).strip().lower() != "erase":
        raise InputError("nothing was done")
    password = "" if kept else ask(f"A password for {user}", True)
    if not kept and not (password.strip() and password.isprintable()):
        raise InputError("the password is empty, or is not one line of text: nothing was done")
    for step in steps:
        try:
            status = _run_with_password(step, password, folder) if PASSWORD in step else _run(step, folder).returncode
        except OSError as error:
            raise BackendError(f"{step[0]} cannot be run: {error.strerror}") from None
        if status:
            raise BackendError(f"{step[0]} failed with status {status}: see its output above")
    print(f"Flashed. Take the jumper off, restart it, then follow docs/deploy.md with HOST={user}@{host_name}.local")


def _run(command: list[str], folder: Path, **options: Any) -> subprocess.CompletedProcess[str]:
    return subprocess.run(["sudo"] * (os.geteuid() != 0) + command, cwd=folder, check=False, **options)


def _run_with_password(step: list[str], password: str, folder: Path) -> int:
    """sudo logs its arguments, so the password goes in through a pipe. The script prints it, so that line is held."""
    words = " ".join('"$secret"' if word == PASSWORD else shlex.quote(word) for word in step)
    shell = ["sh", "-c", f"IFS= read -r secret; exec {words} 2>&1"]
    done = _run(shell, folder, input=f"{password}\n", stdout=subprocess.PIPE, errors="replace")
    for line in done.stdout.splitlines():
        if "password" not in line.lower() and not any(word in line for word in password.split()):
            print(line)
    return done.returncode
