"""All that limits the robot at one moment, by cause."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from onboard.safety.barriers import SIDE_SLACK_M, Dynamics, obstacle_rows, passed_by, still_rows, unknown_rows
from onboard.safety.frames import lengths, to_body
from onboard.safety.glance import BERTH_M
from onboard.safety.odometer import Fix
from onboard.safety.qp import Rows
from onboard.safety.reasons import Command, Reason, spread
from onboard.safety.surroundings import CELL_M, Surroundings
from onboard.safety.way import View

ROOM_TO_TURN_M = 0.04
"""A long body that walks right up to its barrier could not turn on the spot there."""
ALIKE_M_S = 0.1
"""Unknown space begins at every obstacle. It is named only when it holds the robot back by this much more."""
UNKNOWN_M_S = 0.4
"""Unknown space is looked at once it holds the robot under this speed: later, a glance has to turn much farther."""


@dataclass(frozen=True)
class Limits:
    blind: Reason
    """Unless it is CLEAR, the robot may only turn and back away."""
    ahead: Rows
    """From the obstacles that the cameras face, or that will soon expire."""
    aside: Rows
    """From those that are only remembered, which a look may show to have gone."""
    drops: Rows
    moving: Rows
    unknown: Rows
    unseen_m: np.ndarray
    """What a glance could tell more of: the frontier, and the obstacles near by. 2 x N, in the odometer's frame."""
    _found: dict[Command, list[float]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls,
        around: Surroundings,
        fix: Fix,
        now_s: float,
        desired: Command,
        dynamics: Dynamics,
        view: View,
        blind: Reason,
        on_course: bool = False,
    ) -> "Limits":
        """`on_course` promises that no command but a share of `desired` will be held to these limits."""
        settings, points = dynamics.settings, around.points
        x, y = points_m = to_body(points.worst_m, fix.pose)
        margin_m = settings.tracking_m + settings.drift * np.maximum(fix.walked_m - points.walked_m, 0)
        # Still things stay where odometry puts them, however old the frame. Moving ones have come on since.
        margin_m = margin_m + points.closing_m_s * max(now_s - around.fix.stamp_s, 0)
        spare_m = ROOM_TO_TURN_M if any(desired[:-1]) and len(settings.discs) > 1 else 0.0
        near = ~(lengths(x, y) > dynamics.reach_m + margin_m + spare_m)  # A NaN is kept, to be refused.
        if on_course:
            near &= ~passed_by(points_m, margin_m + spare_m, desired, dynamics)
        near = np.flatnonzero(near)
        x, y, drop = x[near], y[near], points.drop[near]
        aside = points.lasting[near] & (view.turns_rad(x, y) != 0)
        if len(settings.discs) > 1:  # Cameras in the nose lose sight of what is squarely in the way, but it stays.
            aside &= (x < settings.nose.forward_m) | (np.abs(y) > settings.nose.radius_m - BERTH_M)

        def rows(which: np.ndarray) -> Rows:
            chosen = near[which]
            return still_rows(points_m.take(chosen, axis=1), margin_m[chosen], dynamics, spare_m)

        unknown_m, moving = to_body(around.frontier_m, fix.pose), np.flatnonzero(points.closing_m_s > 0)
        if on_course:
            unknown_m = unknown_m.compress(~passed_by(unknown_m, CELL_M / 2, desired, dynamics), axis=1)
        if desired[0] < 0:  # Nothing is assumed of the path behind, but the robot may retrace its own footprint.
            behind_m, half_m = to_body(around.seen_frontier_m, fix.pose), max(disc.radius_m for disc in settings.discs)
            unknown_m = np.hstack([unknown_m, behind_m[:, np.abs(behind_m[1]) < half_m - SIDE_SLACK_M]])
        return cls(
            blind,
            rows(~aside & ~drop),
            rows(aside & ~drop),
            rows(drop),
            obstacle_rows(points_m[:, moving], margin_m[moving] + spare_m, points.closing_m_s[moving], dynamics),
            unknown_rows(unknown_m, dynamics),
            np.concatenate([around.frontier_m, points.worst_m.take(near, axis=1)], axis=1),
        )

    @cached_property
    def rows(self) -> Rows:
        return Rows.join(self._parts)

    @property
    def _parts(self) -> tuple[Rows, ...]:
        return self.ahead, self.aside, self.drops, self.moving, self.unknown

    @property
    def finite(self) -> bool:
        return all(part.finite for part in self._parts)

    def share(self, command: Command) -> tuple[float, Reason]:
        """How much of the command is allowed, from 0 to 1, and what allows no more."""
        if self.blind and (command[0] > 0 or spread(command)[1]):
            return 0.0, self.blind
        ahead, aside, drop, moving, unknown = shares = self._shares(command)
        if min(shares) >= 1:
            return 1.0, Reason.CLEAR
        still, cause = min(ahead, aside, drop), Reason.DROP_OFF if drop < min(ahead, aside) else Reason.OBSTACLE
        if moving < min(still, unknown):
            return moving, Reason.MOVING_OBSTACLE
        by_obstacle = still < 1 and (still - unknown) * (math.hypot(*command[:-1]) or abs(command[-1])) < ALIKE_M_S
        return min(still, unknown), cause if by_obstacle else Reason.UNKNOWN_SPACE

    def _shares(self, command: Command) -> list[float]:
        if command not in self._found:
            self._found[command] = [part.share(command) for part in self._parts]
        return self._found[command]

    def worth_a_look(self, wish: Command, slowest_m_s: float) -> bool:
        """Whether what is out of view holds a forward wish back, well under what is in view would allow."""
        ahead, aside, drop, moving, unknown = (wish[0] * share for share in self._shares(wish))
        allowed_m_s = min(ahead, moving, drop)
        better_m_s = allowed_m_s - min(ALIKE_M_S, wish[0] / 2)
        held = unknown < min(UNKNOWN_M_S + slowest_m_s, better_m_s) or aside < min(ALIKE_M_S + slowest_m_s, better_m_s)
        if held and self.share(wish)[1] is not Reason.UNKNOWN_SPACE:
            # At an obstacle, a look must promise more than another step toward it.
            brisk = tuple(part * (UNKNOWN_M_S + slowest_m_s) / wish[0] for part in wish)
            held = min(part.share(brisk) for part in (self.ahead, self.moving, self.drops)) >= 1
        return held and allowed_m_s >= slowest_m_s and not self.blind
