"""Replays a flight recording exactly as it ran."""

import base64
import json
import struct
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from onboard.drivers.flights import recording
from onboard.drivers.ros.messages import String
from onboard.errors import InputError, TrisightError
from onboard.perception.error_model import ErrorModel
from onboard.pipeline import Observation, Pipeline
from onboard.rig import Rig
from onboard.safety.odometer import Fix
from onboard.safety.reasons import STOP, Decision, Reason
from tools.replay.footage import RECORDED, Account, Options, Step


class Flight:
    """Makes the recorded calls again, in their order."""

    def __init__(self, options: Options, account: Account) -> None:
        self._options, self._account, self._run = options, account, None
        self._observations: OrderedDict[float, Observation] = OrderedDict()
        self._images: Sequence[np.ndarray] = ()
        self._step: Step | None = None
        self._start_s: float | None = None
        self._pipeline: Pipeline

    def steps(self, files: list[Path]) -> Iterator[Step]:
        given = self._options
        if given.focal_px or given.width or given.rate_hz or given.tiles or given.topics or given.odometry:
            raise InputError(
                f"{files[0]}: is a flight recording, which fixes its own views, times and odometry: leave out "
                "--focal-px, --width, --rate-hz, --tiles, --odometry and the image topics"
            )
        for file in files:
            for message in recording.read_messages(file, partial(self._account.damaged, file)):
                before = self._step
                try:
                    self._take(message)
                except (
                    TrisightError,
                    ValueError,
                    KeyError,
                    TypeError,
                    AttributeError,
                    RecursionError,
                    struct.error,
                ) as error:
                    raise InputError(f"{file}: a message on {message.topic} cannot be replayed: {error}") from None
                if before and self._step and before.observation is not self._step.observation:
                    yield before
        if self._step:
            yield self._step

    def _take(self, message: recording.Recorded) -> None:
        if message.topic == recording.VIEWS:
            self._images = recording.decode_frame(message, self._pipeline.rig.cameras).images
        elif message.topic == recording.WEIGHTS and self._options.weights is None:
            self._pipeline.estimator.model = ErrorModel(base64.b64decode(String.deserialize(message.data).data))
        elif message.topic in (recording.SETUP, recording.TRACE):
            event = json.loads(String.deserialize(message.data).data)
            (self._observe if "observe" in event else self._decide if "decide" in event else self._set_up)(event)

    def _set_up(self, setup: dict[str, Any]) -> None:
        if setup["version"] not in range(1, recording.VERSION + 1):
            raise InputError(f"it has version {setup['version']!r}, and this trisight reads up to {recording.VERSION}")
        if setup["run"] != self._run:
            options, self._run = self._options, setup["run"]
            recorded = Rig(**setup["rig"])
            rig = options.measured(options.rig.changed(lenses=None) if options.rig else recorded)
            if (rig.cameras, rig.raw_shape) != (recorded.cameras, recorded.raw_shape):
                raise InputError(
                    f"it holds {recorded.cameras} views of {recorded.width}x{recorded.height}, but the rig file is "
                    f"for {rig.cameras} of {rig.width}x{rig.height}"
                )
            safety = setup["safety"] | ({"safe_radius_m": options.radius_m} if options.radius_m else {})
            matcher = options.matcher or setup["matcher"]
            self._pipeline = Pipeline(rig, options.mode or setup["mode"], options.weights, matcher=matcher, **safety)
            self._observations.clear()

    def _observe(self, event: dict[str, Any]) -> None:
        stamp_s = event["observe"]
        self._start_s = stamp_s if self._start_s is None else self._start_s
        fix = _fix(event["fix"])
        observation = self._pipeline.observe(self._images, stamp_s, fix, event["attitude"])
        self._observations[stamp_s] = observation
        if len(self._observations) > 4:
            self._observations.popitem(last=False)
        decision = self._step.decision if self._step else Decision.stop(Reason.STALE_FRAME)
        time_s, desired = stamp_s - self._start_s, self._step.desired if self._step else STOP
        self._step = Step(f"{time_s:.3f} s", self._pipeline, observation, decision, time_s, desired, fix.pose, RECORDED)

    def _decide(self, event: dict[str, Any]) -> None:
        if event["frame"] is None:
            decision = self._pipeline.stop(Reason[event["reason"]], event["decide"])
        elif observation := self._observations.get(event["frame"]):
            decision = self._pipeline.decide(observation, _fix(event["fix"]), event["decide"], event["desired"])
        else:
            return  # Its frame is in an earlier file.
        self._account.commands += 1
        self._account.differing += list(decision.command) != event["command"]
        if self._step:
            self._step = replace(self._step, decision=decision, desired=tuple(event["desired"]))


def _fix(values: list[Any]) -> Fix:
    stamp_s, (x, y, yaw), walked_m, speed_m_s, fault = values
    return Fix(stamp_s, (x, y, yaw), walked_m, speed_m_s, Reason[fault])
