"""One frame as a row of `frames.csv`."""

import math
from dataclasses import astuple, dataclass, fields

import numpy as np

from onboard.safety.frames import to_body
from onboard.safety.surroundings import Surroundings
from tools.replay.footage import Step


@dataclass(frozen=True)
class Figures:
    frame: str
    density: float
    mean_label_px: float
    mean_bound_px: float
    label_coverage: float
    nearest_m: float
    """Guarded mode's nearest worst-case obstacle."""
    command_m_s: float
    command_rad_s: float
    reason: str
    time_s: float = 0.0
    desired_m_s: float = 0.0
    desired_rad_s: float = 0.0
    fault: str = ""
    """Why the frame could not be used, by name."""
    odometry: str = ""
    x_m: float = 0.0
    y_m: float = 0.0
    yaw_rad: float = 0.0

    @classmethod
    def of(cls, step: Step) -> "Figures":
        sample, estimate, around = step.observation.sample, step.observation.estimate, step.observation.obstacles
        means = (
            float(sample.label[sample.labelled].mean()) if sample.labelled.any() else math.nan,
            estimate.width_px(sample),
        )
        nearest_m = math.nan
        if isinstance(around, Surroundings):
            nearest_m = float(np.hypot(*to_body(around.points.worst_m, around.fix.pose)).min(initial=np.inf))
        return cls(
            frame=step.name,
            density=float(np.mean(sample.disparity >= 0)),
            mean_label_px=means[0],
            mean_bound_px=means[1],
            label_coverage=math.nan if estimate.coverage is None else estimate.coverage,
            nearest_m=nearest_m,
            command_m_s=step.decision.command[0],
            command_rad_s=step.decision.command[-1],
            reason=str(step.decision.reason),
            time_s=step.time_s,
            desired_m_s=step.desired[0],
            desired_rad_s=step.desired[-1],
            fault=step.observation.fault.name if step.observation.fault else "",
            odometry=step.odometry,
            x_m=step.pose[0],
            y_m=step.pose[1],
            yaw_rad=step.pose[2],
        )

    def cells(self) -> list[str]:
        return [value if isinstance(value, str) else number(value) for value in astuple(self)]


COLUMNS = [field.name for field in fields(Figures)]


def number(value: float) -> str:
    return "" if math.isnan(value) else f"{round(value, 3) + 0.0:.3f}"
