"""What runs on the robot before a release is built, and for `autostart`."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

from onboard.errors import InputError
from tools.deploy import jetpack, remote, services, target

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize(
    ("release", "named"),
    [
        ("R32 (release), REVISION: 7.1", "JetPack 4 (Jetson Linux 32.7)"),
        ("R35 (release), REVISION: 4.1", "JetPack 5 (Jetson Linux 35.4)"),
        ("R36 (release), REVISION: 3.0", "JetPack 6.0 (Jetson Linux 36.3)"),
        ("R36 (release), REVISION: 4.3", ""),
        ("R36 (release), REVISION: 5.0", ""),
        ("R39 (release), REVISION: 2.0", "JetPack 7 (Jetson Linux 39.2)"),
    ],
)
def test_a_deploy_to_another_jetpack_is_refused_by_name(tmp_path, release, named):
    (tmp_path / "etc").mkdir()
    (tmp_path / "etc/nv_tegra_release").write_text(f"# {release}, GCID: 1, BOARD: t186ref\n")
    source = Path(jetpack.__file__).read_text().replace('Path("/")', f"Path({str(tmp_path)!r})")
    command = [sys.executable, "-S", "-c", remote.LOADER, source, "print(*sys.argv[1:])", "install", "folder"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == ((1, "") if named else (0, "install folder\n")) and named in done.stderr


def test_the_refusal_is_written_for_jetpack_4s_python():
    for source in (remote.LOADER, Path(jetpack.__file__).read_text()):
        ast.parse(source, feature_version=(3, 6))


def test_a_missing_tool_is_installed_after_apt_update_because_a_new_image_has_no_lists(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(target.Refusal, match=r"sudo apt update && sudo apt install g\+\+"):
        target.check(tmp_path)


def test_an_onnxruntime_that_does_not_load_is_named_and_not_hidden_by_a_wheel_for_the_cpu(tmp_path, monkeypatch):
    (tmp_path / "onnxruntime.py").write_text("raise ImportError('libcudnn.so.8')")
    (tmp_path / "cv2.py").write_text("")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(target.Refusal, match=r"onnxruntime\.py, does not load"):
        target.requirements(ROOT, Path(sys.executable))


@pytest.fixture
def prefix(tmp_path, monkeypatch):
    """As a deploy leaves it, with a sudo that records what it is asked."""
    monkeypatch.setattr("getpass.getuser", lambda: "robot")
    target.furnish(tmp_path, ROOT)
    (tmp_path / "current").mkdir()
    (tmp_path / "current/source").symlink_to(ROOT)
    (tmp_path / "sudo").write_text(f'#!/bin/sh\necho "$*" >> {tmp_path}/calls\n')
    (tmp_path / "sudo").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    return tmp_path


A1, GO2, ROS = '[a1]\nrobot = "127.0.0.1:8082"', '[dds]\ncommand_type = "go2"', ""


@pytest.mark.parametrize(
    ("table", "bridge", "expected"),
    [
        (A1, None, [services.A1]),
        (GO2, None, [services.GO2]),
        (ROS, None, []),
        (ROS, True, [services.A1]),
        (GO2, True, [services.GO2]),
        (A1, False, []),
    ],
)
def test_autostart_enables_the_bridge_that_is_needed_and_stops_the_other(prefix, table, bridge, expected):
    (prefix / "robot.toml").write_text(f'rig = "rig.toml"\n{table}')
    services.enable(prefix, bridge, prefix / "systemd")  # As if every unit had been installed before.
    *_, disabled, enabled = (line.split() for line in (prefix / "calls").read_text().splitlines())
    assert enabled == ["systemctl", "enable", "--now", services.FILTER, *expected]
    assert disabled[1] == "disable" and {*disabled[3:], *enabled[3:]} == set(target.UNITS)


def test_autostart_refuses_root(prefix, monkeypatch):
    monkeypatch.setattr("getpass.getuser", lambda: "root")
    target.furnish(prefix, ROOT)
    with pytest.raises(InputError, match="not as root"):
        services.enable(prefix, None)
    assert not (prefix / "calls").exists()


def test_the_filter_starts_after_the_gpu_is_ready(prefix):
    lines = (prefix / "systemd" / services.FILTER).read_text().splitlines()
    assert any(line.startswith("After=") and "nvpmodel.service" in line.split() for line in lines)
