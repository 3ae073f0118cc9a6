"""The control thread: at each tick, the newest inputs in and one command out."""

import math
import time
from collections import deque
from dataclasses import replace

from onboard.config import Config
from onboard.drivers.clock import SHARED_CLOCK_S
from onboard.drivers.robots.base import Base
from onboard.drivers.ros.messages import Odometry
from onboard.drivers.ros.twists import Order
from onboard.pipeline import Pipeline
from onboard.running.flight_log import FlightLog
from onboard.running.track import Reading, Track
from onboard.running.watcher import Watcher
from onboard.safety.reasons import STOP, Decision, Reason
from onboard.safety.supervisor import Supervisor, Verdict, Vitals

WARN_S = 1.0


class Control:
    def __init__(
        self, config: Config, pipeline: Pipeline, base: Base, track: Track, watcher: Watcher, flight: FlightLog
    ) -> None:
        self._pipeline, self._base, self._track, self._watcher, self._flight = pipeline, base, track, watcher, flight
        self._supervisor, self._period_s = Supervisor(config.supervisor), 1 / config.control_hz
        self._config, self._ordered_s = config, -math.inf
        self._order: Order | None = None
        self.odometry: tuple[Odometry, float] | None = None
        """What this tick heard last, and its monotonic time."""
        self._desired_s, self._odometry_fault = -math.inf, Reason.CLEAR
        self.desired, self.decision, self.verdict = STOP, Decision.stop(Reason.STALE_ODOMETRY), Verdict()
        self.ticked_s, self.ticks, self.missed_ticks = time.monotonic(), 0, 0
        self.misses: deque[tuple[int, float, float]] = deque(maxlen=256)
        """How many ticks, the monotonic time at which the gap ended, and its length. Another thread logs them."""

    def tick(self, machine: Vitals) -> None:
        """`machine` holds the vitals that come from elsewhere."""
        now_s = time.monotonic()
        self._listen(now_s)
        observation, reading, gap_s = self._watcher.observation, self._track.newest(), now_s - self.ticked_s
        vitals = replace(
            machine,
            frame_age_s=now_s - self._watcher.captured_s,
            observation_age_s=now_s - observation.stamp_s if observation else math.inf,
            odometry_age_s=now_s - reading.fix.stamp_s if reading else math.inf,
            desired_age_s=now_s - self._desired_s,
            desired=self.desired,
            tick_gap_s=gap_s,
            reset_asked=self._base.reset_asked(),
            bad_frames=bool(self._watcher.problem),
        )
        self.verdict = self._supervisor.judge(vitals, now_s)
        stop = self.verdict.stop if self.verdict.exit else self._odometry_fault or self.verdict.stop
        if stop or observation is None or reading is None:
            self.decision, observation = self._pipeline.stop(stop, now_s), None
        else:
            self.decision = self._pipeline.decide(observation, reading.fix, now_s, self.desired)
        self._base.send(self.decision.command)
        self._flight.decided(now_s, observation, reading, self.desired, self.decision)
        if self.ticks and (missed := int(gap_s / self._period_s) - 1) > 0:
            self.missed_ticks += missed
            self.misses.append((missed, now_s, gap_s))
        self.ticked_s, self.ticks = now_s, self.ticks + 1

    def warnings(self) -> list[str]:
        """What is odd about the inputs. Any thread may ask."""
        found, order, topics = [], self._order, self._config.dds
        if order and time.monotonic() - self._ordered_s < WARN_S:
            if order.age_s > self._config.supervisor.desired_timeout_s:
                found.append(f"commands on {topics.desired_topic} are {order.age_s:.1f} s old when they arrive")
            if len(order.command) == 3 and not self._config.safety.max_sideways_m_s:
                found.append("linear.y is dropped: safety.max_sideways_m_s is 0")
        if topics.command_type != "go2" and 0 < (doubt_s := self._base.odometry_ages.doubt_s) < SHARED_CLOCK_S:
            found.append(f"odometry is stamped {doubt_s:.1f} s ago, which is taken for a slow clock and not for delay")
        return found

    def _listen(self, now_s: float) -> None:
        if (order := self._base.order()) is not None:
            # It came at some time since the last tick. After a stall, that may be long ago.
            self.desired, self._desired_s = order.command, min(now_s - order.age_s, self.ticked_s + self._period_s)
            self._order, self._ordered_s = order, now_s
        faults, self.odometry = [], None
        for message, stamp_s in self._base.dated_odometry():
            pose, attitude = message.planar()
            newest = self._track.newest()
            fix = self._pipeline.locate(max(stamp_s, newest.fix.stamp_s) if newest else stamp_s, pose)
            faults.append(fix.fault if fix else Reason.NON_FINITE)
            if fix:
                self._track.add(Reading(fix, attitude))
                self.odometry = message, fix.stamp_s
        if faults:
            self._odometry_fault = next(filter(None, faults), Reason.CLEAR)
