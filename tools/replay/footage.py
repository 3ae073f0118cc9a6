"""What passes through a replay: every kind of input becomes a stream of shots, and each shot a step."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from onboard.perception.visual_odometry import Motion
from onboard.pipeline import Observation, Pipeline
from onboard.rig import Rig
from onboard.safety.frames import Pose
from onboard.safety.reasons import STOP, Command, Decision
from onboard.safety.settings import Mode

RECORDED, VISUAL, NONE, LOST, TOO_FAST = "recorded", "visual", "none", "lost", "too fast"
"""Where a step's pose is from. After each of the last three, the filter starts afresh."""
Size = tuple[int, int]
"""Width and height."""
Calibration = tuple[Rig, str]
"""A rig, and a note on where it is from."""
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Options:
    """docs/replay.md gives the flag for each."""

    rig: Rig | None = None
    mode: Mode | None = None
    matcher: str | None = None
    weights: bytes | None = None
    desired: Command = (0.2, 0.0)
    focal_px: float | None = None
    baseline_m: float | None = None
    height_m: float | None = None
    pitch_rad: float | None = None
    width: int | None = None
    radius_m: float | None = None
    rate_hz: float | None = None
    tiles: int | None = None
    topics: tuple[str, ...] = ()
    """From left to right, or one whose images hold every view."""
    odometry: str | None = None
    """A topic, VISUAL or NONE."""
    commands: str | None = None
    """A topic, or NONE."""

    def measured(self, rig: Rig) -> Rig:
        """With the baseline, height and pitch that were given."""
        given = {"baseline_m": self.baseline_m, "height_m": self.height_m, "pitch_rad": self.pitch_rad}
        return rig.changed(**{name: value for name, value in given.items() if value is not None})


@dataclass
class Account:
    """Filled in as the steps go by."""

    notes: list[str] = field(default_factory=list)
    commands: int = 0
    differing: int = 0
    frames: int | None = None
    """How many to expect, if the input tells."""

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """A note that is also said at once."""
        if text not in self.notes:
            log.warning("%s", text)
        self.note(text)

    def damaged(self, path: Path, cause: str) -> None:
        self.warn(f"{path} is cut short or damaged ({cause}): what comes before that point is used.")


@dataclass(frozen=True)
class Shot:
    source: str
    """The file, and the place in it, for messages."""
    stamp_s: float
    """Since the first shot."""
    images: Sequence[np.ndarray]
    """From left to right, as uint8 grey."""
    name: str | None = None
    """Only a still has one. The frames of a sequence are numbered, in whatever form they are stored."""
    odometry: tuple[Pose, tuple[float, float]] | None = None
    """The recorded pose, and roll and pitch."""
    desired: Command | None = None


@dataclass(frozen=True)
class Footage:
    shots: Iterator[Shot]
    count: int | None = None
    calibration: Callable[[Size], Calibration | None] = lambda size: None
    """Called only if it is needed, so that --rig can stand in for a calibration that is unreadable."""
    rectified: bool = False
    """By trisight itself, so a rig file's lenses must not be applied again."""


@dataclass(frozen=True)
class Step:
    name: str
    pipeline: Pipeline
    observation: Observation
    decision: Decision
    time_s: float = 0.0
    """Since the first step."""
    desired: Command = STOP
    pose: Pose = (0.0, 0.0, 0.0)
    odometry: str = NONE
    motion: Motion | None = None
    """Since the step before, if visual odometry found it."""
    source: str = ""
