"""A brief turn to look at unseen space, and back to the operator's heading."""

import math
from dataclasses import dataclass

import numpy as np

from onboard.safety.frames import Pose, relative, wrap
from onboard.safety.reasons import Command
from onboard.safety.settings import SafetySettings
from onboard.safety.surroundings import Surroundings
from onboard.safety.way import MOST_RAD, WAY_M, View, Way

BLOCKING_M, BERTH_M = 0.035, 0.1
"""Beside the footprint: what is nearer the way than the first would stop the robot. A glance clears the second,
and room for a long body to turn again."""
MOST_S = 2.0
"""Of the turn out. The turn back gets twice the time."""
HOME_RAD = 0.04
"""The glance ends this near the operator's heading."""
STANDING_RAD, LONG_STANDING_RAD = 1.4, 1.0
"""The robot walks on during a glance, at full speed until a radian short of this far off the operator's heading. A long
body walks only on the turn back: on the way out it would lose the room to turn."""
STRAY_M = 0.15
"""Walking on takes the robot up to this far off the operator's arc, toward what it looks at."""
SURE_COAST = 0.7
"""The share of the coasting that is counted on, since `lag_s` is set on the large side."""
ROOM_RAD, KEPT_RAD = 0.4, 0.15
"""A long body glances only if it has the first to turn in, and leaves the second. Pressed against unknown space with
nose and tail, it could neither turn nor walk."""
HELD_SHARE = 0.3
"""Of the fastest turn. Once the barriers allow a long body less, it only creeps up to them, and sees little more."""
SHARP_M = 0.5
"""An arc of a smaller radius is little more than a turn on the spot."""
STANDING_M_S, CREPT_M, BACK_S = 0.02, 0.01, 0.3
"""A long body's spot is where it slowed to the first. What it creeps past the second is taken back in the third."""
STEERED_RAD_S = 0.1
"""A joystick that is held still varies by less."""
AIM_M = 0.5
"""An operator is taken to steer for the point this far along their arc. One who looks farther gets a longer glance."""
TRIES, HEADWAY_M = 3, 0.1
"""It gives up after so many glances that gained less than this."""


def is_sharp(wish: Command) -> bool:
    return wish[0] < SHARP_M * abs(wish[-1])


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
    spot: Pose | None = None
    """Where a long body came to stand."""
    wished_rad_s: float | None = None
    answered_rad_s: float = 0.0
    """The most by which the operator has steered against this turn, little by little. One jump of a stick is less."""
    _against_rad_s: float = 0.0

    def note(self, wish: Command) -> None:
        change_rad_s = 0.0 if self.wished_rad_s is None else self.side * (self.wished_rad_s - wish[1])
        self._against_rad_s += max(-STEERED_RAD_S, min(change_rad_s, STEERED_RAD_S))
        self.wished_rad_s, self.answered_rad_s = wish[1], max(self.answered_rad_s, self._against_rad_s)

    @property
    def is_answered(self) -> bool:
        return self.answered_rad_s > 1.5 * STEERED_RAD_S

    def is_steered_home(self, wish: Command) -> bool:
        """One who steers by the robot's heading knows the way home better, but would swing wide on a tight arc."""
        return self.is_answered and -self.side * wish[1] * WAY_M < wish[0]


