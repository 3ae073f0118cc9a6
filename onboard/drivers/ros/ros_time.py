"""How old a ROS 2 message is, when its stamp may be on another computer's clock or on simulated time.

A stamp that is steadily behind may be a slow clock or a real delay. Three clocks can explain it: ours, the sender's
(DDS says when each message was written), and the odometry's. What the best of them leaves unexplained is delay.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from onboard.drivers.clock import DRIFT, SET_BACK_S, SHARED_CLOCK_S, ClockMap
from onboard.drivers.ros.messages import Clock

SAME_CLOCK_S = 0.05
"""Clocks that are nearer than this cannot be told apart by a loop that polls."""
CLOCK_SILENCE_S, CLOCK_SEARCH_S = 5.0, 0.2
MAX_WRITERS = 32
ODOMETRY_DELAY_S, IMAGE_DELAY_S, COMMAND_DELAY_S = 0.12, SHARED_CLOCK_S, 1e8
"""The longest steady delay that is believed. Stamps that are further behind are on a clock of their own."""
IMAGE_SHIFT_S = 0.02


class RosTime:
    """The time of the robot's other nodes: /clock in a simulation, and otherwise that of the odometry's stamps."""

    def __init__(self, newest_clock: Callable[[], Clock | None]) -> None:
        self._newest_clock, self._lock = newest_clock, threading.Lock()
        self._simulated_s, self._heard_s, self._looked_s = 0.0, -math.inf, -math.inf
        self._shifts = deque([(0.0, 0.0)], maxlen=16)
        self.behind_s, self.simulated = 0.0, False
        """How far the odometry's clock is behind this computer's, and whether it is /clock."""

    def simulated_s(self, now_s: float) -> float | None:
        with self._lock:
            # On a real robot there is no /clock, and it is seldom looked for.
            if now_s - self._heard_s < CLOCK_SILENCE_S or now_s - self._looked_s > CLOCK_SEARCH_S:
                self._looked_s = now_s
                if message := self._newest_clock():
                    self._simulated_s, self._heard_s = message.clock.sec + message.clock.nanosec / 1e9, now_s
            return self._simulated_s if now_s - self._heard_s < CLOCK_SILENCE_S else None

    def at(self, monotonic_s: float) -> float:
        """The stamp to give a moment of the recent past."""
        now_s = time.monotonic()
        stamp_s = time.time() - (now_s - monotonic_s) - self.behind_s
        simulated_s = self.simulated_s(now_s) if self.simulated else None
        return max(stamp_s if simulated_s is None else min(stamp_s, simulated_s), 0.0)

    def image_shift_s(self, stamp_s: float, wanted_s: float) -> float:
        """Images are moved alike where they can be, so that the views of one frame keep their skew."""
        with self._lock:
            for earlier_s, shift_s in self._shifts:
                if earlier_s == stamp_s and abs(wanted_s - shift_s) < ODOMETRY_DELAY_S:
                    return shift_s
            last_s = self._shifts[-1][1]
            self._shifts.append((stamp_s, last_s if abs(wanted_s - last_s) < IMAGE_SHIFT_S else wanted_s))
            return self._shifts[-1][1]


@dataclass
class _Writer:
    stamps: ClockMap
    sendings: ClockMap
    heard_s: float
    offset_s: float = math.inf
    """From its stamps to monotonic time."""
    explained: bool = False
    stamp_s: float = math.nan
    advanced_s: float = 0.0


class Ages:
    """Of the messages on one topic. Each writer has a clock of its own."""

    def __init__(self, ros_time: RosTime, delay_s: float, leads: bool = False) -> None:
        """The topic that `leads` sets `ros_time`."""
        self._time, self._delay_s, self._leads = ros_time, delay_s, leads
        self._writers: dict[int, _Writer] = {}
        self.doubt_s = 0.0
        """How far behind the last stamp was taken to be, on no other evidence."""

    def of(self, message: Any, stamp_s: float) -> float:
        """`message` has just come from a Reader."""
        info = message.sample_info
        return self.judge(info.publication_handle, stamp_s, info.source_timestamp / 1e9, time.monotonic(), time.time())

    def judge(self, writer_id: int, stamp_s: float, sent_s: float, now_s: float, wall_s: float) -> float:
        """`now_s` is monotonic, and `wall_s` the same moment. A stamp of zero is none."""
        writer = self._writers.pop(writer_id, None) or _Writer(ClockMap(), ClockMap(), now_s)
        self._writers[writer_id] = writer
        if len(self._writers) > MAX_WRITERS:
            del self._writers[next(iter(self._writers))]
        sent_s = sent_s if sent_s > 0 else wall_s
        stamp_s = stamp_s or sent_s
        if stamp_s != writer.stamp_s:
            writer.stamp_s, writer.advanced_s = stamp_s, now_s

        behind_s = self._behind_s(writer, stamp_s, sent_s, now_s, wall_s - now_s)
        clock_s = self._time.simulated_s(now_s)
        simulated = False
        if clock_s is not None and -SET_BACK_S < clock_s - stamp_s < abs(wall_s - stamp_s):
            simulated, behind_s = True, wall_s - stamp_s - max(clock_s - stamp_s, now_s - writer.advanced_s)
        self.doubt_s = 0.0 if simulated or writer.explained else behind_s
        if self._leads:
            self._time.behind_s, self._time.simulated = behind_s, simulated
        return max(wall_s - stamp_s - behind_s, 0.0)

    def _behind_s(self, writer: _Writer, stamp_s: float, sent_s: float, now_s: float, to_wall_s: float) -> float:
        """How far the clock of the writer's stamps is behind this computer's."""
        least_s = writer.stamps.offset_s(stamp_s, now_s) + to_wall_s
        others_s = writer.sendings.offset_s(sent_s, now_s) + to_wall_s, 0.0 if self._leads else self._time.behind_s
        clocks_s = [each if abs(each) > SAME_CLOCK_S else 0.0 for each in (0.0, *others_s)]
        if fitting_s := [each for each in clocks_s if -SAME_CLOCK_S <= least_s - each < self._delay_s]:
            behind_s, writer.explained = min(max(fitting_s), least_s), True
        else:
            # A clock drifts, and one of its own may be reset. Any other step back is a delay, however long it lasts.
            drifted_s = writer.offset_s + to_wall_s + DRIFT * (now_s - writer.heard_s)
            reset = not writer.explained and least_s - drifted_s >= SET_BACK_S
            behind_s = least_s if reset else min(least_s, drifted_s)
        writer.offset_s, writer.heard_s = behind_s - to_wall_s, now_s
        return behind_s
