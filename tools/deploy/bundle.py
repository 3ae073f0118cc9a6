"""What is sent to the robot: the source, and for a robot with no internet every package too."""

import hashlib
import io
import os
import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from onboard.errors import BackendError, InputError
from tools.deploy.target import CYCLONE_GIT, CYCLONE_TAG, PIP, extra_pins, pinned

JETSON = ["--python-version=3.10", "--only-binary=:all:"]
JETSON += [f"--platform=manylinux{tag}_aarch64" for tag in ("2014", *(f"_2_{minor}" for minor in range(17, 36)))]
NO_JETSON_WHEEL = ("cyclonedds", "quadprog")
BUILD_TOOLS = (PIP, "setuptools", "wheel", "packaging", "cython")
NAME = r"[\w.]+-[0-9a-f]{10}"


def _run(*command: object, cwd: Path | None = None, **variables: str) -> str:
    environment = dict(os.environ, **variables)
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise BackendError(f"{' '.join(map(str, command[:4]))} failed: {done.stderr.strip()[-400:]}")
    return done.stdout


def source_files(checkout: Path) -> list[str]:
    """As they are on disk, edits included. Only files that git tracks are sent, so keys and recordings never are."""
    if not (checkout / "tools" / "deploy" / "target.py").is_file():
        raise InputError(f"{checkout.absolute()}: is not a trisight checkout: run this from one")
    return sorted(
        name for name in _run("git", "ls-files", "-z", cwd=checkout).split("\0") if (checkout / name).is_file()
    )


def release_name(checkout: Path) -> str:
    digest = hashlib.sha256()
    for name in source_files(checkout):
        digest.update(name.encode() + hashlib.sha256((checkout / name).read_bytes()).digest())
    version = re.findall(r'^version = "([\w.]+)"', (checkout / "pyproject.toml").read_text(), re.M)[0]
    return f"{version}-{digest.hexdigest()[:10]}"


def fetch_packages(checkout: Path, folder: Path, native: bool, cyclonedds: Path | None) -> None:
    """For JetPack 6, or with `native` for a machine like this one."""
    lock = "py311.txt" if native and sys.version_info >= (3, 11) else "py310.txt"
    pins = pinned(checkout / "requirements" / lock) + extra_pins(checkout)
    download = [sys.executable, "-m", "pip", "download", "--no-deps", "--dest", folder / "wheels"]
    if native:
        _run(*download, *pins, *BUILD_TOOLS)
        return
    sources = [pin for pin in pins if pin.partition("==")[0] in NO_JETSON_WHEEL]
    _run(*download, *JETSON, *(pin for pin in pins if pin not in sources), *BUILD_TOOLS)
    with tempfile.TemporaryDirectory(prefix="trisight-") as home:
        # pip runs each setup.py for its metadata, and cyclonedds's first looks for the C library. Nothing is built.
        for part in ("include", "bin", "lib"):
            Path(home, part).mkdir()
        Path(home, "lib", "libddsc.so").touch()
        _run(*download, f"--no-binary={','.join(NO_JETSON_WHEEL)}", *sources, CYCLONEDDS_HOME=home)
    if cyclonedds:
        (folder / "cyclonedds").symlink_to(cyclonedds.absolute())
    else:
        _run("git", "clone", "--depth=1", f"--branch={CYCLONE_TAG}", CYCLONE_GIT, folder / "cyclonedds")


def pack(checkout: Path, extras: Path | None = None) -> bytes:
    """A tar of plain files. The first gives the release's name, and the last shows that none is missing."""
    members = {f"source/{name}": checkout / name for name in source_files(checkout)}
    for part in sorted(extras.iterdir()) if extras else ():
        found = (path for path in sorted(part.resolve().rglob("*")) if path.is_file() and ".git" not in path.parts)
        members |= {f"{part.name}/{path.relative_to(part.resolve())}": path for path in found}
    contents = {"name": release_name(checkout).encode()} | {name: path.read_bytes() for name, path in members.items()}
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, data in (contents | {"end": b""}).items():
            info = tarfile.TarInfo(name)
            info.size, info.mtime = len(data), 1_700_000_000
            info.mode = 0o755 if name in members and members[name].stat().st_mode & 0o100 else 0o644
            archive.addfile(info, io.BytesIO(data))
    return file.getvalue()


def name_in(bundle: bytes) -> str:
    try:
        with tarfile.open(fileobj=io.BytesIO(bundle)) as archive:
            name = (archive.extractfile("name") or io.BytesIO()).read(100).decode()
    except (tarfile.TarError, KeyError, UnicodeError, EOFError):
        name = ""
    if not re.fullmatch(NAME, name):
        raise InputError("this is not a whole bundle from `make bundle`")
    return name
