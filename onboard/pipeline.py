"""From the cameras' images to a command. It opens no socket or device, and reads no clock."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_args

import numpy as np

from onboard.errors import InputError, WeightsError
from onboard.kernels.host import default_threads
from onboard.kernels.reproject import Reprojector
from onboard.perception.error_model import SHIPPED, Bounds, ErrorModel
from onboard.perception.estimator import ErrorEstimator, Estimate
from onboard.perception.health import CameraHealth
from onboard.perception.hindsight import to_world
from onboard.perception.mapper import Mapper
from onboard.perception.sample import Sample
from onboard.perception.settings import PerceptionSettings
from onboard.perception.stereo import Maps, Stereo
from onboard.perception.survey import Surveyor
from onboard.perception.worst_case import guarded_worst, paper_set_px, plain_worst
from onboard.rig import Rig
from onboard.safety import paper
from onboard.safety.frames import Pose
from onboard.safety.gate import gate
from onboard.safety.guard import Guard
from onboard.safety.odometer import Fix, Odometer
from onboard.safety.qp import Rows
from onboard.safety.reasons import STOP, Command, Decision, Reason, compact, spread
from onboard.safety.settings import Mode, SafetySettings
from onboard.safety.surroundings import Surroundings

Attitude = tuple[float, float]
NEAREST_SHARE = 0.7
"""Of the footprint's reach ahead of the camera: a point on the barrier at the edge of a wide view is this near."""
LARGEST = 1e12
"""Past this a number is no pose, time or speed, and arithmetic on it overflows."""


@dataclass(frozen=True)
class Observation:
    """All that one frame gives."""

    stamp_s: float
    maps: Maps
    sample: Sample
    estimate: Estimate
    fault: Reason
    """CLEAR, unless the frame cannot be used."""
    obstacles: Surroundings | Rows | None
    """What guarded mode knows, or the paper's constraints."""
    _worst: Callable[[], np.ndarray]

    @cached_property
    def worst_disparity(self) -> np.ndarray:
        """Made on first use: it is for people and scores, and no controller waits for it."""
        return self._worst()


@dataclass(frozen=True)
class Result:
    command: Command
    reason: Reason
    """Why the command differs from the desired one. Empty, and so false, if it does not."""
    observation: Observation

    @property
    def disparity(self) -> np.ndarray:
        """Left view against right view; negative where unmatched."""
        return self.observation.maps.outer

    @property
    def subpixel_disparity(self) -> np.ndarray:
        """The same with its fractions, as float32."""
        return self.observation.maps.subpixel

    @property
    def worst_disparity(self) -> np.ndarray:
        """The nearest that each pixel may be, unmatched pixels too."""
        return self.observation.worst_disparity

    @property
    def sample(self) -> Sample:
        return self.observation.sample


