"""Runs the pipeline over footage, frame by frame."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from onboard.perception.stereo import Maps
from onboard.perception.visual_odometry import Motion, VisualOdometry
from onboard.pipeline import Pipeline
from onboard.safety.frames import compose
from onboard.safety.odometer import Fix
from onboard.safety.reasons import Reason
from tools.replay.flight import Flight
from tools.replay.folders import FOLDER_HZ
from tools.replay.footage import LOST, NONE, RECORDED, TOO_FAST, VISUAL, Account, Footage, Options, Shot, Step
from tools.replay.inputs import check_exist, flight_files, open_footage
from tools.replay.rigs import IDEAL_FOCAL_SHARE, height_is_assumed, rig_for

__all__ = ["FOLDER_HZ", "IDEAL_FOCAL_SHARE", "Account", "Options", "Step", "replay_steps"]
ORIGIN = 0.0, 0.0, 0.0
ANY_STEP_M = 10.0


def replay_steps(path: Path | Sequence[Path], options: Options, account: Account) -> Iterator[Step]:
    """Several paths are the views from left to right, or the parts of one bag."""
    paths = [path] if isinstance(path, Path) else path
    check_exist(paths)
    files = flight_files(paths)
    return Flight(options, account).steps(files) if files else _steps(paths, options, account)


def _steps(paths: Sequence[Path], options: Options, account: Account) -> Iterator[Step]:
    with open_footage(paths, options, account) as footage:
        account.frames, run = footage.count, None
        for index, shot in enumerate(footage.shots):
            if run is None or run.pipeline.rig.raw_shape != shot.images[0].shape:
                run = _Run(shot, footage, options, account, LOST if run and options.odometry != NONE else NONE)
            if shot.desired is None:
                account.note(f"The desired speed is {options.desired[0]:g} m/s, straight ahead: --speed sets that.")
            yield run.step(shot.name or f"{index:06d}.png", shot)


class _Run:
    """Shots of one size. One that cannot be joined to the one before is judged as by a robot that has just started."""

    def __init__(self, shot: Shot, footage: Footage, options: Options, account: Account, start: str) -> None:
        rig, matcher = rig_for(shot, footage, options, account), options.matcher or "elas"
        settings: dict[str, Any] = {"safe_radius_m": options.radius_m} if options.radius_m else {}
        if height_is_assumed(rig, options):  # The whole floor would be a drop-off, if the cameras are higher.
            settings["max_step_down_m"] = ANY_STEP_M
        self.pipeline = Pipeline(rig, options.mode or "guarded", options.weights, matcher=matcher, **settings)
        self._options, self._visual, self._pose = options, VisualOdometry(rig), ORIGIN
        self._start, self._last = start, ""

    def step(self, name: str, shot: Shot) -> Step:
        pipeline, stamp_s, desired = self.pipeline, shot.stamp_s, shot.desired or self._options.desired
        maps = pipeline.stereo.match(shot.images)
        fix, self._last, motion = self._recorded(shot) if shot.odometry else self._seen(stamp_s, maps)
        attitude = shot.odometry[1] if shot.odometry else (0.0, 0.0)
        observation = pipeline.observe(shot.images, stamp_s, fix, attitude, maps)
        decision = pipeline.decide(observation, fix, stamp_s, desired)
        return Step(
            name, pipeline, observation, decision, stamp_s, desired, self._pose, self._last, motion, shot.source
        )

    def _recorded(self, shot: Shot) -> tuple[Fix | None, str, None]:
        assert shot.odometry
        if self._last != RECORDED:
            self.pipeline.reset()
            self._visual.reset()
        fix = self.pipeline.locate(shot.stamp_s, shot.odometry[0])
        self._pose = shot.odometry[0] if fix else self._pose
        return fix, RECORDED, None

    def _seen(self, stamp_s: float, maps: Maps) -> tuple[Fix | None, str, Motion | None]:
        motion, source = None, NONE
        if self._options.odometry != NONE:
            motion = self._visual.update(maps.views[0], maps.subpixel)
            source = LOST if self._last else self._start
        if motion:
            self._pose, source = compose(self._pose, motion.step), TOO_FAST
            fix = self.pipeline.locate(stamp_s, self._pose)
            if fix and fix.fault != Reason.ODOMETRY_JUMP:
                return fix, VISUAL, motion
        self.pipeline.reset()
        return self.pipeline.locate(stamp_s, self._pose), source, motion
