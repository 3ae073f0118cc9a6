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


def run(bench, answer="erase", dry_run=False, board=BOARD, password=PASSWORD, host_name="dog"):
    flash(
        bench / "L4T here",
        board,
        "robot",
        host_name,
        dry_run,
        lambda _, secret: password if secret else answer,
        bench / "usb",
    )


def test_the_scripts_run_in_order_with_their_arguments_whole(bench, capsys):
    run(bench)
    calls = [line.split("|")[:-1] for line in (bench / "calls").read_text().splitlines()]
    assert [call[0] for call in calls] == [f"./{script}" for script in SCRIPTS]
    assert calls[2][1:5] == ["-u", "robot", "-p", PASSWORD] and PASSWORD not in capsys.readouterr().out
    assert "-c bootloader/generic/cfg/flash_t234_qspi.xml" in calls[3] and calls[3][-2:] == [BOARD, "internal"]


@pytest.fixture
def like_nvidias(bench):
    """Its script prints the password, makes the user in the image, and fails if that user is there."""
    script = """#!/bin/sh
    echo "Creating: Username - $2, Password - $4, Autologin - false"; echo useradd: $4 >&2; echo Adding to gdm
    ! grep -q "^$2:" rootfs/etc/passwd || exit 9
    echo "$2:x:1000:1000::/home/$2:/bin/bash" >> rootfs/etc/passwd
    echo "$6" > rootfs/etc/hostname; printf '127.0.0.1\\tlocalhost\\n127.0.1.1\\t%s\\n' "$6" > rootfs/etc/hosts
    """
    write(bench / "L4T here" / SCRIPTS[2], script)
    return bench


def test_the_password_is_neither_printed_nor_given_to_sudo_which_logs_its_arguments(like_nvidias, monkeypatch, capfd):
    write(like_nvidias / "bin/sudo", '#!/bin/sh\necho "sudo $*"\nexec "$@"\n')
    monkeypatch.setenv("PATH", str(like_nvidias / "bin"), prepend=":")
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    run(like_nvidias, password="hunter2  *")
    shown = "".join(capfd.readouterr())
    assert "hunter2" not in shown and "Adding to gdm" in shown and f"sudo ./{FLASHER}" in shown


def test_a_second_flash_keeps_the_user_and_takes_a_new_host_name(like_nvidias, capsys):
    run(like_nvidias)
    run(like_nvidias, password=None)
    run(like_nvidias, password=None, host_name="cat")
    assert (like_nvidias / "calls").read_text().count(FLASHER) == 3 and "keeps that password" in capsys.readouterr().out
    names = [(like_nvidias / "L4T here/rootfs/etc" / name).read_text() for name in ("hostname", "hosts")]
    assert names == ["cat\n", "127.0.0.1\tlocalhost\n127.0.1.1\tcat\n"]


def test_a_dry_run_shows_the_plan_and_runs_nothing(bench, capsys):
    run(bench, dry_run=True)
    assert "ERASES" in capsys.readouterr().out and not (bench / "calls").exists()


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("x", "", {"answer": "y"}, "nothing was done"),
        ("x", "", {"board": "jetson-nano"}, BOARD),
        ("L4T here/nv_tegra/bsp_version", "BSP_VERSION=35.5.0", {}, r"JetPack 5 \(Jetson Linux 35.5"),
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
