"""Runs the pipeline over image folders, over any MCAP of tiled images, or exactly as a flight recording ran."""

import base64
import json
import struct
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from onboard.drivers import recording
from onboard.drivers.image_folders import ImageFolders, entries
from onboard.drivers.messages import String
from onboard.errors import InputError, TrisightError
from onboard.perception.error_model import ErrorModel
from onboard.pipeline import Observation, Pipeline
from onboard.rig import Rig
from onboard.safety.odometer import Fix
from onboard.safety.reasons import Command, Decision, Reason
from onboard.safety.settings import Mode

FOLDER_HZ = 10.0
IDEAL_FOCAL_SHARE = 216 / 320


@dataclass(frozen=True)
class Options:
    rig: Rig | None = None
    mode: Mode | None = None
    matcher: str | None = None
    weights: bytes | None = None
    desired: Command = (0.2, 0.0)


@dataclass(frozen=True)
class Step:
    name: str
    pipeline: Pipeline
    observation: Observation
    decision: Decision


@dataclass
class Account:
    """Filled in as the steps go by."""

    notes: list[str] = field(default_factory=list)
    commands: int = 0
    differing: int = 0


def replay_steps(path: Path, options: Options, account: Account) -> Iterator[Step]:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    files = [path] if path.is_file() else [entry for entry in entries(path) if entry.suffix.lower() == ".mcap"]
    if not files:
        folders = ImageFolders(path)
        return _stills(zip((str(paths[0]) for paths in folders.triples), folders, strict=True), options, account)
    first = next(recording.read_messages(files[0]), None)
    if first and first.topic == recording.SETUP:
        return _Flight(options, account).steps(files)
    frames = ((f"{file}#{n}", frame.images) for file in files for n, frame in enumerate(recording.read_frames(file)))
    return _stills(frames, options, account)


def _stills(frames: Iterable[tuple[str, Sequence[np.ndarray]]], options: Options, account: Account) -> Iterator[Step]:
    """With no odometry to join them, each frame is judged alone, as by a robot that has just started."""
    pipeline = None
    for index, (name, images) in enumerate(frames):
        height, width = images[0].shape
        if options.rig and options.rig.raw_shape != (height, width):
            rows, columns = options.rig.raw_shape
            raise InputError(f"{name}: is {width}x{height}, but the rig file is for {columns}x{rows}")
        if pipeline is None or pipeline.rig.raw_shape != (height, width):
            rig = options.rig or Rig.ideal(width, height, round(IDEAL_FOCAL_SHARE * width, 1))
            if options.rig is None:
                account.notes.append(
                    f"No --rig was given, so an ideal rig is assumed: {width}x{height}, rectified and level, "
                    f"focal length {rig.focal_px:g} px, baseline {rig.baseline_m:g} m, {rig.height_m:g} m up."
                )
            pipeline = Pipeline(rig, options.mode or "guarded", options.weights, matcher=options.matcher or "elas")
        pipeline.reset()
        result = pipeline.step(images, index / FOLDER_HZ, desired=options.desired)
        yield Step(Path(name).name, pipeline, result.observation, Decision(result.command, result.reason))


class _Flight:
    """Makes the recorded calls again, in their order."""

    def __init__(self, options: Options, account: Account) -> None:
        self._options, self._account, self._run = options, account, None
        self._observations: OrderedDict[float, Observation] = OrderedDict()
        self._images: Sequence[np.ndarray] = ()
        self._step: Step | None = None
        self._start_s: float | None = None
        self._pipeline: Pipeline

    def steps(self, files: list[Path]) -> Iterator[Step]:
        for file in files:
            for message in recording.read_messages(file):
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
            self._images = recording.decode_frame(message).images
        elif message.topic == recording.WEIGHTS and self._options.weights is None:
            self._pipeline.estimator.model = ErrorModel(base64.b64decode(String.deserialize(message.data).data))
        elif message.topic in (recording.SETUP, recording.TRACE):
            event = json.loads(String.deserialize(message.data).data)
            (self._observe if "observe" in event else self._decide if "decide" in event else self._set_up)(event)

    def _set_up(self, setup: dict[str, Any]) -> None:
        if setup["version"] != recording.VERSION:
            raise InputError(
                f"it has version {setup['version']!r}, and this trisight reads version {recording.VERSION}"
            )
        if setup["run"] != self._run:
            options, self._run = self._options, setup["run"]
            rig = options.rig.model_copy(update={"lenses": None}) if options.rig else Rig(**setup["rig"])
            matcher = options.matcher or setup["matcher"]
            self._pipeline = Pipeline(
                rig, options.mode or setup["mode"], options.weights, matcher=matcher, **setup["safety"]
            )
            self._observations.clear()

    def _observe(self, event: dict[str, Any]) -> None:
        stamp_s = event["observe"]
        self._start_s = stamp_s if self._start_s is None else self._start_s
        observation = self._pipeline.observe(self._images, stamp_s, _fix(event["fix"]), event["attitude"])
        self._observations[stamp_s] = observation
        if len(self._observations) > 4:
            self._observations.popitem(last=False)
        decision = self._step.decision if self._step else Decision.stop(Reason.STALE_FRAME)
        self._step = Step(f"{stamp_s - self._start_s:.3f} s", self._pipeline, observation, decision)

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
            self._step = replace(self._step, decision=decision)


def _fix(values: list[Any]) -> Fix:
    stamp_s, (x, y, yaw), walked_m, speed_m_s, fault = values
    return Fix(stamp_s, (x, y, yaw), walked_m, speed_m_s, Reason[fault])
