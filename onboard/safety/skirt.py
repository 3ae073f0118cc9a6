"""The way past what holds the robot at its flank."""

import math
from itertools import product

import numpy as np

from onboard.safety.frames import Pose, to_body, wrap
from onboard.safety.glance import BERTH_M, STEERED_RAD_S, SURE_COAST
from onboard.safety.halt import RESUME_M_S
from onboard.safety.limits import Limits
from onboard.safety.qp import Box, Rows, solve
from onboard.safety.reasons import STOP, Command
from onboard.safety.settings import SafetySettings
from onboard.safety.way import WAY_M

MOST_RAD, MOST_S = 0.8, 4.0
"""The most that it leaves the operator's heading, and for how long. The turn back gets as long again."""
HOME_RAD, HOME_S = 0.05, 0.3
"""It ends this near the operator's heading, to which it turns back with this time constant."""
BERTH_S = 0.5
"""The time constant with which the nose is steered to its berth: over `lag_s`, so that it does not swing past."""
TURN_WEIGHT_M2 = 0.02
"""Small, so that the QP turns sooner than it slows."""
AIMS_RAD = sorted(np.linspace(-0.6, 0.6, 13).tolist(), key=abs)
"""The headings that a round body tries, from the operator's. At the widest, it clears 6 cm of its flank."""
LEANS_RAD, LEAN_COST_M = np.arange(-8, 9) / 40, 0.15
"""Those that it tries while still under way, and the room that a radian must gain. What is nearly abeam gains less."""
CREEP_M_S, CREEP_RAD_S = 0.04, 0.15
"""Legs that are kept slower than both do not step, and then lurch."""
HEADWAY_M = 0.1
"""It does not begin again until the robot has gained this much."""


def is_straight(wish: Command) -> bool:
    return abs(wish[-1]) < STEERED_RAD_S


