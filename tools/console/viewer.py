"""`trisight view`: a recording or the live robot in Rerun. Needs the `view` extra."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import rerun
from rerun import blueprint

from onboard.drivers.cameras.image_topic import to_grey
from onboard.drivers.robots.base import DdsSettings
from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import Image, LaserScan
from onboard.errors import BackendError
from onboard.safety.frames import to_body
from onboard.safety.surroundings import Surroundings
from tools.console.status import StatusReader
from tools.processes import free_port
from tools.replay.steps import Account, Options, replay_steps

RED, GREEN, BLUE = (215, 40, 40), (120, 190, 120), (30, 110, 180)


def open_window(stream: rerun.RecordingStream) -> None:
    """Rerun's own launcher would listen on every interface."""
    program = shutil.which("rerun", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}")
    if program is None or not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise BackendError("there is no screen, or no rerun program: give --save FILE.rrd, and open that elsewhere")
    port = free_port()
    options = "--bind", "127.0.0.1", "--port", str(port), "--hide-welcome-screen"  # That screen goes online.
    subprocess.Popen([program, *options], start_new_session=True)
    stream.connect_grpc(f"rerun+http://127.0.0.1:{port}/proxy")


def lay_out(stream: rerun.RecordingStream) -> None:
    """Left to itself, Rerun draws the metres from above and the images' pixels in one view."""
    views, worst = (blueprint.Spatial2DView(origin=name) for name in ("views", "worst_disparity"))
    bounds = blueprint.VisualBounds2D(x_range=(-2, 2), y_range=(-3, 1))
    middle = blueprint.Horizontal(worst, blueprint.Spatial2DView(origin="above", visual_bounds=bounds))
    bottom = blueprint.Horizontal(blueprint.TimeSeriesView(origin="command"), blueprint.TextLogView(origin="reason"))
    stream.send_blueprint(blueprint.Blueprint(blueprint.Vertical(views, middle, bottom), collapse_panels=True))


def _from_above(points_m: np.ndarray) -> np.ndarray:
    """Rerun's 2D axes run right and down; ahead is drawn up."""
    return -points_m[::-1].T


def _log_command(stream: rerun.RecordingStream, speed_m_s: float, turn_rad_s: float) -> None:
    stream.log("command/speed", rerun.Scalars(speed_m_s))
    stream.log("command/turn", rerun.Scalars(turn_rad_s))


def show_recording(stream: rerun.RecordingStream, path: Path) -> None:
    """Depth and obstacles are not recorded: they are computed again, as the robot computed them."""
    said, start_s = None, None
    for step in replay_steps(path, Options(), Account()):
        observation, around = step.observation, step.observation.obstacles
        start_s = observation.stamp_s if start_s is None else start_s
        stream.set_time("time", duration=observation.stamp_s - start_s)
        stream.log("views", rerun.Image(np.hstack(list(observation.maps.views))))
        stream.log(
            "worst_disparity", rerun.DepthImage(observation.worst_disparity.astype(np.uint16), depth_range=(0, 96))
        )
        if isinstance(around, Surroundings):
            for name, points_m, colour in (
                ("obstacles", around.points.worst_m, RED),
                ("frontier", around.frontier_m, GREEN),
            ):
                stream.log(
                    f"above/{name}",
                    rerun.Points2D(_from_above(to_body(points_m, around.fix.pose)), colors=colour, radii=0.01),
                )
            discs = step.pipeline.settings.discs
            centres, radii = [(0, -disc.forward_m) for disc in discs], [disc.radius_m for disc in discs]
            stream.log("above/robot", rerun.Points2D(centres, colors=BLUE, radii=radii))
        _log_command(stream, step.decision.command[0], step.decision.command[-1])
        if step.decision.reason != said:
            stream.log("reason", rerun.TextLog(str(said := step.decision.reason) or "clear"))


def show_live(stream: rerun.RecordingStream, node: Node, topics: DdsSettings, stop: threading.Event) -> None:
    status, said = StatusReader(node, topics.diagnostics_topic), None
    scans, views = node.reader(topics.scan_topic, LaserScan), node.reader(topics.views_topic, Image)
    while not stop.wait(0.05):
        if image := views.newest():
            stream.log("views", rerun.Image(to_grey(image)))
        if scan := scans.newest():
            ranges = np.array(scan.ranges)
            angles = (scan.angle_min + scan.angle_increment * np.arange(ranges.size))[np.isfinite(ranges)]
            points_m = ranges[np.isfinite(ranges)] * np.stack([np.cos(angles), np.sin(angles)])
            stream.log("above/obstacles", rerun.Points2D(_from_above(points_m), colors=RED, radii=0.01))
            stream.log("above/robot", rerun.Points2D([(0, 0)], colors=BLUE, radii=0.05))
        for report in status.take():
            _log_command(stream, float(report["command_m_s"]), float(report["command_rad_s"]))
            if report["message"] != said:
                stream.log("reason", rerun.TextLog(said := report["message"]))
