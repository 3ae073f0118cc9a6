"""Guarded mode's decision: as much of the desired command as keeps clear of obstacles and of the unknown."""

import math
from collections import deque
from functools import cache, partial

import numpy as np

from onboard.safety.barriers import Dynamics, sidestep_limit_m_s
from onboard.safety.frames import to_body
from onboard.safety.glance import Glance, is_sharp
from onboard.safety.halt import HALT_M_S, RESUME_M_S, Halt
from onboard.safety.limits import ALIKE_M_S, Limits
from onboard.safety.limits import ROOM_TO_TURN_M as ROOM_TO_TURN_M
from onboard.safety.odometer import Fix
from onboard.safety.qp import Box, solve
from onboard.safety.reasons import STOP, Command, Decision, Reason, compact, spread
from onboard.safety.settings import SafetySettings
from onboard.safety.skirt import Skirt, is_straight
from onboard.safety.steering import Steering
from onboard.safety.surroundings import Surroundings
from onboard.safety.way import WAY_M, View, Way

FIRST_PERIOD_S = 0.1
MAX_PERIOD_S = 1.0
KEPT_TICKS = 64
TURN_WEIGHT_M2 = 0.1
"""A radian a second counts as much as the speed that it gives a point 0.3 m from the origin."""
GRAZED = Reason.OBSTACLE, Reason.UNKNOWN_SPACE
"""What a round body may skirt. At an edge, or beside what moves, it waits."""
MAY_PIVOT = Reason.CLEAR, Reason.NO_STEREO
"""A view with nothing in it to match is mended by turning. A faulty camera is not."""