class Pipeline:
    """`settings` are the fields of SafetySettings and PerceptionSettings, by name.

    `step` is `locate`, `observe` and `decide` in turn. The onboard process calls `observe` from one thread, `locate`
    and `decide` from a second, and `load_weights` from a third.
    """

    def __init__(self, rig: Rig, mode: Mode = "guarded", weights: bytes | None = None, **settings: Any) -> None:
        if mode not in get_args(Mode):
            raise InputError(f"unknown mode {mode!r}: use one of {', '.join(get_args(Mode))}")
        perception = PerceptionSettings(
            **{k: settings.pop(k) for k in PerceptionSettings.model_fields if k in settings}
        )
        self.rig, self.mode, self.settings = rig, mode, SafetySettings(**settings)
        discs = self.settings.discs if mode == "guarded" else ()
        reach_m = max((disc.forward_m + disc.radius_m for disc in discs), default=self.settings.safe_radius_m)
        nearest_m = NEAREST_SHARE * max(reach_m - rig.forward_m, 0.1)
        self.stereo = Stereo(rig, perception.matcher, perception.backend, nearest_m, perception.threads)
        model = ErrorModel(SHIPPED.read_bytes() if weights is None else weights, perception.provider)
        self.estimator = ErrorEstimator(
            model, self.settings.sigma, perception.provider, (rig.height, rig.width), perception.threads
        )
        self.refusal = ""
        """Why the last weights offered were refused."""
        self._reprojector = Reprojector(self.stereo.launcher, rig)
        self._threads = perception.threads or default_threads()
        self.surveyor = Surveyor(rig, self.settings, threads=self._threads)
        self.reset()

    def reset(self) -> None:
        """Forgets the surroundings and the path, as for a new episode. The weights stay."""
        self._health, self._odometer = CameraHealth(self.stereo), Odometer(self.settings)
        view = self.settings, self.rig.half_view_rad, self.rig.forward_m
        self.mapper, self._guard = Mapper(*view, self._threads), Guard(*view)
        self.surveyor.reset()

    def step(
        self,
        images: Sequence[np.ndarray],
        stamp_s: float = 0.0,
        pose: Pose = (0.0, 0.0, 0.0),
        attitude: Attitude = (0.0, 0.0),
        desired: Command = (0.0, 0.0),
    ) -> Result:
        """One frame, in lock step. Images that do not fit the rig raise InputError; every other fault is a stop."""
        fix = self.locate(stamp_s, pose)
        observation = self.observe(images, stamp_s, fix, attitude)
        decision = self.decide(observation, fix, stamp_s, desired)
        return Result(decision.command, decision.reason, observation)

    def locate(self, stamp_s: float, pose: Pose) -> Fix | None:
        """None if the odometry is not finite."""
        x, y, yaw = _numbers("pose", pose, 3)
        return self._odometer.update(float(stamp_s), (x, y, yaw)) if _finite(stamp_s, x, y, yaw) else None

    def observe(
        self,
        images: Sequence[np.ndarray],
        stamp_s: float,
        fix: Fix | None,
        attitude: Attitude,
        maps: Maps | None = None,
    ) -> Observation:
        """`fix` and `attitude` are those at the time of capture. Give `maps` if `stereo` has matched these images."""
        roll, pitch = _numbers("attitude", attitude, 2)
        maps = maps or self.stereo.match(images)
        sample = (Sample.whole if self.mode == "guarded" else Sample.of)(maps, stamp_s)
        with self.estimator.read_ahead(sample):
            fault = self._health.check(maps, fix.pose) if fix and _finite(roll, pitch) else Reason.NON_FINITE
            if sample.fused and fix and not (fault or fix.fault or self.mapper.doubts_odometry):
                sample = Sample.whole(maps, stamp_s, to_world(self.rig, fix.pose, (roll, pitch)))
        unbounded = 2 * self.stereo.disparities
        try:
            estimate = self.estimator.estimate(sample, self.mode == "guarded" and not fault, self.stereo.on_gpu(maps))
        except WeightsError:
            widest = np.full_like(maps.outer, unbounded)
            estimate, fault = Estimate(Bounds(widest, widest), None, self.estimator.model), Reason.MODEL_FAILED

        def worst() -> np.ndarray:
            found = (guarded_worst if self.mode == "guarded" else plain_worst)(maps, estimate.bounds, unbounded)
            believed = fault in (Reason.CLEAR, Reason.NON_FINITE, Reason.CAMERA_FROZEN)
            return found if believed else np.maximum(found, unbounded)

        obstacles: Surroundings | Rows | None = None
        if self.mode == "guarded" and fix:
            usable = fault in (Reason.CLEAR, Reason.NO_STEREO)  # A plain room has few matches, and they may suffice.
            pose = None if fix.fault or self.mapper.doubts_odometry else fix.pose
            evidence = self.surveyor.survey(maps, estimate.bounds, (roll, pitch), pose) if usable else None
            obstacles = self.mapper.update(evidence, fix, self._guard.travel(stamp_s))
        elif not fault:
            obstacles = paper.constraints(self.mode, self._cloud(maps, estimate.bounds, (roll, pitch)), self.settings)
        return Observation(stamp_s, maps, sample, estimate, fault, obstacles, worst)

    def decide(self, observation: Observation, fix: Fix | None, now_s: float, desired: Command) -> Decision:
        """`fix` is the newest odometry, which may be newer than the frame. The command is as long as `desired`."""
        numbers = _numbers("desired", desired, 2, 3)
        if fix is None or not _finite(now_s, *numbers):
            decision = self.stop(Reason.NON_FINITE, now_s)
        else:
            wish = compact(tuple(numbers))
            decision = gate(self._filter(observation, fix, now_s, wish), wish, self.settings)
            self._guard.sent(decision.command, wish, now_s)
        return Decision(spread(decision.command), decision.reason) if len(numbers) == 3 else decision

    def stop(self, reason: Reason, now_s: float) -> Decision:
        """A stop for a reason that the caller found."""
        decision = Decision.stop(reason)
        if _finite(now_s):
            self._guard.sent(decision.command, decision.command, now_s)
        return decision

    def load_weights(self, weights: bytes) -> bool:
        """Whether these ONNX bytes passed their trial and are now in use. If not, `refusal` says why."""
        try:
            self.estimator.replace(weights)
        except WeightsError as error:
            self.refusal = str(error)
            return False
        self.refusal = ""
        return True

    def _filter(self, observation: Observation, fix: Fix, now_s: float, desired: Command) -> Decision:
        obstacles, fault = observation.obstacles, observation.fault
        if isinstance(obstacles, Rows):
            return paper.decide(obstacles, (desired[0], desired[-1]), self.settings)
        if obstacles is None or fault in (Reason.NON_FINITE, Reason.MODEL_FAILED):
            return Decision.stop(fault)
        if fix.fault:
            return Decision.stop(fix.fault)
        # Whatever is wrong with the view, the operator may turn or back away from it, into space that is known.
        accounted_for = obstacles.sees_ahead and fault in (Reason.CLEAR, Reason.NO_STEREO)
        blind = Reason.CLEAR if accounted_for else fault or Reason.NO_STEREO
        if obstacles.odometry_allows is None:
            return self._guard.decide(obstacles, fix, now_s, desired, blind)
        trial = self._guard.decide(obstacles, fix, now_s, obstacles.odometry_allows.shrink(desired), blind)
        return Decision(STOP if trial.reason is Reason.GLANCING else trial.command, Reason.ODOMETRY_WRONG)

    def _cloud(self, maps: Maps, bounds: Bounds, attitude: Attitude) -> paper.Cloud:
        """The paper's uncertainty set: every nearer disparity within the bound of the measured one."""
        outer = np.where(maps.seen >= self.stereo.disparities, maps.seen, maps.outer)  # Too near for the outer pair.
        matched, ends = (outer >= 0).ravel(), [outer]
        if self.mode != "standard":
            ends += paper_set_px(maps, outer, bounds)
        points = [self._reprojector.points_m(end, attitude).reshape(3, -1).compress(matched, axis=1) for end in ends]
        measured, farthest, nearest = points * (3 // len(points))
        farthest[2] = measured[2]  # A bound lifts a floor pixel.
        return paper.Cloud.of_obstacles(farthest, nearest, farthest, self.settings)


def _numbers(name: str, values: Sequence[float], *counts: int) -> list[float]:
    try:
        numbers = [float(value) for value in values]
    except (TypeError, ValueError):
        numbers = []
    if len(numbers) not in counts:
        raise InputError(f"{name} is {values!r}, and must be {' or '.join(map(str, counts))} numbers")
    return numbers


def _finite(*values: float) -> bool:
    return all(math.isfinite(value) and abs(value) < LARGEST for value in values)
