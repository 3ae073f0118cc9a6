"""The commands that run on the robot, or talk to it."""

import contextlib
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Exit, Option

from tools.cli.signals import termination

ConfigFile = Annotated[Path, Option(help="The configuration file.")]
OptionalConfigFile = Annotated[Path | None, Option(help="The configuration file, for its settings and topic names.")]


def run(config: ConfigFile) -> None:
    """The onboard process: cameras, odometry and a desired command in; a safe command out."""
    stop = termination()
    from onboard.config import load_config
    from onboard.running import process

    if not process.run(load_config(config), stop):
        raise Exit(1)


def a1_bridge(
    robot: Annotated[str | None, Option(metavar="HOST:PORT", help="The A1's sport controller.")] = None,
    protocol: Annotated[Literal["3.2", "3.3.1", "3.3.4"] | None, Option(help="Its packet format.")] = None,
    local_port: Annotated[int | None, Option(help="The UDP port to send from.")] = None,
    config: OptionalConfigFile = None,
) -> None:
    """Carry /cmd_vel to a Unitree A1, and its state to /odom."""
    stop = termination()
    from onboard.config import load_config
    from onboard.drivers.address import host_and_port
    from onboard.drivers.robots.a1 import A1Settings
    from onboard.drivers.robots.a1_bridge import NODE, Bridge, connect
    from onboard.drivers.robots.a1_packets import PROTOCOLS
    from onboard.drivers.robots.base import DdsSettings

    loaded = load_config(config) if config else None
    given = {"robot": robot, "protocol": protocol, "local_port": local_port}
    settings = (loaded.a1 if loaded else A1Settings()).changed(**{k: v for k, v in given.items() if v is not None})
    port = PROTOCOLS[settings.protocol].local_port if settings.local_port is None else settings.local_port
    with contextlib.closing(connect(*host_and_port(settings.robot), port)) as channel:
        topics = loaded.dds if loaded else DdsSettings()
        Bridge(channel, topics.node(NODE), settings, topics).run(stop)


def go2_bridge(config: OptionalConfigFile = None) -> None:
    """Stop a Unitree Go2 when trisight run falls silent. That starts such a watchdog too: this one outlives it."""
    stop = termination()
    from onboard.config import dds_settings
    from onboard.drivers.robots.go2_bridge import serve

    serve(dds_settings(config), stop)


def status(
    config: OptionalConfigFile = None,
    once: Annotated[bool, Option("--once", help="Print one report, and fail if none comes in 3 s.")] = False,
) -> None:
    """A live view of the onboard process, with the reason for each intervention."""
    import rich

    from onboard.config import dds_settings
    from tools.console.status import StatusReader, table, watch

    topics = dds_settings(config)
    reader = StatusReader(topics.node(), topics.diagnostics_topic)
    if not once:
        watch(reader, termination())
        return
    rich.print(table(report := reader.wait(3), []))
    raise Exit(report is None)


def reset(config: OptionalConfigFile = None) -> None:
    """Clear the stop button's latch, once the button is released."""
    import time

    from onboard.config import dds_settings
    from onboard.drivers.ros.messages import Bool
    from onboard.errors import BackendError
    from onboard.safety.reasons import Reason
    from tools.console.status import StatusReader

    node = (topics := dds_settings(config)).node()
    writer, reader, report = node.writer(topics.reset_topic, Bool), StatusReader(node, topics.diagnostics_topic), None
    deadline_s = time.monotonic() + 3
    while time.monotonic() < deadline_s:
        writer.write(Bool(True))
        if (report := reader.wait(0.3) or report) and report["reason"] != Reason.STOP_BUTTON.name:
            print("The stop button is clear.")
            return
    raise BackendError("the button is still pressed, cut or unplugged" if report else "trisight run does not answer")


def doctor(config: ConfigFile = Path("robot.toml")) -> None:
    """Check the cameras, calibration, GPU, DDS, robot, trainer and disk. It sends no command."""
    from onboard.config import load_config
    from tools.doctor import Doctor

    failed = False
    for name, finding in Doctor(load_config(config)).examine():
        print(f"{finding.level:5}{name:13}{finding.text}", flush=True)
        if finding.next_step:
            print(f"{'':18}Next: {finding.next_step}")
        failed |= finding.level == "FAIL"
    raise Exit(failed)


def teleop(
    speed: Annotated[float, Option(min=0, max=3, help="In m/s.")] = 0.2,
    turn: Annotated[float, Option(min=0, max=6, help="In rad/s.")] = 0.6,
    config: OptionalConfigFile = None,
) -> None:
    """Drive from the keyboard, through the filter. The robot stops when the keys do."""
    stop = termination()
    from onboard.config import dds_settings
    from onboard.drivers.robots.base import twist_sender
    from tools.console import teleop

    topics = dds_settings(config)
    node = topics.node("trisight_teleop")
    send = twist_sender(node, topics.desired_topic, topics.desired_type, topics.base_frame)
    teleop.teleop(0, send, (speed, turn), stop)


def view(
    path: Annotated[Path | None, Argument(help="A recording or image folders. Without it, the live robot.")] = None,
    save: Annotated[Path | None, Option(help="Write an .rrd file, in place of opening a window.")] = None,
    config: OptionalConfigFile = None,
) -> None:
    """Show a recording or the live robot in Rerun."""
    import rerun

    from onboard.config import dds_settings
    from onboard.files import check_writable
    from tools.console import viewer

    with rerun.RecordingStream("trisight") as stream:
        if save:
            check_writable(save)
            stream.save(save)
        else:
            viewer.open_window(stream)
        viewer.lay_out(stream)
        if path:
            viewer.show_recording(stream, path)
        else:
            topics = dds_settings(config)
            viewer.show_live(stream, topics.node(), topics, termination())
