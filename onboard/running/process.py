"""`trisight run`. It only wires the parts together and loops."""

import contextlib
import gc
import logging
import math
import sys
import threading
import time
from dataclasses import replace

import cv2

from onboard.config import Config
from onboard.drivers import machine
from onboard.drivers.cameras.image_topic import to_message
from onboard.drivers.robots import go2_bridge, neighbours
from onboard.drivers.robots.base import RUN_NODE, Base
from onboard.drivers.robots.odometry_writer import OdometryWriter
from onboard.drivers.robots.stop_button import StopButton
from onboard.drivers.ros.messages import DiagnosticArray, Header, Image, LaserScan
from onboard.pipeline import Observation
from onboard.running.control import Control
from onboard.running.flight_log import FlightLog
from onboard.running.learner import Learner
from onboard.running.startup import build_pipeline as build_pipeline
from onboard.running.startup import provider_warning as provider_warning
from onboard.running.telemetry import ROUTINE, Health, diagnostics, laser_scan
from onboard.running.track import Reading, Track
from onboard.running.watcher import Watcher, open_camera
from onboard.running.workers import Workers
from onboard.safety.frames import to_body
from onboard.safety.reasons import STOP, Reason, spread
from onboard.safety.supervisor import Vitals
from onboard.safety.surroundings import Surroundings

REPORT_S = 0.1
log = logging.getLogger(__name__)


def run(config: Config, terminate: threading.Event) -> bool:
    """Runs until `terminate` is set. Returns False if it had to end for a fault."""
    sys.setswitchinterval(0.001)  # So that the control thread never waits long for the interpreter.
    cv2.setNumThreads(1)
    with contextlib.ExitStack() as stack:
        process = _Process(config, stack)
        gc.freeze()  # A full collection of all that start-up made would outlast a tick.
        return process.loop(terminate)


