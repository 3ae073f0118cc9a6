"""Guarded mode's constraints. docs/safety.md has the argument. All points are 2 x N, in the level frame, now."""

import math
from dataclasses import dataclass, replace

import numpy as np

from onboard.safety.frames import lengths
from onboard.safety.qp import Box, Rows
from onboard.safety.reasons import Command, spread
from onboard.safety.settings import SafetySettings
from onboard.safety.surroundings import CELL_M

NO_ROWS = Rows.on_speed(np.zeros(0), np.zeros(0))
SIDE_SLACK_M = 0.045
"""Unknown cells this far inside the swept path's edge are the grid's coarseness, and do not bar reversing."""
VEER_RAD = 0.05
"""How far legs may stray from their heading, when they are told to go straight."""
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
    sideways_m_s: float = 0.0
    """Its leftward speed now."""

    @property
    def coast_m(self) -> float:
        """How far the robot would go if it were told to stop now."""
        return self.speed_m_s * self.settings.lag_s

    @property
    def reach_m(self) -> float:
        """No still point that is farther from the origin can hold back any command."""
        settings = self.settings
        arm_m = max(abs(disc.forward_m) for disc in settings.discs) + abs(self.coast_m)
        arm_m += abs(self.sideways_m_s) * settings.lag_s
        arm_m *= 1 + abs(self.turn_rad_s) * settings.lag_s
        speed = max(settings.max_forward_m_s, settings.max_reverse_m_s) + settings.max_sideways_m_s
        speed += arm_m * settings.max_turn_rad_s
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
    origin moves at (v, sideways + b omega). Standing still meets these rows, so the robot never moves to get away.
    """
    if not margin_m.size:
        return NO_ROWS
    settings, box = dynamics.settings, Box.of(dynamics.settings)
    # A turn bends what is left of the coasting, but not by more than the margin once that is within it.
    bends, centres = abs(dynamics.coast_m) > 2 * settings.tracking_m, []
    for disc in settings.discs:
        swing_m = (disc.forward_m * dynamics.turn_rad_s + dynamics.sideways_m_s) * settings.lag_s
        for centre in {(disc.forward_m, 0.0), (disc.forward_m + dynamics.coast_m, swing_m)}:
            arm_m, path_m = centre[0] if bends else disc.forward_m, disc.radius_m * (centre == (disc.forward_m, 0.0))
            fastest_m_s = max(box.high[0], -box.low[0]) + box.sideways_m_s + abs(arm_m) * box.high[1]
            centres.append((*centre, disc.radius_m, path_m, arm_m, fastest_m_s))
    ahead_m, aside_m, radius_m, paths_m, arms_m, fastest = np.array(centres).T[..., None]  # A row for each centre.
    x, y = points_m[0] - ahead_m, points_m[1] - aside_m
    distance = np.maximum(lengths(x, y), 1e-6)
    # A moving thing eats into the gap while the robot coasts, and into the speed that is left.
    gap = distance - radius_m - margin_m - closing_m_s * settings.lag_s
    limit = dynamics.closing_limit(gap)
    np.minimum(limit, gap / (dynamics.reaction_s + EASING * settings.lag_s), out=limit, where=np.abs(y) < paths_m)
    limit = np.maximum(limit - closing_m_s, 0)
    can_bind, leftward = limit < fastest, y / distance
    return Rows((x / distance)[can_bind], (arms_m * leftward)[can_bind], limit[can_bind], leftward[can_bind])


def passed_by(points_m: np.ndarray, margin_m: np.ndarray | float, desired: Command, dynamics: Dynamics) -> np.ndarray:
    """The points that lie wholly beside the wedge in which the robot would stop, after any share of this command.

    They need no rows, so the robot keeps its pace through a doorway. Any sidestep opens the wedge right up.
    """
    settings, (_, sideways_m_s, turn_rad_s) = dynamics.settings, spread(desired)
    if max(abs(sideways_m_s), abs(dynamics.sideways_m_s)) * settings.lag_s > settings.tracking_m / 2:
        return np.zeros(points_m.shape[1], bool)
    turning_s = dynamics.reaction_s + settings.lag_s
    wedge_rad = min(VEER_RAD + max(abs(turn_rad_s), abs(dynamics.turn_rad_s)) * turning_s, 1.5)
    arm_m, radius_m = (max(abs(getattr(disc, name)) for disc in settings.discs) for name in ("forward_m", "radius_m"))
    beside_m = np.abs(points_m[1]) * math.cos(wedge_rad) - (np.abs(points_m[0]) + 2 * arm_m) * math.sin(wedge_rad)
    return beside_m > radius_m + margin_m + settings.tracking_m


def still_rows(points_m: np.ndarray, margin_m: np.ndarray, dynamics: Dynamics, spare_m: float = 0.0) -> Rows:
    """As `obstacle_rows`, with `spare_m` added to the margin at the nose and tail.

    A long body's flank is straight, so walking on brings it no nearer. Discs alone would catch a point between them.
    """
    if not margin_m.size:
        return NO_ROWS
    discs, (x, y) = dynamics.settings.discs, points_m
    radius_m, ends_m = max(disc.radius_m for disc in discs), [disc.forward_m for disc in discs]

    def rows(chosen: np.ndarray | slice, spare_m: float) -> Rows:
        margins_m = margin_m[chosen] + spare_m
        return obstacle_rows(points_m[:, chosen], margins_m, np.zeros(margins_m.size), dynamics)

    if len(discs) == 1 or not (beside := (min(ends_m) < x) & (x < max(ends_m)) & (np.abs(y) >= radius_m)).any():
        return rows(np.s_[:], spare_m)
    by_discs, x, y = rows(beside, 0.0), x[beside], y[beside]
    flank = Rows(0 * x, x * np.sign(y), dynamics.closing_limit(np.abs(y) - radius_m - margin_m[beside]), np.sign(y))
    return Rows.join([rows(~beside, spare_m), replace(by_discs, per_speed=np.minimum(by_discs.per_speed, 0)), flank])


def unknown_rows(frontier_m: np.ndarray, dynamics: Dynamics) -> Rows:
    """Unknown space is kept as far off as an obstacle. `frontier_m` holds the middles of its cells."""
    near = frontier_m.compress(lengths(*frontier_m) < dynamics.reach_m + CELL_M, axis=1)
    return still_rows(near, np.full(near.shape[1], CELL_M / 2), dynamics)


def sidestep_limit_m_s(seen_frontier_m: np.ndarray, leftward: float, dynamics: Dynamics) -> float:
    """The fastest sidestep, to the side that has this sign, that can stop within space that was seen to be free."""
    (x, y), side, settings = seen_frontier_m, np.sign(leftward), dynamics.settings
    runs_m = (run_m(side * y, x - disc.forward_m, disc.radius_m) for disc in settings.discs)
    gap_m = min(runs_m) - max(side * dynamics.sideways_m_s, 0) * settings.lag_s - CELL_M
    return float(dynamics.closing_limit(np.array(gap_m)))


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
