"""What the onboard process tells RViz, Nav2 and `trisight status`."""

import math
from dataclasses import dataclass, fields

import numpy as np

from onboard.drivers.ros.messages import DiagnosticArray, DiagnosticStatus, Header, KeyValue, LaserScan
from onboard.safety.evidence import RANGE_M
from onboard.safety.reasons import Reason

NAME = "trisight"
BEAMS = 360
OK, WARN, ERROR = 0, 1, 2
ROUTINE = (
    Reason.SPEED_LIMIT,
    Reason.OBSTACLE,
    Reason.MOVING_OBSTACLE,
    Reason.DROP_OFF,
    Reason.STEERING,
    Reason.GLANCING,
    Reason.UNKNOWN_SPACE,
)
WAITING = (Reason.STALE_DESIRED, Reason.AWAITING_RELEASE)


@dataclass(frozen=True)
class Health:
    """Each field is one key of the diagnostic status."""

    reason: Reason
    warning: str
    desired_m_s: float
    desired_rad_s: float
    command_m_s: float
    command_rad_s: float
    mode: str
    backend: str
    provider: str
    weights: str
    weights_accepted: int
    weights_refused: int
    samples_sent: int
    frames: int
    latency_s: float
    """From the newest frame's capture to the end of its processing."""
    coverage: float
    mean_bound_px: float
    ticks: int
    missed_ticks: int
    temperature_c: float
    desired_left_m_s: float = 0.0
    command_left_m_s: float = 0.0


def diagnostics(health: Health, header: Header) -> DiagnosticArray:
    def text(value: object) -> str:
        return value.name if isinstance(value, Reason) else f"{value:.4f}" if isinstance(value, float) else str(value)

    level = WARN if health.warning or health.reason in WAITING else OK
    if health.reason and health.reason not in (*ROUTINE, *WAITING):
        level = ERROR
    values = [KeyValue(field.name, text(getattr(health, field.name))) for field in fields(health)]
    return DiagnosticArray(header, [DiagnosticStatus(level, NAME, str(health.reason) or "clear", NAME, values)])


def laser_scan(points_m: np.ndarray, header: Header) -> LaserScan:
    """The nearest of 2 x N points in each degree, all round. A beam with none is infinite, which is not "free"."""
    step, ranges = math.tau / BEAMS, np.full(BEAMS, np.inf)
    beams = np.rint((np.arctan2(points_m[1], points_m[0]) + math.pi) / step).astype(int) % BEAMS
    np.minimum.at(ranges, beams, np.hypot(points_m[0], points_m[1]))
    return LaserScan(header, -math.pi, math.pi - step, step, 0.0, 0.0, 0.0, 2 * RANGE_M, ranges.tolist(), [])