class _Process:
    def __init__(self, config: Config, stack: contextlib.ExitStack) -> None:
        self._config, self._pipeline, self._track = config, build_pipeline(config), Track()
        self._workers, self._machine, self._said, self._bypass = Workers(), Vitals(), Reason.CLEAR, ""
        self._node = node = config.dds.node(RUN_NODE)
        self._base, is_go2 = Base(node, config.dds), config.dds.command_type == "go2"
        self._odometry = OdometryWriter(node, config.dds) if is_go2 else None
        self._go2 = stack.enter_context(contextlib.closing(go2_bridge.OwnWatchdog(config.dds))) if is_go2 else None
        self._scans = node.writer(config.dds.scan_topic, LaserScan)
        self._views = node.writer(config.dds.views_topic, Image)
        self._diagnostics = node.writer(config.dds.diagnostics_topic, DiagnosticArray)
        self._learner = stack.enter_context(contextlib.closing(Learner(config, self._pipeline)))
        self._flight = stack.enter_context(contextlib.closing(FlightLog(config, self._pipeline)))
        camera = stack.enter_context(contextlib.closing(open_camera(config.camera, self._pipeline.rig, lambda: node)))
        self._button = (
            stack.enter_context(contextlib.closing(StopButton(config.stop_button))) if config.stop_button else None
        )
        self._watcher = Watcher(camera, self._pipeline, self._track, self._seen)
        if self._go2:
            self._go2.check(go2_bridge.START_S)
            log.info("the Go2's watchdog is process %d", self._go2.pid)
        self._control = Control(config, self._pipeline, self._base, self._track, self._watcher, self._flight)
        stack.callback(self._workers.stop)
        stack.callback(self._halt)

    def loop(self, terminate: threading.Event) -> bool:
        workers, control, period_s = self._workers, self._control, 1 / self._config.control_hz
        workers.start("perception", self._watcher.watch)
        workers.start("report", self._report, REPORT_S)
        workers.start("watchdog", self._stop_if_control_hangs, period_s)
        if self._go2:
            workers.start("Go2 watchdog", self._go2.check)
        if self._button:
            workers.start("button", self._button.poll)
        if self._learner.link:
            workers.start("link", self._learner.serve)
        if self._flight.recorder:
            workers.start("recorder", self._flight.recorder.write)
        pipeline, model = self._pipeline, self._pipeline.estimator.model
        log.info(
            "%s mode; kernels on %s; weights %s on %s",
            pipeline.mode,
            pipeline.stereo.backend,
            model.name,
            model.provider,
        )
        machine.notify_systemd("READY=1")
        machine.hurry_this_thread()
        due_s = time.monotonic()
        while not control.verdict.exit:
            vitals = replace(self._machine, thread_died=workers.died, terminating=terminate.is_set())
            if button := self._button:
                vitals = replace(vitals, button_open=button.open, button_age_s=time.monotonic() - button.closed_at_s)
            control.tick(vitals)
            if self._odometry and control.odometry:
                self._odometry.write(control.odometry[0], self._node.time.at(control.odometry[1]))
            due_s = max(due_s + period_s, time.monotonic() - period_s)
            time.sleep(max(due_s - time.monotonic(), 0))
        return control.verdict.stop is Reason.SHUTDOWN

    def _seen(self, observation: Observation, reading: Reading) -> None:
        self._learner.offer(observation)
        self._flight.observed(observation, reading)

    def _halt(self) -> None:
        self._base.send(STOP)
        self._base.flush(0.2)
        machine.notify_systemd("STOPPING=1")

    def _stop_if_control_hangs(self) -> None:
        if time.monotonic() - self._control.ticked_s > self._config.supervisor.overrun_s:
            self._base.send(STOP)

    def _report(self) -> None:
        """All the slow housekeeping, kept off the control thread."""
        control, recorder = self._control, self._flight.recorder
        self._machine = Vitals(
            temperature_c=machine.hottest_c() or 0.0, disk_full=bool(recorder and recorder.disk_full)
        )
        while control.misses:
            log.info("missed %d ticks at %.3f s, after a gap of %.3f s", *control.misses.popleft())
        hung = time.monotonic() - control.ticked_s > self._config.supervisor.overrun_s
        if not hung:
            machine.notify_systemd("WATCHDOG=1")
        reason = Reason.OVERRUN if hung else control.decision.reason
        if (fault := Reason.CLEAR if reason in ROUTINE else reason) != self._said:
            log.info("%s", f"stopped: {fault}" if fault else "running")
            self._said = fault
        if (bypass := neighbours.bypass(self._node, self._config.dds)) != self._bypass:
            log.warning("%s", bypass or "the filter is no longer bypassed")
            self._bypass = bypass
        ros_time, frame, observation = self._node.time, self._config.dds.base_frame, self._watcher.observation
        header = Header.at(ros_time.at(time.monotonic()), frame)
        status = diagnostics(self._health(reason, observation), header)
        self._diagnostics.write(status)
        self._flight.reported(status)
        if observation and self._views.readers:
            self._views.write(to_message(list(observation.maps.views), header.time_s))
        if observation and isinstance(observation.obstacles, Surroundings) and (reading := self._track.newest()):
            header = Header.at(ros_time.at(reading.fix.stamp_s), frame)  # So that Nav2 places it by the same pose.
            self._scans.write(laser_scan(to_body(observation.obstacles.points.worst_m, reading.fix.pose), header))

    def _health(self, reason: Reason, observation: Observation | None) -> Health:
        control, learner, model = self._control, self._learner, self._pipeline.estimator.model
        fell_back, recorder = provider_warning(self._config, self._pipeline), self._flight.recorder
        dropped = f"the recording lacks {recorder.dropped} entries" if recorder and recorder.dropped else ""
        peers = self._bypass, *neighbours.mismatches(self._node, self._config.dds), *control.warnings()
        coverage, bound_px = math.nan, math.nan
        if observation:
            coverage = coverage if observation.estimate.coverage is None else observation.estimate.coverage
            bound_px = observation.estimate.width_px(observation.sample)
        desired, command = spread(control.desired), spread(control.decision.command)
        return Health(
            reason,
            "; ".join(filter(None, (*peers, str(control.verdict.warning), self._watcher.problem, fell_back, dropped))),
            *desired[::2],
            *command[::2],
            mode=self._pipeline.mode,
            backend=self._pipeline.stereo.backend,
            provider=model.provider,
            weights=model.name,
            weights_accepted=learner.accepted,
            weights_refused=learner.refused,
            samples_sent=learner.link.sent if learner.link else 0,
            frames=self._watcher.frames,
            latency_s=self._watcher.latency_s,
            coverage=coverage,
            mean_bound_px=bound_px,
            ticks=control.ticks,
            missed_ticks=control.missed_ticks,
            temperature_c=self._machine.temperature_c,
            desired_left_m_s=desired[1],
            command_left_m_s=command[1],
        )
