"""Guarded mode's constraints. docs/safety.md has the argument. All points are 2 x N, in the level frame, now."""

from dataclasses import dataclass

import numpy as np

from onboard.safety.qp import Box, Rows
from onboard.safety.settings import SafetySettings
from onboard.safety.surroundings import CELL_M

SIDE_SLACK_M = 0.045
"""Unknown cells this far inside the swept path's edge are the grid's coarseness, and do not bar reversing."""
EASING = 1.5
"""The last of a gap in the path is closed over this many lags. Faster, the robot would halt early and set off again."""


@dataclass(frozen=True)
class Dynamics:
    speed_m_s: float
    """The robot's forward speed now."""
    reaction_s: float
    """The longest that a command can go on acting after it has become wrong."""
    settings: SafetySettings
    turn_rad_s: float = 0.0
    """Its turn rate now."""

    @property
    def coast_m(self) -> float:
        """How far the robot would go if it were told to stop now."""
        return self.speed_m_s * self.settings.lag_s

    @property
    def reach_m(self) -> float:
        """No still point that is farther from the origin can hold back any command."""
        settings = self.settings
        arm_m = max(abs(disc.forward_m) for disc in settings.discs) + abs(self.coast_m)
        arm_m *= 1 + abs(self.turn_rad_s) * settings.lag_s
        speed = max(settings.max_forward_m_s, settings.max_reverse_m_s) + arm_m * settings.max_turn_rad_s
        return (
            arm_m
            + max(disc.radius_m for disc in settings.discs)
            + speed * self.reaction_s
            + speed**2 / (2 * settings.braking_m_s2)
        )

    def closing_limit(self, gap_m: np.ndarray) -> np.ndarray:
        """The speed u at which reacting and braking use up the gap: u T + u^2 / 2a = gap. Zero if there is none."""
        braking, lead = self.settings.braking_m_s2, self.settings.braking_m_s2 * self.reaction_s
        return np.sqrt(lead**2 + 2 * braking * np.maximum(gap_m, 0)) - lead


def obstacle_rows(points_m: np.ndarray, margin_m: np.ndarray, closing_m_s: np.ndarray, dynamics: Dynamics) -> Rows:
    """For each disc and point, h = |p - c| - r and -dh/dt <= closing_limit(h).

    Each disc is taken twice: where it is, and where it would coast and swing to. A centre c that is b ahead of the
    origin moves at (v, b omega). Standing still always meets these rows, so the robot never moves to get away.
    """
    if not margin_m.size:
        return Rows.on_speed(margin_m, margin_m)
    parts, box = [], Box.of(dynamics.settings)
    for disc in dynamics.settings.discs:
        swing_m = disc.forward_m * dynamics.turn_rad_s * dynamics.settings.lag_s
        for ahead_m, aside_m in {(disc.forward_m, 0.0), (disc.forward_m + dynamics.coast_m, swing_m)}:
            x, y = points_m[0] - ahead_m, points_m[1] - aside_m
            distance = np.maximum(np.hypot(x, y), 1e-6)
            # A moving thing eats into the gap while the robot coasts, and into the speed that is left.
            gap = distance - disc.radius_m - margin_m - closing_m_s * dynamics.settings.lag_s
            limit = dynamics.closing_limit(gap)
            if (ahead_m, aside_m) == (disc.forward_m, 0.0):
                eased = gap / (dynamics.reaction_s + EASING * dynamics.settings.lag_s)
                limit = np.where(np.abs(y) < disc.radius_m, np.minimum(limit, eased), limit)
            limit = np.maximum(limit - closing_m_s, 0)
            can_bind = limit < max(box.high[0], -box.low[0]) + abs(ahead_m) * box.high[1]
            parts.append(Rows((x / distance)[can_bind], (ahead_m * y / distance)[can_bind], limit[can_bind]))
    return Rows.join(parts)


def unknown_rows(frontier_m: np.ndarray, dynamics: Dynamics) -> Rows:
    """Unknown space is kept as far off as an obstacle. `frontier_m` holds the middles of its cells."""
    near = frontier_m[:, np.hypot(*frontier_m) < dynamics.reach_m + CELL_M]
    return obstacle_rows(near, np.full(near.shape[1], CELL_M / 2), np.zeros(near.shape[1]), dynamics)


def run_m(along: np.ndarray, across: np.ndarray, radius_m: float) -> float:
    """How far a disc at the origin can go along the first axis before it touches an unknown cell."""
    ahead = (along > 0) & (np.abs(across) < radius_m - SIDE_SLACK_M)
    return float(np.min(along[ahead] - np.sqrt(radius_m**2 - across[ahead] ** 2), initial=np.inf))


def known_space(frontier_m: np.ndarray, seen_frontier_m: np.ndarray, dynamics: Dynamics) -> Box:
    """The speeds from which the robot can stop within known space. Reversing takes nothing on assumption."""
    forward = backward = left = right = np.inf
    for disc in dynamics.settings.discs:
        x, y = frontier_m[0] - disc.forward_m, frontier_m[1]
        forward = min(forward, run_m(x, y, disc.radius_m) - max(dynamics.coast_m, 0))
        behind = run_m(disc.forward_m - seen_frontier_m[0], seen_frontier_m[1], disc.radius_m)
        backward = min(backward, behind + min(dynamics.coast_m, 0) - CELL_M)
        if arm_m := disc.forward_m:
            # The turn rate is not measured, so its coasting is allowed for at the limit itself.
            damping = dynamics.reaction_s / (dynamics.reaction_s + dynamics.settings.lag_s)
            runs = np.array([run_m(side * np.sign(arm_m) * y, x, disc.radius_m) for side in (1, -1)])
            left, right = np.minimum((left, right), dynamics.closing_limit(runs * damping) / abs(arm_m))
    forward, backward = dynamics.closing_limit(np.array([forward, backward]))
    limits = Box.of(dynamics.settings)
    return Box(limits.clip((-backward, -right)), limits.clip((forward, left)))
