"""`make deploy` and `make rollback` against a real sshd on loopback, into a scratch prefix.

The robot has Python 3.10 with the pip and setuptools versions of Ubuntu 22.04, as JetPack 6 does.
"""

import contextlib
import getpass
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support.images import rendered, save_folders
from tools.bench.rehearsal import wait_for
from tools.deploy.bundle import source_files
from tools.deploy.target import UNITS
from tools.processes import free_port

ROOT = Path(__file__).parents[2]
ON_ROBOT = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
"""A release must run its own code, and not this checkout's."""
UBUNTU = {"pip": "22.0.2", "setuptools": "59.6.0"}


def python310():
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for python in [ROOT / ".venv-py310/bin/python", "python3.10", *pyenv.glob("versions/3.10*/bin/python")]:
        command = [python, "-c", "import sys; print(sys.base_prefix)"]
        if shutil.which(python) and (found := subprocess.run(command, capture_output=True, text=True).stdout):
            return Path(found.strip())
    pytest.fail("Python 3.10 is needed, on PATH or from pyenv")


@pytest.fixture
def stock_python(tmp_path):
    """A second home for Python 3.10, whose system packages are Ubuntu's, and whose new environments get them too."""
    base, home = python310(), tmp_path / "ubuntu"
    library, wheels = home / "lib/python3.10", home / "lib/python3.10/ensurepip/_bundled"
    shutil.copytree(base / "lib/python3.10/ensurepip", wheels.parent, ignore=shutil.ignore_patterns("*.whl", "*.pyc"))
    for path in (base / "lib/python3.10").iterdir():
        if path.name not in ("ensurepip", "site-packages"):
            (library / path.name).symlink_to(path)
    (home / "include").symlink_to(base / "include")
    (home / "bin").mkdir()
    shutil.copy(base / "bin/python3.10", home / "bin/python3")
    pins = [f"{name}=={version}" for name, version in UBUNTU.items()]
    subprocess.run([sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "-d", wheels, *pins], check=True)
    text = (wheels.parent / "__init__.py").read_text()
    for name, version in UBUNTU.items():
        text = re.sub(rf"(?m)^_{name.upper()}_VERSION = .*", f"_{name.upper()}_VERSION = {version!r}", text)
        shutil.unpack_archive(next(wheels.glob(f"{name}-*")), library / "site-packages", "zip")
    (wheels.parent / "__init__.py").write_text(text)
    ask = "import ensurepip, setuptools; print(ensurepip.version(), setuptools.__version__)"
    assert subprocess.check_output([home / "bin/python3", "-c", ask], text=True).split() == list(UBUNTU.values())
    return home / "bin/python3"


@pytest.fixture
def ssh_config(tmp_path, stock_python):
    for name in ("host", "user"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", tmp_path / name], check=True)
    port = free_port()
    passed = {k: v for k, v in os.environ.items() if k.startswith("PIP_")}  # It finds packages as this side does.
    server = [
        f"ListenAddress 127.0.0.1:{port}",
        f"HostKey {tmp_path}/host",
        f"AuthorizedKeysFile {tmp_path}/user.pub",
        "PidFile none",
        # Set here, because the login shell's own files may put another Python first.
        f'ForceCommand PATH={stock_python.parent}:/usr/bin:/bin /bin/sh -c "$SSH_ORIGINAL_COMMAND"',
    ]
    server += ["StrictModes no", "UsePAM yes", "PasswordAuthentication no", "KbdInteractiveAuthentication no"]
    (tmp_path / "sshd").write_text(
        "\n".join(server + ["SetEnv " + " ".join(f'"{k}={v}"' for k, v in passed.items())] * bool(passed))
    )
    client = [
        "Host robot",
        "HostName 127.0.0.1",
        f"Port {port}",
        f"User {getpass.getuser()}",
        f"IdentityFile {tmp_path}/user",
    ]
    (tmp_path / "ssh").write_text(
        "\n".join(
            [*client, f"UserKnownHostsFile {tmp_path}/known", "StrictHostKeyChecking accept-new", "BatchMode yes"]
        )
    )
    sshd = subprocess.Popen(["/usr/sbin/sshd", "-D", "-e", "-f", tmp_path / "sshd"])

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        wait_for(listening, "sshd")
        yield tmp_path / "ssh"
    finally:
        sshd.terminate()
        sshd.wait()


@pytest.fixture
def checkout(tmp_path):
    copy = tmp_path / "checkout"
    for name in source_files(ROOT):
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, copy / name)
    subprocess.run("git init -q && git add -A", shell=True, cwd=copy, check=True)
    return copy


