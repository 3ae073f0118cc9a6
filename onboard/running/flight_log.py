"""What the flight recorder keeps: enough for people to see what happened, and for `replay` to repeat it exactly.

docs/formats.md lists the topics. Each call only queues a closure, so neither control nor perception waits.
"""

import base64
import json
import time
import uuid
from dataclasses import astuple
from typing import Any

from onboard.config import Config
from onboard.drivers.cameras.image_topic import to_message
from onboard.drivers.flights.recorder import Entry, Recorder
from onboard.drivers.flights.recording import SETUP, TRACE, VERSION, VIEWS, WEIGHTS
from onboard.drivers.ros.messages import DiagnosticArray, Odometry, String, Twist
from onboard.pipeline import Observation, Pipeline
from onboard.running.track import Reading
from onboard.safety.odometer import Fix
from onboard.safety.reasons import Command, Decision


def _text(topic: str, **content: Any) -> Entry:
    return topic, String(json.dumps(content))


def _fix(fix: Fix) -> list[Any]:
    return [*astuple(fix)[:-1], fix.fault.name]


class FlightLog:
    def __init__(self, config: Config, pipeline: Pipeline) -> None:
        folder, self._weights_written = config.recorder.folder, ""
        self.recorder = Recorder(folder, config.recorder.quota_mb << 20, self._preamble) if folder else None
        self._to_wall_s = time.time() - time.monotonic()
        self._setup = _text(
            SETUP,
            version=VERSION,
            run=uuid.uuid4().hex,
            mode=config.mode,
            rig=pipeline.rig.model_dump(exclude={"lenses"}),  # The views are recorded rectified.
            safety=config.safety.model_dump(),
            matcher=config.perception.matcher,
        )

    def observed(self, observation: Observation, reading: Reading) -> None:
        views, stamp_s, model = observation.maps.views, observation.stamp_s, observation.estimate.model
        name, weights = model.name, model.weights

        def entries() -> list[Entry]:
            new = [] if name == self._weights_written else [(WEIGHTS, String(base64.b64encode(weights).decode()))]
            self._weights_written = name
            trace = _text(TRACE, observe=stamp_s, fix=_fix(reading.fix), attitude=reading.attitude)
            return [*new, (VIEWS, to_message(list(views), stamp_s + self._to_wall_s)), trace]

        if self.recorder:
            self.recorder.add(entries)

    def decided(
        self,
        now_s: float,
        observation: Observation | None,
        reading: Reading | None,
        desired: Command,
        decision: Decision,
    ) -> None:
        """`observation` is None when the supervisor stopped the robot."""
        frame_s = observation.stamp_s if observation else None

        def entries() -> list[Entry]:
            fix = _fix(reading.fix) if reading else None
            outcome = {"command": decision.command, "reason": decision.reason.name}
            trace = _text(TRACE, decide=now_s, frame=frame_s, fix=fix, desired=desired, **outcome)
            found = [trace, ("/cmd_vel_desired", Twist.of(desired)), ("/cmd_vel", Twist.of(decision.command))]
            if reading:
                stamp_s, velocity = reading.fix.stamp_s + self._to_wall_s, (reading.fix.speed_m_s, 0.0)
                found.append(("/odom", Odometry.of(stamp_s, reading.fix.pose, reading.attitude, velocity)))
            return found

        if self.recorder:
            self.recorder.add(entries)

    def reported(self, status: DiagnosticArray) -> None:
        if self.recorder:
            self.recorder.add(lambda: [("/diagnostics", status)])

    def close(self) -> None:
        if self.recorder:
            self.recorder.close()

    def _preamble(self) -> list[Entry]:
        self._weights_written = ""
        return [self._setup]
