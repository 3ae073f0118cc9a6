"""Whether the odometry lies. Each step has three witnesses: the odometry, the commands and the cameras.

The middle one is believed. So a robot that is pushed or held back outvotes its commands, and one whose view is filled
by a person outvotes its cameras. Only slipping feet fool two witnesses, and only the sight of the floor shows that.
All steps are forward and leftward in metres, and a turn in radians.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

import numpy as np

from onboard.safety.qp import Box
from onboard.safety.settings import SafetySettings

AS_METRES = np.array([1.0, 1.0, 1 / 3])
"""A turn counts as the way that it takes a point on the barrier."""
NOISE_M_S = 0.02
"""The witnesses may differ by this at rest."""
REST_S, TRIAL_S = 1.5, 0.7
"""Odometry cannot prove itself at rest. So after each rest, the robot may take a slow step."""
TRIAL_M_S, TRIAL_RAD_S = 0.1, 0.3
PROOF_M = 0.03
"""The odometry is believed again once it has been right over this much."""
SHORT_SHARE, SHORT_M = 0.3, 0.01
"""A sound robot may be slower than its command by this share, and a stride may put it this far behind that."""
JITTER_SHARE, JITTER_STEPS = 0.2, 4
"""Cameras that hold the floor differ from step to step by less than this share of one, over this many."""
FORWARD = np.array([1.0, 0.0, 0.0])


@dataclass(frozen=True)
class Sighting:
    step: np.ndarray
    on_floor: bool


class _Doubt:
    """Page's cumulative sum of what the odometry misses, beyond a share of the motion."""

    def __init__(self, share: float, limit_m: float) -> None:
        self._share, self._limit_m = share, limit_m
        self.forget()

    def forget(self) -> None:
        self._sum_m, self._missed, self._lent_m = np.zeros(3), np.zeros(3), 0.0

    def add(self, reported: np.ndarray, believed: np.ndarray, elapsed_s: float) -> np.ndarray | None:
        """Once the sum passes its limit: all that was missed since it left zero."""
        motion_m = _longer_m(reported, believed)
        sum_m = self._sum_m + (believed - reported) * AS_METRES
        size_m = math.hypot(*sum_m)
        left_m = max(size_m - self._share * motion_m - NOISE_M_S * elapsed_s, 0)
        self._sum_m, self._missed = (
            sum_m * (left_m and left_m / size_m),
            (self._missed + believed - reported) * (left_m > 0),
        )
        self._lent_m *= left_m > 0
        return self._missed - self._lent_m * FORWARD if left_m > self._limit_m else None

    def lend(self) -> np.ndarray:
        """At half the limit the map already takes the way that was missed, since the robot may be near a barrier."""
        more_m = max(self._missed[0] - self._lent_m, 0) * (self._sum_m[0] > self._limit_m / 2)
        self._lent_m += more_m
        return more_m * FORWARD


class _Shortfall:
    """With nothing to track there are two witnesses, and the map takes the one that leads farther into things."""

    def __init__(self, settings: SafetySettings) -> None:
        self._late_s, self._speed_m_s = settings.lag_s + settings.delay_s, 0.0
        self._behind_m = self._owed_m = 0.0

    def brisk_m(self, expected_m: float, elapsed_s: float) -> float:
        """The expected step is that of the laziest robot. A brisk one has already slowed, or sped up, to this."""
        before_m_s, self._speed_m_s = self._speed_m_s, expected_m / elapsed_s
        return max(expected_m + self._late_s * (self._speed_m_s - before_m_s), 0)

    def add(self, reported_m: float, expected_m: float, least_m: float) -> np.ndarray:
        """Once no sound robot could have gone so little: the way that was missed, until the odometry keeps up."""
        if reported_m >= (1 - SHORT_SHARE) * expected_m or expected_m <= 0:
            self.settle()
            return np.zeros(3)
        self._behind_m += max((1 - SHORT_SHARE) * least_m - max(reported_m, -expected_m), 0)
        self._owed_m += expected_m - max(reported_m, -expected_m)
        paid_m = self._owed_m * (self._behind_m > SHORT_M)
        self._owed_m -= paid_m
        return paid_m * FORWARD

    def settle(self) -> np.ndarray:
        """Starts afresh, and returns what the map had not yet been given."""
        owed_m, self._owed_m, self._behind_m = self._owed_m, 0.0, 0.0
        return owed_m * FORWARD