def deployers(prefix):
    """The processes that our sshd started for this prefix."""
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        with contextlib.suppress(OSError):
            words = path.read_bytes().split(b"\0")
            if words[1:2] == [b"-c"] and str(prefix).encode() in words:
                found.append(int(path.parent.name))
    return found


def has(release, module):
    return not subprocess.run([release / "venv/bin/python", "-c", f"import {module}"], cwd="/", env=ON_ROBOT).returncode


def test_deploy_a_killed_upgrade_an_offline_upgrade_and_a_rollback(tmp_path, stock_python, ssh_config, checkout):
    prefix = tmp_path / "my robot's $(touch oops); 100%"

    def make(*words):
        variables = [
            "HOST=robot",
            f"PREFIX={prefix}",
            f"SSH_CONFIG={ssh_config}",
            f"TRISIGHT={Path(sys.executable).with_name('trisight')}",
        ]
        return subprocess.Popen(
            ["make", "--old-file=setup", *variables, *words],
            cwd=checkout,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def made(*words, status=0):
        process = make(*words)
        output = process.communicate()[0]
        assert process.returncode == status, output
        return output

    def works():
        walk = save_folders(tmp_path / "walk", [rendered()])
        return (
            subprocess.run(
                [prefix / "trisight", "replay", walk, "--out", tmp_path / "out"], cwd="/", env=ON_ROBOT, check=False
            ).returncode
            == 0
        )

    assert "is not a host" in made("deploy", "HOST=-oProxyCommand=touch oops; $(touch oops)", status=2)
    assert "no earlier release" in made("rollback", status=2)
    made("deploy")
    first = (prefix / "current").resolve()
    assert (first / "venv/bin/python").resolve() == stock_python
    assert works() and "already the current release" in made("deploy")
    assert has(first, "pyrealsense2") and has(first, "rosbags.highlevel") and not has(first, "torch")
    verified = subprocess.run(
        ["systemd-analyze", "verify", *UNITS], cwd=prefix / "systemd", capture_output=True, text=True, check=False
    )
    assert (verified.returncode, verified.stderr) == (0, "")

    own = {
        prefix / "robot.toml": 'rig = "rig.toml"\n',
        prefix / "rig.toml": (ROOT / "examples/ideal-rig.toml").read_text(),
        prefix / "robot.key": "key",
    }
    for path, text in own.items():
        path.write_text(text)
    (checkout / "README.md").write_text("A later release.")
    killed = make("deploy")
    wait_for(lambda: len(list(prefix.glob("releases/*/venv/bin/pip"))) == 2, "half a release", 300)
    time.sleep(1)
    for pid in deployers(prefix):
        os.killpg(os.getpgid(pid), signal.SIGKILL)
    assert killed.communicate() and killed.returncode == 2
    assert (prefix / "current").resolve() == first and works()

    subprocess.run(
        [prefix / "trisight", "deploy", "bundle", "--native", "all.tar"], cwd=checkout, env=ON_ROBOT, check=True
    )
    made("deploy", "BUNDLE=all.tar")
    assert works() and has(prefix / "current", "pyrealsense2")
    assert (prefix / "current").resolve() != first == (prefix / "previous").resolve()
    made("rollback")
    assert (prefix / "current").resolve() == first and works()
    assert {path: path.read_text() for path in own} == own

    (prefix / "robot.toml").write_text("rigg = 1")
    assert "nearest valid one is 'rig'" in made("rollback", status=2) and (prefix / "current").resolve() == first
    assert not [*checkout.glob("oops"), *Path.home().glob("oops")]
