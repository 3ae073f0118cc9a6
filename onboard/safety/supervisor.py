"""The onboard process's faults, and the reaction to each. It reads no clock."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from pydantic import Field

from onboard.model import Model
from onboard.safety.reasons import STOP, Command, Reason

PROCESSING_S = 0.15
"""How much older than `frame_timeout_s` the last processed frame may be."""
COOLING_C = 5.0


class SupervisorSettings(Model):
    frame_timeout_s: float = Field(default=0.2, ge=0.02, le=2)
    """Stop when the newest frame was captured longer ago. It must exceed the frame period plus the camera's delay."""
    odometry_timeout_s: float = Field(default=0.15, ge=0.02, le=2)
    """Stop when the newest odometry is older."""
    desired_timeout_s: float = Field(default=0.2, ge=0.02, le=2)
    """Stop when the newest desired command is older."""
    button_timeout_s: float = Field(default=0.15, ge=0.05, le=2)
    """Stop when the stop button's token last came back longer ago."""
    overrun_s: float = Field(default=0.15, ge=0.02, le=2)
    """Stop when the control loop was held up for longer."""
    resume_within_s: float = Field(default=5.0, ge=0, le=3600)
    """After a longer fault, and at start-up, the robot moves only once the operator has let go."""
    max_temperature_c: float = Field(default=95, ge=40, le=120)
    """Stop when any thermal zone is hotter. A Jetson slows itself down from 99."""


@dataclass(frozen=True)
class Vitals:
    """Ages are in seconds, and infinite for what has never come."""

    frame_age_s: float = 0.0
    observation_age_s: float = 0.0
    odometry_age_s: float = 0.0
    desired_age_s: float = 0.0
    desired: Command = STOP
    tick_gap_s: float = 0.0
    button_age_s: float = 0.0
    """Since the button's loop was last known to be closed; zero if there is no button."""
    button_open: bool = False
    """The last token did not come back. An old `button_age_s` without this is our own lateness, and no press."""
    reset_asked: bool = False
    temperature_c: float = 0.0
    bad_frames: bool = False
    thread_died: bool = False
    disk_full: bool = False
    terminating: bool = False


class Reaction(Enum):
    WARN = "carry on without recording, and say so"
    PAUSE = "stop until it has passed"
    LATCH = "stop until it has passed and `trisight reset` is run"
    EXIT = "stop, then end the process"


@dataclass(frozen=True)
class Fault:
    reason: Reason
    reaction: Reaction
    present: Callable[[Vitals, SupervisorSettings], bool]


def _stale_frame(vitals: Vitals, limits: SupervisorSettings) -> bool:
    return max(vitals.frame_age_s, vitals.observation_age_s - PROCESSING_S) > limits.frame_timeout_s


FAULTS = (
    Fault(Reason.SHUTDOWN, Reaction.EXIT, lambda v, _: v.terminating),
    Fault(Reason.THREAD_DIED, Reaction.EXIT, lambda v, _: v.thread_died),
    Fault(Reason.STOP_BUTTON, Reaction.LATCH, lambda v, s: v.button_open and v.button_age_s > s.button_timeout_s),
    Fault(Reason.OVERHEATED, Reaction.PAUSE, lambda v, s: v.temperature_c > s.max_temperature_c),
    Fault(
        Reason.OVERRUN, Reaction.PAUSE, lambda v, s: v.tick_gap_s > s.overrun_s or v.button_age_s > s.button_timeout_s
    ),
    Fault(Reason.STALE_ODOMETRY, Reaction.PAUSE, lambda v, s: v.odometry_age_s > s.odometry_timeout_s),
    Fault(Reason.BAD_FRAME, Reaction.PAUSE, lambda v, s: v.bad_frames and _stale_frame(v, s)),
    Fault(Reason.STALE_FRAME, Reaction.PAUSE, _stale_frame),
    Fault(Reason.STALE_DESIRED, Reaction.PAUSE, lambda v, s: v.desired_age_s > s.desired_timeout_s),
    Fault(Reason.DISK_FULL, Reaction.WARN, lambda v, _: v.disk_full),
)
"""In order of precedence."""


@dataclass(frozen=True)
class Verdict:
    stop: Reason = Reason.CLEAR
    warning: Reason = Reason.CLEAR
    exit: bool = False


class Supervisor:
    def __init__(self, settings: SupervisorSettings) -> None:
        self._settings = self._limits = settings
        self._cooling = settings.model_copy(update={"max_temperature_c": settings.max_temperature_c - COOLING_C})
        self._latched: set[Reason] = set()
        self._released, self._healthy_at_s = False, float("-inf")

    def judge(self, vitals: Vitals, now_s: float) -> Verdict:
        present = {fault.reason for fault in FAULTS if fault.present(vitals, self._limits)}
        self._limits = self._cooling if Reason.OVERHEATED in present else self._settings
        if vitals.reset_asked:
            self._latched &= present
        self._latched |= {fault.reason for fault in FAULTS if fault.reaction is Reaction.LATCH} & present
        faults = [fault for fault in FAULTS if fault.reason in present | self._latched]
        stops = [fault for fault in faults if fault.reaction is not Reaction.WARN]
        warning = next((fault.reason for fault in faults if fault.reaction is Reaction.WARN), Reason.CLEAR)

        if self._latched or now_s - self._healthy_at_s > self._settings.resume_within_s:
            self._released = False
        if all(fault.reason is Reason.STALE_DESIRED for fault in stops):
            self._healthy_at_s = now_s
            # An operator who has fallen silent has let go too.
            self._released |= bool(stops) or vitals.desired == STOP
        if stops:
            return Verdict(stops[0].reason, warning, stops[0].reaction is Reaction.EXIT)
        return Verdict(Reason.CLEAR if self._released else Reason.AWAITING_RELEASE, warning)
