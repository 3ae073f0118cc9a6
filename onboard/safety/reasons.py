"""Why a command was changed."""

from dataclasses import dataclass
from enum import Enum

Command = tuple[float, ...]
"""(forward, turn), or (forward, leftward, turn). Speeds are in m/s, and the anticlockwise turn rate in rad/s."""
STOP: Command = (0.0, 0.0)


def spread(command: Command) -> tuple[float, float, float]:
    """As three numbers."""
    return command[0], command[1] if len(command) == 3 else 0.0, command[-1]


def compact(command: Command) -> Command:
    """As two numbers, unless it has a sideways part. Every stop then equals STOP."""
    forward, leftward, turn = spread(command)
    return (forward, leftward, turn) if leftward else (forward, turn)


class Reason(str, Enum):
    """The name is stable, for programs; the text is for people. CLEAR is empty, and so false."""

    CLEAR = ""
    SPEED_LIMIT = "speed limit"
    OBSTACLE = "obstacle"
    MOVING_OBSTACLE = "moving obstacle"
    DROP_OFF = "drop-off: the ground falls away"
    STEERING = "steering round an obstacle"
    UNKNOWN_SPACE = "unknown space: it has not been seen to be free"
    GLANCING = "glancing: turning to look at unseen space, and back"
    NO_STEREO = "no usable stereo: the view is blank, blurred or nearer than the search range"
    TOO_NEAR = "something is nearer than the search range"
    DARK = "too dark for stereo"
    GLARE = "glare: the view is overexposed"
    CAMERA_COVERED = "a camera is covered"
    CAMERA_FROZEN = "a camera is frozen: its image does not change"
    CAMERAS_SWAPPED = "left and right cameras are swapped, unless a repeating pattern fills the view"
    CAMERAS_DUPLICATED = "one camera's image is given for two views"
    CAMERA_LATE = "one camera is late: check the cameras' synchronisation"
    CAMERA_KNOCKED = "the cameras disagree: unless a repeating pattern fills the view, recalibrate the rig"
    NON_FINITE = "non-finite input"
    CLOCK = "time ran backwards"
    ODOMETRY_JUMP = "odometry jumped"
    ODOMETRY_WRONG = "odometry disagrees with the motion that the cameras see"
    MODEL_FAILED = "the error model failed"
    SOLVER_FAILED = "the QP has no solution"
    BAD_FRAME = "a frame does not fit the rig"
    STALE_FRAME = "no fresh frame"
    STALE_ODOMETRY = "no fresh odometry"
    STALE_DESIRED = "no fresh desired command"
    STOP_BUTTON = "stop button: pressed, cut or unplugged; release it, then run trisight reset"
    AWAITING_RELEASE = "waiting for the operator to let go of the command"
    OVERRUN = "the control loop ran late"
    OVERHEATED = "the computer is too hot"
    DISK_FULL = "the disk is full"
    THREAD_DIED = "a thread died"
    SHUTDOWN = "shutting down"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True)
class Decision:
    command: Command
    reason: Reason

    @classmethod
    def stop(cls, reason: Reason) -> "Decision":
        return cls(STOP, reason)
