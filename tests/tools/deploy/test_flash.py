"""Against a stand-in for NVIDIA's scripts that records how it was called."""

import pytest

from onboard.errors import BackendError, InputError
from tools.deploy.flash import FLASHER, flash

BOARD = "jetson-orin-nano-devkit"
SCRIPTS = ("tools/l4t_flash_prerequisites.sh", "apply_binaries.sh", "tools/l4t_create_default_user.sh", FLASHER)
PASSWORD = "p w; $(true)"


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.setattr("os.geteuid", lambda: 0)
    for script in SCRIPTS:
        write(tmp_path / "L4T here" / script, '#!/bin/sh\nprintf "%s|" "$0" "$@" >> ../calls\necho >> ../calls\n')
    files = {
        "L4T here/nv_tegra/bsp_version": "BSP_VERSION=36.4.3\n",
        f"L4T here/{BOARD}.conf": "",
        "L4T here/rootfs/etc/passwd": "",
    }
    for name, text in (files | {"usb/1-1/idVendor": "0955\n", "usb/1-1/idProduct": "7523\n"}).items():
        write(tmp_path / name, text)
    return tmp_path


def run(bench, answer="erase", dry_run=False, board=BOARD):
    flash(
        bench / "L4T here",
        board,
        "robot",
        "dog",
        dry_run,
        lambda _, secret: PASSWORD if secret else answer,
        bench / "usb",
    )


def test_the_scripts_run_in_order_with_their_arguments_whole(bench, capsys):
    run(bench)
    calls = [line.split("|")[:-1] for line in (bench / "calls").read_text().splitlines()]
    assert [call[0] for call in calls] == [f"./{script}" for script in SCRIPTS]
    assert calls[2][1:5] == ["-u", "robot", "-p", PASSWORD] and PASSWORD not in capsys.readouterr().out
    assert "-c bootloader/generic/cfg/flash_t234_qspi.xml" in calls[3] and calls[3][-2:] == [BOARD, "internal"]


def test_a_dry_run_shows_the_plan_and_runs_nothing(bench, capsys):
    run(bench, dry_run=True)
    assert "ERASES" in capsys.readouterr().out and not (bench / "calls").exists()


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("x", "", {"answer": "y"}, "nothing was done"),
        ("x", "", {"board": "jetson-nano"}, BOARD),
        ("L4T here/nv_tegra/bsp_version", "BSP_VERSION=35.5.0", {}, "35.5"),
        ("usb/1-1/idProduct", "7020", {}, "recovery mode"),
    ],
)
def test_nothing_is_erased_unless_every_check_passes(bench, name, text, options, message):
    write(bench / name, text)
    with pytest.raises(InputError, match=message):
        run(bench, **options)
    assert not (bench / "calls").exists()


def test_a_script_that_fails_ends_the_flash(bench):
    write(bench / "L4T here" / SCRIPTS[1], "#!/bin/sh\nexit 3\n")
    with pytest.raises(BackendError, match="status 3"):
        run(bench)
    assert FLASHER not in (bench / "calls").read_text()