class Skirt:
    """A long body's nose is steered along the unknown, with room to turn. A round body turns just enough to clear what
    it grazes. Then each turns back to the operator's heading."""

    def __init__(self, settings: SafetySettings, least_m_s: float, long: bool = True) -> None:
        """It walks no slower than `least_m_s`."""
        self._settings, self._least_m_s, self._long = settings, least_m_s, long
        self._pose: Pose | None = None
        """At the last command, while it is under way."""
        self._began_s, self._off_rad, self._tried_at = 0.0, 0.0, (math.inf, math.inf)
        self._wished_rad_s = 0.0

    @property
    def active(self) -> bool:
        return self._pose is not None

    def cancel(self) -> None:
        self._pose, self._off_rad, self._tried_at = None, 0.0, (math.inf, math.inf)

    def begin(self, limits: Limits, pose: Pose, now_s: float, wish: Command) -> bool:
        """Returns whether another heading would help. It does not begin unless so, nor twice in one place."""
        helps = self._long or self._aim_rad(limits, pose, wish) != 0
        if helps and not self._pose and math.dist(pose[:2], self._tried_at) > HEADWAY_M:
            # What the last one could not turn back still counts, unless the operator has steered since.
            self._off_rad *= abs(wish[-1] - self._wished_rad_s) < STEERED_RAD_S
            self._pose, self._began_s, self._tried_at = pose, now_s, pose[:2]
        return helps

    def command(
        self, limits: Limits, pose: Pose, now_s: float, wish: Command, held: bool, turn_rad_s: float = 0.0
    ) -> Command | None:
        """None unless it is under way, or `held` starts it. The command meets the limits. `turn_rad_s` is how fast the
        robot is thought to be turning."""
        held = held and self.begin(limits, pose, now_s, wish)
        if not self._pose:
            return None
        off_rad = self._off_rad + wrap(pose[2] - self._pose[2])
        if wish[-1] * off_rad > 0:  # The operator's arc comes to meet it.
            met_rad = abs(wish[-1]) / wish[0] * math.dist(pose[:2], self._pose[:2])
            off_rad = math.copysign(max(abs(off_rad) - met_rad, 0), off_rad)
        home = abs(off_rad) < HOME_RAD or off_rad * self._off_rad < 0
        self._pose, self._off_rad, self._wished_rad_s, settings = pose, off_rad, wish[-1], self._settings
        aim_rad = 0.0 if self._long else self._aim_rad(limits, pose, wish)
        if (home and not (held or aim_rad)) or not 0 <= now_s - self._began_s < 2 * MOST_S:
            self._pose = None
            return None
        most, out, rows = settings.max_turn_rad_s, now_s - self._began_s < MOST_S, limits.rows
        if not self._long:
            return self._toward(rows, wish[0], aim_rad * out - off_rad, turn_rad_s)
        low, high = (max(-most, min(most, (side * MOST_RAD * out - off_rad) / HOME_S)) for side in (-1, 1))
        box = Box((0.0, min(low, 0)), (wish[0], max(high, 0)))
        wanted = wish[0], max(-most, min(most, wish[-1] - off_rad / HOME_S))
        berth = self._berth(to_body(limits.unseen_m, pose))
        wanted = wish[0], (solve(wanted, berth, box, settings.max_rows, TURN_WEIGHT_M2) or wanted)[1]
        return self._followed(rows, *(solve(wanted, rows, box, settings.max_rows, TURN_WEIGHT_M2) or STOP))

    def _toward(self, rows: Rows, wished_m_s: float, left_rad: float, turn_rad_s: float) -> Command:
        """A round body walks on as it turns. If it cannot, it turns briskly, so as not to stall short of its aim."""
        speed, most = wished_m_s * rows.share((wished_m_s, 0.0)), self._settings.max_turn_rad_s
        if speed < max(CREEP_M_S, self._least_m_s):
            turn = math.copysign(max(abs(left_rad) / HOME_S, CREEP_RAD_S, self._settings.min_turn_rad_s), left_rad)
        else:
            turn = (left_rad - SURE_COAST * turn_rad_s * self._settings.lag_s) / HOME_S
        turn = max(-most, min(most, turn))
        share = rows.share((speed, turn))
        return self._followed(rows, speed * share, turn * share)

    def _followed(self, rows: Rows, speed: float, turn: float) -> Command:
        """Without what is too slow for the robot to follow. The turn alone may not meet the rows."""
        if speed < CREEP_M_S and abs(turn) < CREEP_RAD_S:
            return STOP
        if speed < self._least_m_s:
            turn *= rows.share((0.0, turn))
            return 0.0, turn * (abs(turn) >= self._settings.min_turn_rad_s)
        return speed, turn

    def _aim_rad(self, limits: Limits, pose: Pose, wish: Command) -> float:
        """The heading nearest the operator's on which a round body could walk, or else just set off. If that is their
        own, and they walk straight, it leans."""
        for spare_m_s, aim_rad in product((2 * RESUME_M_S, RESUME_M_S), AIMS_RAD):
            speed, turn_rad = min(wish[0], self._least_m_s + spare_m_s), aim_rad - self._off_rad
            if limits.rows.share((speed * math.cos(turn_rad), speed * math.sin(turn_rad), 0.0)) >= 1:
                return aim_rad or is_straight(wish) * self._lean_rad(to_body(limits.unseen_m, pose))
        return 0.0

    def _lean_rad(self, points_m: np.ndarray) -> float:
        """The heading that passes these points most widely, up to a berth, for what it costs."""
        x, y = points_m[:, (points_m[0] > 0) & (points_m[0] < WAY_M)]
        beside_m = np.abs(y - x * (LEANS_RAD[:, None] - self._off_rad))
        passes_m = beside_m.min(axis=1, initial=self._settings.nose.radius_m + BERTH_M)
        return float(LEANS_RAD[np.argmax(passes_m - LEAN_COST_M * np.abs(LEANS_RAD))])

    def _berth(self, points_m: np.ndarray) -> Rows:
        """Rows that keep what is ahead of the nose as far off as the nose swings. They steer, and bar nothing."""
        nose = self._settings.nose
        x, y = points_m[:, points_m[0] > nose.forward_m] - [[nose.forward_m], [0]]
        distance_m = np.hypot(x, y)
        spare_m = distance_m - nose.radius_m - nose.forward_m
        return Rows(x / distance_m, nose.forward_m * y / distance_m, spare_m / BERTH_S)
