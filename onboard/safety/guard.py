"""Guarded mode's decision: the command nearest the desired one that keeps clear of obstacles and of the unknown."""

import math

import numpy as np

from onboard.safety.barriers import Dynamics, known_space, obstacle_rows
from onboard.safety.frames import to_body
from onboard.safety.odometer import Fix
from onboard.safety.qp import Box, Rows, solve
from onboard.safety.reasons import STOP, Command, Decision, Reason
from onboard.safety.settings import SafetySettings
from onboard.safety.steering import Steering
from onboard.safety.surroundings import Surroundings

FIRST_PERIOD_S = 0.1
MAX_PERIOD_S = 1.0
ROOM_TO_TURN_M = 0.04
"""A long body that walks right up to its barrier could not turn on the spot there."""
TURN_WEIGHT_M2 = 0.1
"""A radian a second counts as much as the speed that it gives a point 0.3 m from the origin."""


class Guard:
    """Keeps only what it has commanded and when. It may be asked at any rate, whatever the frame rate."""

    def __init__(self, settings: SafetySettings) -> None:
        self._settings = settings
        self._steering = Steering(settings) if settings.steering else None
        self._stamp_s: float | None = None
        self._period_s, self._expected_m_s, self._command, self._extra_turn_rad_s = FIRST_PERIOD_S, 0.0, STOP, 0.0

    def decide(self, around: Surroundings, fix: Fix, now_s: float, desired: Command) -> Decision:
        """`fix` is the newest odometry."""
        settings, points = self._settings, around.points
        dynamics = self._dynamics(fix, now_s)
        obstacles_m = to_body(points.worst_m, fix.pose)
        margin_m = settings.tracking_m + settings.drift * np.maximum(fix.walked_m - points.walked_m, 0)
        # Still things stay where odometry puts them, however old the frame. Moving ones have come on since.
        margin_m = margin_m + points.closing_m_s * max(now_s - around.fix.stamp_s, 0)
        if desired[0] and len(settings.discs) > 1:
            margin_m += ROOM_TO_TURN_M
        rows = obstacle_rows(obstacles_m, margin_m, points.closing_m_s, dynamics)
        known = known_space(to_body(around.frontier_m, fix.pose), to_body(around.seen_frontier_m, fix.pose), dynamics)
        if not around.sees_ahead:
            known = Box(known.low, (0.0, known.high[1]))

        extra_turn = self._steering.turn_rad_s(obstacles_m, desired) if self._steering else 0.0
        target = Box.of(settings).clip((desired[0], desired[1] + extra_turn))
        # The answer lies between standing still and the target: the guard never adds motion of its own.
        allowed = known.clip(target)
        box = Box((min(allowed[0], 0), min(allowed[1], 0)), (max(allowed[0], 0), max(allowed[1], 0)))
        command = solve(target, rows, box, settings.max_rows, TURN_WEIGHT_M2)
        if command is None:
            return Decision.stop(Reason.SOLVER_FAILED)
        if command != allowed:
            still = obstacle_rows(obstacles_m, margin_m, 0 * margin_m, dynamics) if points.closing_m_s.any() else rows
            return Decision(command, _obstacle_reason(rows, still, command))
        if allowed != target:
            return Decision(command, Reason.UNKNOWN_SPACE)
        return Decision(command, Reason.STEERING if extra_turn else Reason.CLEAR)

    def sent(self, command: Command, desired: Command, now_s: float) -> None:
        """Notes what finally went to the robot, whoever decided it."""
        self._advance(now_s)
        self._command = command
        self._extra_turn_rad_s = command[1] - desired[1] if command != STOP and math.isfinite(desired[1]) else 0.0

    def _dynamics(self, fix: Fix, now_s: float) -> Dynamics:
        self._advance(now_s)
        speed_m_s = max(fix.speed_m_s, self._expected_m_s, key=abs)
        reaction_s = self._period_s + self._settings.delay_s + max(now_s - fix.stamp_s, 0)
        return Dynamics(speed_m_s, reaction_s, self._settings)

    def _advance(self, now_s: float) -> None:
        elapsed_s = 0.0 if self._stamp_s is None else min(now_s - self._stamp_s, MAX_PERIOD_S)
        self._stamp_s = now_s
        if elapsed_s > 0:
            self._period_s = max(elapsed_s, 0.8 * self._period_s)
            followed = 1 - math.exp(-elapsed_s / max(self._settings.lag_s, 1e-3))
            self._expected_m_s += followed * (self._command[0] - self._expected_m_s)
            if self._steering:
                self._steering.turned(self._extra_turn_rad_s * elapsed_s)


def _obstacle_reason(rows: Rows, if_all_still: Rows, command: Command) -> Reason:
    binds_anyway = if_all_still is rows or np.any(if_all_still.excess(command) > -1e-4)
    return Reason.OBSTACLE if binds_anyway else Reason.MOVING_OBSTACLE
