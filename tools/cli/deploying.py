"""The commands behind `make flash`, `deploy`, `rollback`, `bundle`, `autostart` and `hil`."""

import tempfile
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer, prompt

app = Typer(help="Put trisight on a robot. Run these from a checkout, or through make.", no_args_is_help=True)

Host = Annotated[str, Argument(help="USER@NAME, as for ssh.")]
Prefix = Annotated[str, Option(help="The folder on the robot, from its home folder.")]
SshConfig = Annotated[Path | None, Option(help="In place of ~/.ssh/config.")]
MAX_BUNDLE_BYTES = 2 << 30


@app.command()
def flash(
    folder: Annotated[Path, Argument(help="NVIDIA's Linux_for_Tegra, with the sample root file system unpacked.")],
    board: str = "jetson-orin-nano-devkit-super",
    user: str = "robot",
    host_name: str = "trisight",
    dry_run: Annotated[bool, Option("--dry-run", help="Check, and show the plan.")] = False,
) -> None:
    """Erase a Jetson Orin and put JetPack 6.1 or 6.2 on it, with NVIDIA's own tools."""
    from tools.deploy import flash

    flash.flash(
        folder,
        board,
        user,
        host_name,
        dry_run,
        lambda text, secret: prompt(text, hide_input=secret, confirmation_prompt=secret),
    )


@app.command()
def install(
    host: Host,
    prefix: Prefix = "trisight",
    bundle: Annotated[Path | None, Option(help="From `make bundle`, for a robot with no internet.")] = None,
    ssh_config: SshConfig = None,
) -> None:
    """Install this checkout beside the last release, and switch to it once it is healthy."""
    from onboard.files import read_bytes
    from tools.deploy.bundle import pack
    from tools.deploy.remote import Robot

    Robot(host, prefix, ssh_config).install(read_bytes(bundle, MAX_BUNDLE_BYTES) if bundle else pack(Path()))


@app.command()
def rollback(host: Host, prefix: Prefix = "trisight", ssh_config: SshConfig = None) -> None:
    """Return to the release before this one."""
    from tools.deploy.remote import Robot

    Robot(host, prefix, ssh_config).roll_back()


@app.command("bundle")
def make_bundle(
    out: Annotated[Path, Argument(help="The file to write.")],
    native: Annotated[bool, Option("--native", help="For a machine like this one, in place of JetPack 6.")] = False,
    cyclonedds: Annotated[
        Path | None, Option(help="Cyclone DDS 0.10's C source, in place of fetching it.", exists=True, file_okay=False)
    ] = None,
) -> None:
    """Gather the source and every package, for a robot with no internet."""
    from onboard.files import check_writable, write_atomically
    from tools.deploy.bundle import fetch_packages, pack, release_name

    check_writable(out)
    name = release_name(Path())
    with tempfile.TemporaryDirectory(prefix="trisight-") as folder:
        fetch_packages(Path(), Path(folder), native, cyclonedds)
        write_atomically(out, pack(Path(), Path(folder)))
    print(f"Wrote {out}: release {name}")


@app.command()
def autostart(
    host: Host,
    prefix: Prefix = "trisight",
    bridge: Annotated[
        bool | None, Option(help="Start the A1's or the Go2's bridge too. Unless given, robot.toml there decides.")
    ] = None,
    ssh_config: SshConfig = None,
) -> None:
    """Start at every boot, and now. It asks for the robot's sudo password."""
    from tools.deploy.remote import Robot

    Robot(host, prefix, ssh_config).autostart(bridge)


@app.command()
def hil(
    host: Host,
    prefix: Prefix = "trisight",
    allow_motion: Annotated[
        bool, Option("--allow-motion", help="Also run the tests in which the robot walks.")
    ] = False,
    ssh_config: SshConfig = None,
) -> None:
    """Run the hardware tests on the robot."""
    from tools.deploy.remote import Robot

    Robot(host, prefix, ssh_config).test_hardware(allow_motion)
