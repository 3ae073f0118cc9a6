"""What the filter must know about the robot and the task. Each setting is declared here and nowhere else."""

import functools
from typing import Literal

from pydantic import Field, model_validator

from onboard.model import Model

Mode = Literal["guarded", "standard", "robust", "mr-cbf"]


class Disc(Model):
    forward_m: float = Field(ge=-2, le=2)
    radius_m: float = Field(ge=0.05, le=2)


A1_FOOTPRINT = tuple(Disc(forward_m=forward_m, radius_m=0.26) for forward_m in (0.16, 0.0, -0.16))
"""A body of 0.50 by 0.30 m, with at least 8 cm round it for the legs' swing."""


@functools.cache
def _one_disc(radius_m: float) -> tuple[Disc]:
    return (Disc(forward_m=0.0, radius_m=radius_m),)


class SafetySettings(Model):
    safe_radius_m: float = Field(default=0.33, ge=0.05, le=2)
    """Obstacles are kept this far from the pose's origin."""
    footprint: Literal["disc", "a1"] | tuple[Disc, ...] = "disc"
    """Guarded mode: `disc` is the safe radius, `a1` three discs round an A1, or give up to 8 of your own."""
    lowest_m: float = Field(default=0.10, ge=0.03, le=1)
    """Anything lower is floor, and is stepped on."""
    highest_m: float = Field(default=0.60, gt=0, le=3)
    """Anything higher is walked under."""
    max_step_down_m: float = Field(default=0.10, ge=0.03, le=10)
    """Guarded mode: where the ground falls by more, its edge is an obstacle."""
    sigma: float = Field(default=0.99, ge=0.5, le=0.9999)
    """The probability with which each pixel's bound covers its label."""
    max_forward_m_s: float = Field(default=1.0, gt=0, le=3)
    """The fastest forward command."""
    max_reverse_m_s: float = Field(default=0.3, ge=0, le=3)
    """The fastest backward command."""
    max_sideways_m_s: float = Field(default=0.0, ge=0, le=3)
    """Guarded mode: the fastest sidestep. At 0, a sideways command is limited to nothing."""
    max_turn_rad_s: float = Field(default=1.5, ge=0, le=6)
    """The fastest turn."""
    min_speed_m_s: float = Field(default=0.0, ge=0, le=0.5)
    """The slowest walk that the robot follows. The filter stops it, in place of slowing it to less."""
    min_turn_rad_s: float = Field(default=0.0, ge=0, le=1)
    """Likewise, the slowest turn on the spot."""
    glance: bool = True
    """Guarded mode: turn to look at what is in the way but out of view, and back. Also skirt and pivot."""
    steering: bool = False
    """Guarded mode: turn to slide round an obstacle, in place of stopping before it."""
    lag_s: float = Field(default=0.3, ge=0, le=2)
    """Guarded mode: the time constant with which the robot follows a speed command. Too large is safe."""
    delay_s: float = Field(default=0.1, ge=0, le=1)
    """Guarded mode: from sending a command to the robot starting to follow it. Too large is safe."""
    braking_m_s2: float = Field(default=1.5, gt=0, le=10)
    """Guarded mode: a deceleration that the robot can always reach. Too small is safe."""
    tracking_m: float = Field(default=0.015, ge=0, le=0.5)
    """Guarded mode: how far gait sway takes the body off its commanded path."""
    drift: float = Field(default=0.03, ge=0, le=0.2)
    """Guarded mode: odometry error, as a share of the distance walked."""
    start_clear_m: float = Field(default=0.25, ge=0, le=1)
    """Guarded mode: at start-up, nothing out of view is within this of the footprint, or of its path straight ahead."""
    gamma_per_s: float = Field(default=0.3, gt=0, le=10)
    """The paper's modes: the barrier may fall at this rate times its value."""
    delta_m2: float = Field(default=0.0, ge=0, le=10)
    """The paper's modes: pixels whose barrier is within this of the least join the index set."""
    max_rows: int = Field(default=4000, ge=2, le=100_000)
    """The QP keeps this many of the most binding constraints."""

    @model_validator(mode="after")
    def _consistent(self) -> "SafetySettings":
        if self.lowest_m >= self.highest_m:
            raise ValueError(f"lowest_m ({self.lowest_m}) must be below highest_m ({self.highest_m})")
        if self.min_speed_m_s >= self.max_forward_m_s or self.min_turn_rad_s > self.max_turn_rad_s:
            raise ValueError("min_speed_m_s and min_turn_rad_s must be below max_forward_m_s and max_turn_rad_s")
        if not 1 <= len(self.discs) <= 8:
            raise ValueError(f"footprint has {len(self.discs)} discs, and must have 1 to 8")
        return self

    @property
    def discs(self) -> tuple[Disc, ...]:
        if self.footprint == "disc":
            return _one_disc(self.safe_radius_m)
        return A1_FOOTPRINT if self.footprint == "a1" else self.footprint

    @property
    def nose(self) -> Disc:
        """The foremost disc."""
        return max(self.discs, key=lambda disc: disc.forward_m)
