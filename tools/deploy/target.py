"""The half of `deploy` and `rollback` that runs on the robot. It is sent over SSH, and uses the standard library only.

PREFIX/releases/NAME holds one release. `current` and `previous` are links to two of them, and each changes in one
rename. Nothing else in PREFIX is ever overwritten, so configuration, calibration, keys and weights stay.
"""

import fcntl
import getpass
import os
import platform
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import tarfile
from pathlib import Path

NEEDED_BYTES = 2 << 30
KEPT_IF_PRESENT = {"cv2": "opencv-python-headless", "onnxruntime": "onnxruntime"}
"""A Jetson's own builds of these use its GPU, and a wheel would hide them."""
CYCLONE_GIT, CYCLONE_TAG = "https://github.com/eclipse-cyclonedds/cyclonedds", "0.10.5"
UNITS = ("trisight.service", "trisight-a1-bridge.service", "trisight-go2-bridge.service")
PIP = "pip==26.3.1"
"""With Ubuntu 22.04's own, the system's setuptools builds a package named UNKNOWN, with nothing in it."""
EXTRAS = ("pyrealsense2",)
"""Drivers that only some robots need. They are installed wherever they have a wheel."""
APT = "sudo apt update && sudo apt install"
LAUNCHER = """#!/bin/sh
venv="$(dirname "$(readlink -f "$0")")/current/venv"
exec "$venv/bin/python" "$venv/bin/trisight" "$@"
"""


class Refusal(Exception):
    pass


def run(step: str, *command: object, **variables: str) -> None:
    print(step, flush=True)
    environment = dict(os.environ, **variables)
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, env=environment, cwd="/", check=False
    )
    if done.returncode:
        print(*(done.stdout + done.stderr).splitlines()[-25:], sep="\n")
        raise Refusal(f"this step failed: {step}")


def succeeds(*command: object) -> str | None:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, cwd="/", check=False)
    return None if done.returncode else done.stdout.strip()


def check(prefix: Path) -> None:
    lacking = ["g++"] * (shutil.which("g++") is None)
    lacking += ["python3-venv"] * (succeeds(sys.executable, "-c", "import ensurepip") is None)
    lacking += ["python3-dev"] * (not Path(sysconfig.get_paths()["include"], "Python.h").exists())
    if lacking:
        raise Refusal(f"the robot lacks build tools: run {APT} {' '.join(lacking)}")
    if platform.machine() not in ("aarch64", "x86_64"):
        raise Refusal(f"the robot is {platform.machine()}, and must be aarch64 or x86_64")
    if shutil.disk_usage(prefix).free < NEEDED_BYTES:
        raise Refusal(f"{prefix} needs {NEEDED_BYTES >> 30} GB free")


def pinned(lock: Path) -> list[str]:
    return re.findall(r"^[\w.-]+==[^\s;]+", lock.read_text(), re.M)


def extra_pins(source: Path) -> list[str]:
    return [pin for pin in pinned(source / "requirements" / "dev.txt") if pin.partition("==")[0] in EXTRAS]


def requirements(source: Path, python: Path) -> list[str]:
    """The pinned packages, less those that the system has. numpy stays the one that those were built against."""
    lock = source / "requirements" / ("py310.txt" if sys.version_info[:2] == (3, 10) else "py311.txt")
    kept = {name for module, name in KEPT_IF_PRESENT.items() if succeeds(python, "-c", f"import {module}") is not None}
    find = "import importlib.util as u; print(u.find_spec('onnxruntime').origin)"
    if "onnxruntime" not in kept and (place := succeeds(python, "-c", find)):
        raise Refusal(
            f"the robot's onnxruntime, {place}, does not load. Choose a power mode with every core online, "
            "and install the build that docs/deploy.md names"
        )
    numpy = succeeds(python, "-c", "import numpy; print(numpy.__version__)") if kept else None
    if numpy and tuple(map(int, numpy.split(".")[:2])) >= (1, 26):
        kept.add("numpy")
    if kept:
        print(f"Keeping the system's {', '.join(sorted(kept))}", flush=True)
    return [pin for pin in pinned(lock) if pin.partition("==")[0] not in kept]


def build_cyclonedds(prefix: Path, payload: Path) -> Path:
    """Its Python package has no aarch64 wheel, and is built against the C library."""
    home, source, build = prefix / f"cyclonedds-{CYCLONE_TAG}", payload / "cyclonedds", payload / "cyclonedds-build"
    if not (home / "complete").exists():
        if not all(map(shutil.which, ["cmake", "make"] + ["git"] * (not source.exists()))):
            raise Refusal(f"the robot lacks build tools: run {APT} cmake make git")
        if not source.exists():
            run("Fetching Cyclone DDS", "git", "clone", "--depth=1", f"--branch={CYCLONE_TAG}", CYCLONE_GIT, source)
        options = f"-DCMAKE_INSTALL_PREFIX={home}", "-DCMAKE_BUILD_TYPE=Release", "-DENABLE_SSL=OFF", "-DENABLE_SHM=OFF"
        run("Configuring Cyclone DDS", "cmake", "-S", source, "-B", build, *options)
        run("Building Cyclone DDS", "cmake", "--build", build, "--parallel", os.cpu_count() or 1, "--target", "install")
        (home / "complete").touch()
    return home