class OdometryCheck:
    def __init__(self, settings: SafetySettings) -> None:
        speed_m_s, turn_rad_s = settings.min_speed_m_s + TRIAL_M_S, settings.min_turn_rad_s + TRIAL_RAD_S
        self._trial = Box((-speed_m_s, -turn_rad_s), (speed_m_s, turn_rad_s), speed_m_s)
        # The fewer the witnesses, the more they must show.
        self._outvoted, self._slipping, self._unseen = _Doubt(0.2, 0.02), _Doubt(0.5, 0.08), _Doubt(0.5, 0.15)
        self._shortfall = _Shortfall(settings)
        self._surprises_m: deque[np.ndarray] = deque(maxlen=JITTER_STEPS)
        self._reset(None)

    def allows(self, now_s: float) -> Box | None:
        """None while the odometry is believed."""
        if self._wrong_s is None:
            return None
        return self._trial if (now_s - self._wrong_s) % (REST_S + TRIAL_S) > REST_S else Box((0.0, 0.0), (0.0, 0.0))

    def update(
        self, reported: np.ndarray, expected: np.ndarray, seen: Sighting | None, now_s: float, elapsed_s: float
    ) -> np.ndarray:
        """Returns what must be added to the reported step to keep the map true."""
        brisk_m, mend = self._shortfall.brisk_m(expected[0], elapsed_s), np.zeros(3)
        # A thing that slides past can carry the floor's corners along. Feet slip aside by no more than they step.
        step_m = _longer_m(reported, expected)
        passing = step_m < NOISE_M_S * elapsed_s or (seen is not None and abs(seen.step[1] - reported[1]) > step_m)
        if seen is not None and (not self._steady(seen.step, expected) or passing):
            seen = replace(seen, on_floor=False)
            self._slipping.forget()
        if self._wrong_s is not None:
            return self._on_trial(reported, expected, brisk_m, seen, elapsed_s)
        if seen is None:
            # Only odometry that falls short of a walk is doubted. That is the kind that leads into things.
            believed = np.array([expected[0] if reported[0] < expected[0] > 0 else reported[0], *reported[1:]])
            mend = self._shortfall.add(reported[0], expected[0], min(brisk_m, expected[0]))
            if self._unseen.add(reported, believed, elapsed_s) is None:
                return mend
        else:
            self._unseen.forget()
            if abs(seen.step[0] - reported[0]) < abs(seen.step[0] - expected[0]):
                self._shortfall.settle()  # The cameras side with the odometry, so nothing is owed.
            # A robot may set off briskly. It gets no such credit for stopping, since that would hide stuck odometry.
            ahead_m = max(min(reported[0], brisk_m) - expected[0], 0) * (expected[0] > 0)
            missed = self._outvoted.add(reported, _middle(reported, expected + ahead_m * FORWARD, seen.step), elapsed_s)
            if missed is None and seen.on_floor:
                missed = self._slipping.add(reported, seen.step, elapsed_s)
                missed = None if missed is None else _onward(missed, expected)
            if missed is None:
                return self._outvoted.lend()
            mend = missed
        self._reset(now_s)
        return mend + self._shortfall.settle()

    def _steady(self, seen: np.ndarray, expected: np.ndarray) -> bool:
        """At a creep, on a faint floor or along one straight edge, the cameras contradict themselves. Then they must
        not outvote two witnesses."""
        self._surprises_m.append((seen - expected)[:2])
        jumps_m = [math.dist(*pair) for pair in pairwise(self._surprises_m)]
        return not jumps_m or median(jumps_m) <= JITTER_SHARE * max(math.hypot(*step[:2]) for step in (seen, expected))

    def _on_trial(
        self, reported: np.ndarray, expected: np.ndarray, brisk_m: float, seen: Sighting | None, elapsed_s: float
    ) -> np.ndarray:
        # A trial is too short for the cameras alone to fail it. If the feet still slip, the next walk shows that.
        self._proof_m *= math.hypot(*expected * AS_METRES) > NOISE_M_S * elapsed_s  # Each trial starts afresh.
        if seen is not None:
            # Most of a trial is its start, where the laziest robot goes no farther than short odometry says.
            expected = np.array([median([expected[0], brisk_m, seen.step[0]]), *expected[1:]])
        sighted = expected if seen is None else seen.step
        # A creep's step is no larger than the cameras' noise, so it is the sums that vote.
        self._proof_m += np.array([reported, expected, sighted]) * AS_METRES
        counted_m, commanded_m, sighted_m = self._proof_m
        moved_m = _middle(counted_m, commanded_m, sighted_m)
        length_m, missed_m = math.hypot(*moved_m), math.dist(moved_m, counted_m)
        if max(length_m, missed_m) >= PROOF_M:
            self._reset(None if missed_m < length_m / 3 else self._wrong_s)
        believed = _middle(reported, expected, sighted)
        # The cameras count a creep short, and trials add up. So once they side with the commands, the map takes those.
        if math.dist(sighted_m, commanded_m) < math.dist(sighted_m, counted_m):
            believed = believed + _onward(expected - believed, expected)
        more = _onward(seen.step - believed, expected) if seen and seen.on_floor else 0
        return believed + more - reported

    def _reset(self, wrong_s: float | None) -> None:
        self._wrong_s, self._proof_m = wrong_s, np.zeros((3, 3))
        for doubt in (self._outvoted, self._slipping, self._unseen):
            doubt.forget()


def _onward(mend: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """A repeating floor can fool the cameras, so their word alone never takes back a way that the robot has gone."""
    return np.where(mend * expected * (1, 1, 0) < 0, 0, mend)


def _longer_m(a: np.ndarray, b: np.ndarray) -> float:
    return max(math.hypot(*step * AS_METRES) for step in (a, b))


def _middle(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