class Glance:
    """It only proposes commands. The guard holds them to the same barriers as the operator's."""

    def __init__(self, settings: SafetySettings, view: View) -> None:
        self._settings, self._view, self._way = settings, view, Way(settings, view)
        self._blocking_m = self._way.radius_m + BLOCKING_M
        self._berth_m = max(self._way.radius_m + BERTH_M, self._way.sweep_m + BLOCKING_M)
        self._turn: _Turn | None = None
        self._tries, self._tried_at = 0, (math.inf, math.inf)
        self._ended = -math.inf, 0.0
        """When the last glance ended, and the heading that it was coasting to."""

    def cancel(self) -> None:
        """The operator has let go, or wants something else than to walk forward."""
        self._turn, self._tries = None, 0

    def due(self, around: Surroundings, pose: Pose, wish: Command) -> bool:
        """Whether the way runs first into what is out of view: unknown space, or obstacles that are only remembered."""
        way, points = self._way, around.points
        if way.touches(points.worst_m, pose, wish, self._blocking_m):
            turns = way.turns_rad(points.worst_m[:, points.lasting], pose, wish, way.radius_m)
            # Unknown space begins at every obstacle. But an unmatched one that the way only grazes may not be there.
            if turns.size or way.touches(points.worst_m[:, points.seen], pose, wish, self._blocking_m):
                return bool(turns.size and turns.all())
        return bool(way.turns_rad(around.frontier_m, pose, wish, self._blocking_m)[:1].any())

    def is_slower(self, frontier_m: np.ndarray, pose: Pose, wish: Command, allowed_m_s: float) -> bool:
        """Whether a look at what the footprint would pass, out and back, takes longer than getting by at this speed."""
        if self._way.long or self._way.barred(frontier_m, pose, wish):
            return False
        settings, (x, y) = self._settings, self._way.touched(frontier_m, pose, wish, self._berth_m)
        out_rad, past_m = np.abs(self._view.turns_rad(x, y)).max(initial=0), x.max(initial=0)
        look_s = 2 * (out_rad / settings.max_turn_rad_s + settings.lag_s + settings.delay_s)
        return bool(past_m < min(allowed_m_s * look_s, WAY_M / 2))  # The arc may yet run into what is farther on.

    def begin(self, frontier_m: np.ndarray, pose: Pose, now_s: float, wish: Command) -> None:
        """Does nothing if what blocks the way is in view already, there is no room, or looking has not helped."""
        if math.dist(pose[:2], self._tried_at) > HEADWAY_M:
            self._tries = 0
        turns = self._way.turns_rad(frontier_m, pose, wish, self._blocking_m if self._way.long else self._berth_m)
        aside = turns[turns != 0]
        side = math.copysign(1, aside[0]) if aside.size else 0
        if side and self._tries < TRIES and self._way.room_rad(frontier_m, pose, side) > ROOM_RAD:
            ended_s, heading_rad = self._ended
            home = (*pose[:2], heading_rad) if 0 <= now_s - ended_s < self._settings.lag_s else pose
            self._turn = _Turn(home, wish, side, now_s, (now_s, pose))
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
        # While the robot is still out on the other side, a follower that turns this way is only steering it home.
        toward_rad_s, sharp = max(turn.side * wish[1], 0) * (out_rad > 0 or not turn.second), is_sharp(wish)
        followed_s = max(now_s - turn.last[0], 0) if sharp else math.dist(pose[:2], turn.last[1][:2]) / wish[0]
        turn.met_rad, turn.last = turn.met_rad + toward_rad_s * followed_s, (now_s, pose)
        home, left_rad = (*pose[:2], turn.home[2] + turn.side * turn.met_rad), out_rad - turn.met_rad
        turn.note(wish)
        ends_rad = left_rad + SURE_COAST * coast_rad
        if not turn.returning:
            turns = turn.side * self._way.turns_rad(frontier_m, home, turn.wish, self._berth_m)
            wanted_rad = min(float(turns.max(initial=0)), MOST_RAD)
            cramped = self._way.room_rad(frontier_m, pose, turn.side) < SURE_COAST * coast_rad + KEPT_RAD
            done = ends_rad >= wanted_rad or self._aims_clear(turn, frontier_m, home, left_rad, wish)
            turn.returning = done or not 0 <= elapsed_s <= MOST_S or cramped
            if not turn.returning:
                return 0.0 if self._way.long else wish[0] * self._pace(wanted_rad), turn.side * settings.max_turn_rad_s
        room_back_rad = self._way.room_rad(frontier_m, pose, -turn.side)
        if (
            not turn.second
            and room_back_rad > left_rad + 2 * ROOM_RAD
            and (turn.side * self._way.turns_rad(frontier_m, home, turn.wish, self._blocking_m) < 0).any()
        ):
            # The other side blocks the way too, so the turn back carries on to there.
            self._turn = _Turn(home, turn.wish, -turn.side, now_s, turn.last, second=True)
            return 0.0, -turn.side * settings.max_turn_rad_s
        is_home = ends_rad < HOME_RAD + sharp * toward_rad_s * settings.lag_s
        taken_over = self._way.long and turn.is_steered_home(wish)  # A round body has strayed, so it turns right back.
        if is_home or taken_over or room_back_rad < KEPT_RAD or not 0 <= elapsed_s <= 3 * MOST_S:
            self._turn, self._ended = None, (now_s, home[2])
            return None
        rate = min(max(ends_rad / (settings.delay_s + 0.05), settings.min_turn_rad_s), settings.max_turn_rad_s)
        return wish[0] * self._pace(max(left_rad, ends_rad)), -turn.side * rate

    def back_m_s(self, pose: Pose, expected_m_s: float) -> float:
        """How fast a long body must step back to keep its spot on the turn out. Legs creep on as they turn, and use up
        its room. `expected_m_s` is the forward speed that its commands account for."""
        if not (turn := self._turn) or not self._way.long or turn.returning:
            return 0.0
        if turn.spot is None and abs(expected_m_s) < STANDING_M_S:
            turn.spot = pose
        crept_m = -relative(turn.spot or pose, pose)[0]
        return min(crept_m / BACK_S, self._settings.max_reverse_m_s) if crept_m > CREPT_M else 0.0

    def allowed(self, turn_rad_s: float) -> None:
        """Notes what the barriers left of the last command's turn. One that the operator wants anyway may creep on."""
        if (turn := self._turn) and self._way.long and not (is_sharp(turn.wish) and turn.side * turn.wish[1] > 0):
            turn.returning |= abs(turn_rad_s) < HELD_SHARE * self._settings.max_turn_rad_s

    def crowded(self, obstacles_m: np.ndarray, pose: Pose, wish: Command) -> bool:
        """Whether walking on during this glance could lead too near an obstacle to resume the operator's arc."""
        if (turn := self._turn) is None:
            return False
        home = (*pose[:2], turn.home[2] + turn.side * turn.met_rad)
        return bool((turn.side * self._way.touched(obstacles_m, home, wish, self._way.radius_m + STRAY_M)[1] > 0).any())

    def _aims_clear(self, turn: _Turn, frontier_m: np.ndarray, home: Pose, left_rad: float, wish: Command) -> bool:
        """An operator who steers against the glance shows where they are going. The straight way there may be known."""
        if not turn.is_answered or self._tries > 1:  # A look that is tried again goes all the way.
            return False
        aim_rad = max(left_rad + turn.side * wish[1] / wish[0] * AIM_M / 2, 0)
        aimed = *home[:2], home[2] + turn.side * aim_rad
        return not self._way.touches(frontier_m, aimed, (wish[0], 0.0), self._blocking_m)

    def _pace(self, off_rad: float) -> float:
        return min(max((LONG_STANDING_RAD if self._way.long else STANDING_RAD) - off_rad, 0), 1)