def build(prefix: Path, payload: Path, release: Path) -> None:
    shutil.rmtree(release, ignore_errors=True)  # What a killed deploy left.
    python, source = release / "venv" / "bin" / "python", payload / "source"
    run("Making the environment", sys.executable, "-m", "venv", "--system-site-packages", release / "venv")
    pip = [python, "-m", "pip", "install", "--no-deps", "--disable-pip-version-check"]
    if (payload / "wheels").is_dir():
        pip += ["--no-index", "--find-links", (payload / "wheels").as_uri()]
    pins, variables = requirements(source, python), {}
    run("Upgrading pip", *pip, "--upgrade", "pip" if "--no-index" in pip else PIP)  # A bundle holds its own, if any.
    if succeeds(*pip, "--only-binary=:all:", *(pin for pin in pins if pin.startswith("cyclonedds=="))) is None:
        variables["CYCLONEDDS_HOME"] = str(build_cyclonedds(prefix, payload))
    run("Installing the dependencies, and building those with no wheel", *pip, *pins, **variables)
    for pin in extra_pins(source):
        module = pin.partition("==")[0]  # One that is there already may be a build for this kernel.
        if succeeds(python, "-c", f"import {module}") is None and succeeds(*pip, "--only-binary=:all:", pin) is None:
            print(f"{pin} cannot be installed here. Only a RealSense needs it.", flush=True)
    shutil.copytree(source, release / "source")
    run("Building trisight's kernels", *pip, "--ignore-installed", source.as_uri())
    run("Trying its command", python, release / "venv" / "bin" / "trisight", "--help")


def link(prefix: Path, name: str, release: Path) -> None:
    draft = prefix / f".{name}"
    draft.unlink(missing_ok=True)
    draft.symlink_to(release.relative_to(prefix))
    draft.replace(prefix / name)


def write(path: Path, text: str, mode: int = 0o644) -> None:
    draft = path.with_name(f".{path.name}")
    draft.write_text(text)
    draft.chmod(mode)
    draft.replace(path)


def switch(prefix: Path, release: Path) -> None:
    python, current = release / "venv" / "bin" / "python", prefix / "current"
    run("Checking its health", python, "-m", "tools.deploy.health", prefix / "robot.toml")
    (release / "complete").touch()
    os.sync()
    if current.resolve() == release:
        print(f"{release.name} is already the current release")
        return
    if current.exists():
        link(prefix, "previous", current.resolve())
    link(prefix, "current", release)
    print(f"The current release is {release.name}")
    restart_services(prefix)


def restart_services(prefix: Path) -> None:
    """Ours end cleanly on SIGTERM, and systemd starts them again from `current`. That takes no root."""
    for unit in UNITS if shutil.which("systemctl") else ():
        answer = succeeds("systemctl", "show", "--property=MainPID,WorkingDirectory", unit) or ""
        facts = dict(line.partition("=")[::2] for line in answer.splitlines())
        if facts.get("WorkingDirectory") == str(prefix) and int(facts.get("MainPID", 0)):
            print(f"Restarting {unit}: the robot stops")
            os.kill(int(facts["MainPID"]), signal.SIGTERM)


def furnish(prefix: Path, source: Path) -> None:
    write(prefix / "trisight", LAUNCHER, 0o755)
    if not (prefix / "robot.toml").exists():
        write(prefix / "robot.toml", (source / "examples" / "a1.toml").read_text())
    (prefix / "systemd").mkdir(exist_ok=True)
    for unit in UNITS:
        if (template := source / "tools" / "deploy" / unit).exists():  # An older bundle has fewer.
            text = template.read_text().replace("@USER@", getpass.getuser())
            write(prefix / "systemd" / unit, text.replace("@PREFIX@", str(prefix).replace("%", "%%")))


def install(prefix: Path, name: str) -> None:
    check(prefix)
    payload, release = prefix / ".incoming", prefix / "releases" / name
    shutil.rmtree(payload, ignore_errors=True)
    with tarfile.open(fileobj=sys.stdin.buffer, mode="r|*") as archive:
        for member in archive:
            if not member.isfile() or member.name.startswith("/") or ".." in Path(member.name).parts:
                raise Refusal(f"the bundle holds {member.name!r}, which is no plain file inside it")
            archive.extract(member, payload, set_attrs=True)
    if not (payload / "end").exists():
        raise Refusal("the transfer was cut short")
    if not (release / "complete").exists():
        build(prefix, payload, release)
    switch(prefix, release)
    furnish(prefix, release / "source")
    linked = {(prefix / each).resolve() for each in ("current", "previous")}
    for old in [payload, *(each for each in (prefix / "releases").iterdir() if each not in linked)]:
        (old / "complete").unlink(missing_ok=True)
        shutil.rmtree(old)


def main(action: str, folder: str, name: str = "") -> None:
    prefix = Path(folder).expanduser().resolve()
    try:
        if action == "rollback" and not (prefix / "previous").exists():
            raise Refusal(f"{prefix} has no earlier release")
        prefix.mkdir(parents=True, exist_ok=True)
        with (prefix / ".lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Refusal("another deploy is still running there") from None
            if action == "rollback":
                switch(prefix, (prefix / "previous").resolve())
            else:
                install(prefix, name)
    except (Refusal, OSError, tarfile.TarError) as error:
        sys.exit(f"trisight: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])
