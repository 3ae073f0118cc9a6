"""A brief turn on the spot to look at unseen space, and back to the operator's heading."""

import math
from dataclasses import dataclass

import numpy as np

from onboard.safety.frames import Pose, to_body, wrap
from onboard.safety.reasons import Command
from onboard.safety.settings import SafetySettings

WAY_M, BERTH = 0.8, 1.5
"""A glance tries to clear this much of the operator's arc, to this many radii on each side."""
BLOCKING_BERTH = 1.1
"""What is within this many radii of the arc would stop the robot."""
IN_VIEW_SHARE = 0.8
"""Of the half view. Stereo is blind in a strip at the border, and a look needs a frame or two."""
MOST_RAD, MOST_S = 1.6, 2.0
"""Of the turn out. The turn back gets twice the time."""
HOME_RAD, WALK_ON_RAD = 0.04, 1.0
"""The glance ends this near the operator's heading. The robot gathers speed from the second."""
SURE_COAST = 0.7
"""The share of the coasting that is counted on, since `lag_s` is set on the large side."""
SHARP_M = 0.5
"""An arc of a smaller radius is little more than a turn on the spot."""
TRIES, HEADWAY_M = 3, 0.1
"""It gives up after so many glances that gained less than this."""
OFF_MIDDLE_M = 0.05
"""How far to the side of the robot's middle a camera may be."""


@dataclass(frozen=True)
class View:
    half_rad: float
    eye_m: float
    """How far the cameras are ahead of the origin."""

    def turns_rad(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """How far the robot must turn on the spot to have each point well in view. Zero if it is."""
        y, in_view_rad = y + np.copysign(OFF_MIDDLE_M, y), IN_VIEW_SHARE * self.half_rad
        parallax_rad = np.arcsin((self.eye_m * math.sin(in_view_rad) / np.hypot(x, y)).clip(-1, 1))
        return np.copysign(np.maximum(np.abs(np.arctan2(y, x)) + parallax_rad - in_view_rad, 0), y)


@dataclass
class _Turn:
    home: Pose
    wish: Command
    side: float
    began_s: float
    last: tuple[float, Pose]
    """The time and pose of the last command."""
    met_rad: float = 0.0
    returning: bool = False
    second: bool = False


class Glance:
    """It only proposes commands. The guard holds them to the same barriers as the operator's."""

    def __init__(self, settings: SafetySettings, view: View) -> None:
        self._settings, self._view = settings, view
        self._turn: _Turn | None = None
        self._tries, self._tried_at = 0, (math.inf, math.inf)
        self._ended = -math.inf, 0.0
        """When the last glance ended, and the heading that it was coasting to."""

    def cancel(self) -> None:
        """The operator has let go, or wants something else than to walk forward."""
        self._turn, self._tries = None, 0

    def begin(self, frontier_m: np.ndarray, pose: Pose, now_s: float, wish: Command) -> None:
        """Does nothing if what blocks the way is in view already, or looking has not helped here."""
        if math.dist(pose[:2], self._tried_at) > HEADWAY_M:
            self._tries = 0
        turns = self._unseen_rad(frontier_m, pose, wish)
        aside = turns[turns != 0]
        if aside.size and self._tries < TRIES:
            ended_s, heading_rad = self._ended
            home = (*pose[:2], heading_rad) if 0 <= now_s - ended_s < self._settings.lag_s else pose
            self._turn = _Turn(home, wish, math.copysign(1, aside[0]), now_s, (now_s, pose))
            self._tries, self._tried_at = self._tries + 1, pose[:2]

    def command(
        self, frontier_m: np.ndarray, pose: Pose, turn_rad_s: float, now_s: float, wish: Command
    ) -> Command | None:
        """None unless a glance is under way. `turn_rad_s` is how fast the robot is thought to be turning."""
        if (turn := self._turn) is None:
            return None
        settings, elapsed_s = self._settings, now_s - turn.began_s
        out_rad, coast_rad = turn.side * wrap(pose[2] - turn.home[2]), turn.side * turn_rad_s * settings.lag_s
        # The operator's heading comes to meet the glance: along an arc, or at once if that is nearly on the spot.
        toward_rad_s, sharp = max(turn.side * wish[1], 0), wish[0] < SHARP_M * abs(wish[1])
        followed_s = max(now_s - turn.last[0], 0) if sharp else math.dist(pose[:2], turn.last[1][:2]) / wish[0]
        turn.met_rad, turn.last = turn.met_rad + toward_rad_s * followed_s, (now_s, pose)
        home = *pose[:2], turn.home[2]
        if not turn.returning:
            turns = turn.side * self._unseen_rad(frontier_m, home, turn.wish)
            wanted_rad = min(turns.max(initial=0), MOST_RAD)
            turn.returning = out_rad + SURE_COAST * coast_rad >= wanted_rad or elapsed_s > MOST_S
            if not turn.returning:
                return 0.0, turn.side * settings.max_turn_rad_s
        if not turn.second and (turn.side * self._unseen_rad(frontier_m, home, turn.wish, BLOCKING_BERTH) < 0).any():
            # The other side blocks the way too, so the turn back carries on to there.
            self._turn = _Turn(turn.home, turn.wish, -turn.side, now_s, turn.last, second=True)
            return 0.0, -turn.side * settings.max_turn_rad_s
        left_rad = out_rad - turn.met_rad
        ends_rad = left_rad + SURE_COAST * coast_rad
        if ends_rad < HOME_RAD + sharp * toward_rad_s * settings.lag_s or not 0 <= elapsed_s <= 3 * MOST_S:
            self._turn, self._ended = None, (now_s, turn.home[2] + turn.side * turn.met_rad)
            return None
        rate = min(max(ends_rad / (settings.delay_s + 0.05), settings.min_turn_rad_s), settings.max_turn_rad_s)
        return wish[0] * max(1 - max(left_rad, ends_rad) / WALK_ON_RAD, 0), -turn.side * rate

    def _unseen_rad(self, frontier_m: np.ndarray, pose: Pose, wish: Command, berth: float = BERTH) -> np.ndarray:
        """The turn that shows each unseen point that the wished arc would touch, in the order of touching them."""
        x, y = to_body(frontier_m, pose)
        nose_m, radius_m = (max(getattr(d, name) for d in self._settings.discs) for name in ("forward_m", "radius_m"))
        near = (x > 0) & (np.hypot(x, y) < WAY_M + nose_m + 2 * radius_m)
        x, y, steps_m = x[near], y[near], np.linspace(0, WAY_M, 11)
        heading = np.clip(steps_m * wish[1] / wish[0], -MOST_RAD, MOST_RAD)
        directions = np.array([np.cos(heading), np.sin(heading)])
        way = (directions.cumsum(axis=1) - directions) * steps_m[1] + nose_m * directions
        touched = np.hypot(x[:, None] - way[0], y[:, None] - way[1]) < berth * radius_m
        order = np.argsort(touched.argmax(axis=1), kind="stable")
        return self._view.turns_rad(x, y)[order[touched.any(axis=1)[order]]]