class Guard:
    """Keeps only what it has commanded and when. It may be asked at any rate, whatever the frame rate."""

    def __init__(self, settings: SafetySettings, half_view_rad: float = 0.6, eye_m: float = 0.0) -> None:
        """`eye_m` is how far the cameras are ahead of the origin."""
        self._settings, self._view = settings, View(half_view_rad, eye_m)
        self._steering = Steering(settings) if settings.steering else None
        self._way, self._glance = Way(settings, self._view), Glance(settings, self._view)
        self._skirt = Skirt(settings, settings.min_speed_m_s + HALT_M_S, self._way.long)
        self._stamp_s: float | None = None
        self._period_s, self._expected, self._command, self._extra_turn_rad_s = FIRST_PERIOD_S, np.zeros(3), STOP, 0.0
        self._halt, self._glancing = Halt(settings.min_speed_m_s), False
        self._travel: deque[tuple[float, ...]] = deque([(-math.inf, 0.0, 0.0, 0.0)], maxlen=KEPT_TICKS)

    def decide(
        self, around: Surroundings, fix: Fix, now_s: float, desired: Command, blind: Reason = Reason.CLEAR
    ) -> Decision:
        """`fix` is the newest odometry. While `blind` gives a reason, the robot may only turn and back away."""
        settings, dynamics = self._settings, self._dynamics(fix, now_s)
        limits_of = cache(partial(Limits.of, around, fix, now_s, desired, dynamics, self._view, blind))
        limits = limits_of(on_course=not (self._steering or self._glancing))
        if not limits.finite:
            return Decision.stop(Reason.SOLVER_FAILED)
        extra_turn = (
            self._steering.turn_rad_s(to_body(around.points.worst_m, fix.pose), desired) if self._steering else 0.0
        )
        asked = Box.of(settings).shrink((*desired[:-1], desired[-1] + extra_turn))
        wish = self._known_sideways(asked, around, fix, dynamics)
        if not self._glancing and self._grazes(wish, around, limits, fix, Reason.OBSTACLE):  # Quicker than a look.
            limits = limits_of(on_course=False)
            self._skirt.begin(limits, fix.pose, now_s, wish)
        elif not self._glancing and self._brushes(wish, around, limits, fix):
            self._skirt.begin(limits_of(on_course=False), fix.pose, now_s, wish)
        look = self._look(wish, around, limits, fix, now_s)
        held = look is None and self._skirting(wish, around, limits, fix)
        if (look is not None or held or self._skirt.active) and not self._glancing:
            limits = limits_of(on_course=False)
        past = self._skirt.command(limits, fix.pose, now_s, wish, held, float(self._expected[2]))
        self._glancing = look is not None or past is not None
        if past is not None:
            return Decision(past, Reason.GLANCING if past != STOP else limits.share(wish)[1] or Reason.UNKNOWN_SPACE)
        if look is not None:
            return self._looking(look, wish, around, limits, fix)
        long_and_limited = self._way.long and limits.share(wish)[0] < 1
        long_and_barred = long_and_limited and self._way.barred(around.points.worst_m, fix.pose, wish)
        command, reason = self._along(wish, limits, long_and_barred)
        if command == STOP and reason and blind in MAY_PIVOT and self._may_look(wish) and is_sharp(wish):
            command = self._pivot(wish[-1], limits_of(on_course=False))
        if self._steering and reason and not blind and len(wish) == 2:  # Steering is free to leave the operator's arc.
            box = Box((min(wish[0], 0), min(wish[1], 0)), (max(wish[0], 0), max(wish[1], 0)))
            command = solve(wish, limits.rows, box, self._settings.max_rows, TURN_WEIGHT_M2) or STOP
            command = command[0] * (abs(command[0]) >= self._settings.min_speed_m_s), command[1]
        reason = reason or (Reason.UNKNOWN_SPACE if wish != asked else Reason.CLEAR)
        return Decision(command, reason or (Reason.STEERING if extra_turn else Reason.CLEAR))

    def sent(self, command: Command, desired: Command, now_s: float) -> None:
        """Notes what finally went to the robot, whoever decided it."""
        self._advance(now_s)
        self._command = command
        steered = command != STOP and math.isfinite(desired[-1]) and not self._glancing
        self._extra_turn_rad_s = command[-1] - desired[-1] if steered else 0.0

    def travel(self, stamp_s: float) -> np.ndarray:
        """How far forward, leftward and round the commands should have taken the robot, in all, by this time."""
        history, at_s = list(self._travel), stamp_s - self._settings.delay_s  # Another thread may be adding to it.
        later = next((i for i in range(len(history) - 1, 0, -1) if history[i - 1][0] <= at_s), 0)
        before, after = history[max(later - 1, 0)], history[later]
        share = min((at_s - before[0]) / (after[0] - before[0]), 1) if math.isfinite(before[0]) and later else 1
        return np.array([start + share * (end - start) for start, end in zip(before[1:], after[1:], strict=True)])

    def _known_sideways(self, wish: Command, around: Surroundings, fix: Fix, dynamics: Dynamics) -> Command:
        """Only the sidestep is cut, since walking forward is how the sides come to be known."""
        speed, side, turn = spread(wish)
        if not side:
            return wish
        most_m_s = sidestep_limit_m_s(to_body(around.seen_frontier_m, fix.pose), side, dynamics)
        most_m_s *= most_m_s >= min(abs(side), self._settings.min_speed_m_s + HALT_M_S)
        return compact((speed, math.copysign(min(abs(side), most_m_s), side), turn))

    def _along(self, wish: Command, limits: Limits, long_and_barred: bool = False) -> tuple[Command, Reason]:
        """The wish, slowed along its own arc. What is too slow for the robot to follow cleanly becomes a stop."""
        share, reason = limits.share(wish)
        if share >= 1:
            self._halt.release()
            return wish, Reason.CLEAR
        if speed_m_s := math.hypot(*wish[:-1]):
            too_slow = self._halt.holds(share * speed_m_s, self._period_s, long_and_barred)
        else:
            too_slow = share * abs(wish[-1]) < self._settings.min_turn_rad_s
        return STOP if too_slow else tuple(share * part for part in wish), reason

    def _pivot(self, turn_rad_s: float, limits: Limits) -> Command:
        """A sharp arc is little more than a turn on the spot. If its first step is barred, the turn goes on alone."""
        turn_rad_s *= limits.share((0.0, turn_rad_s))[0]
        return (0.0, turn_rad_s) if abs(turn_rad_s) >= self._settings.min_turn_rad_s and turn_rad_s else STOP

    def _may_look(self, wish: Command) -> bool:
        return wish[0] > 0 and self._settings.glance and self._settings.max_turn_rad_s > 0

    def _look(self, wish: Command, around: Surroundings, limits: Limits, fix: Fix, now_s: float) -> Command | None:
        """The glance's command, if one is under way or is due."""
        if not self._may_look(wish):
            self._glance.cancel()
            return None
        if self._skirt.active:
            return None
        arc = wish[0], wish[-1]
        turning = limits.unseen_m, fix.pose, float(self._expected[2]), now_s, arc
        if (look := self._glance.command(*turning)) is not None:
            return look
        if is_sharp(wish) and limits.share(wish)[1] is Reason.OBSTACLE:  # The turn goes on, and a look would undo it.
            return None
        # From rest, the operator gets a first step, unless that would cost a long body its room to turn.
        under_way = (self._command[0] > 0 or self._way.long) and not self._glancing
        early = under_way and wish[0] > RESUME_M_S and not limits.blind and self._glance.due(around, fix.pose, arc)
        if not (early or limits.worth_a_look(wish, self._settings.min_speed_m_s)):
            return None
        walk_m_s = wish[0] * limits.share(wish)[0] * (self._command[0] > 0)  # One that has halted may not set off.
        if self._glance.is_slower(limits.unseen_m, fix.pose, arc, walk_m_s):
            return None
        self._glance.begin(limits.unseen_m, fix.pose, now_s, arc)
        return self._glance.command(*turning)

    def _looking(self, look: Command, wish: Command, around: Surroundings, limits: Limits, fix: Fix) -> Decision:
        """As much of the glance's command as the limits allow."""
        slowest_m_s = self._settings.min_speed_m_s
        crowded = self._glance.crowded(around.points.worst_m, fix.pose, (wish[0], wish[-1]))
        speed = 0.0 if crowded else look[0] * limits.share(look)[0]
        command, reason = self._along((speed * (speed >= slowest_m_s), look[1]), limits)
        if back_m_s := self._glance.back_m_s(fix.pose, float(self._expected[0])):
            back_m_s *= limits.share((-back_m_s, 0.0))[0]
            share = limits.share((-back_m_s, look[1]))[0]
            if share * back_m_s > slowest_m_s and abs(share * look[1]) >= abs(command[1]):
                command = -share * back_m_s, share * look[1]
        self._glance.allowed(command[-1])
        return Decision(command, Reason.GLANCING if command != STOP else reason)

    def _skirting(self, wish: Command, around: Surroundings, limits: Limits, fix: Fix) -> bool:
        """Whether a long body is held by what it cannot see, or a round one by what it only grazes."""
        if not self._may_skirt(wish, limits):
            self._skirt.cancel()
            return False
        if self._way.long:
            slowest_m_s = self._settings.min_speed_m_s
            return limits.worth_a_look(wish, slowest_m_s) and self._way.hemmed_in(limits.unseen_m, fix.pose)
        return self._grazes(wish, around, limits, fix, *(GRAZED if not self._command[0] else (Reason.OBSTACLE,)))

    def _may_skirt(self, wish: Command, limits: Limits) -> bool:
        return self._may_look(wish) and not limits.blind and (self._way.long or not self._steering)

    def _grazes(self, wish: Command, around: Surroundings, limits: Limits, fix: Fix, *causes: Reason) -> bool:
        """Whether a round body is held to a creep by one of these causes, though its footprint would get past."""
        share, reason = limits.share(wish)
        held = share < 0.5 and share * wish[0] < self._settings.min_speed_m_s + ALIKE_M_S and reason in causes
        return held and self._would_pass(wish, around, limits, fix, WAY_M / 2)

    def _brushes(self, wish: Command, around: Surroundings, limits: Limits, fix: Fix) -> bool:
        """Whether an obstacle that it would pass has begun to slow a round body's straight walk."""
        slowed = is_straight(wish) and limits.share(wish)[1] is Reason.OBSTACLE
        return slowed and self._would_pass(wish, around, limits, fix, WAY_M)

    def _would_pass(self, wish: Command, around: Surroundings, limits: Limits, fix: Fix, way_m: float) -> bool:
        if self._way.long or not self._may_skirt(wish, limits):
            return False
        return not self._way.barred(np.hstack([around.frontier_m, around.points.worst_m]), fix.pose, wish, way_m)

    def _dynamics(self, fix: Fix, now_s: float) -> Dynamics:
        self._advance(now_s)
        speed_m_s, sideways_m_s, turn_rad_s = self._expected.tolist()
        if fix.speed_m_s * speed_m_s >= 0 or abs(speed_m_s) < RESUME_M_S:  # Odometry may have the wrong sign.
            speed_m_s = max(fix.speed_m_s, speed_m_s, key=abs)
        reaction_s = self._period_s + self._settings.delay_s + max(now_s - fix.stamp_s, 0)
        return Dynamics(speed_m_s, reaction_s, self._settings, turn_rad_s, sideways_m_s)

    def _advance(self, now_s: float) -> None:
        elapsed_s = 0.0 if self._stamp_s is None else min(now_s - self._stamp_s, MAX_PERIOD_S)
        self._stamp_s = now_s
        if elapsed_s > 0:
            self._period_s = max(elapsed_s, 0.8 * self._period_s)
            followed = 1 - math.exp(-elapsed_s / max(self._settings.lag_s, 1e-3))
            change = followed * (spread(self._command) - self._expected)
            self._travel.append((now_s, *(self._travel[-1][1:] + (self._expected + change / 2) * elapsed_s).tolist()))
            self._expected += change
            if self._steering:
                self._steering.turned(self._extra_turn_rad_s * elapsed_s)
