"""The demo's route: guarded mode behind an ordinary path follower, through a furnished room."""

from dataclasses import dataclass, replace

import numpy as np

from onboard.pipeline import Pipeline, Result
from tools.demo.experiment import beside_views
from tools.pictures.page import Picture, Section
from tools.simulator.episode import Tick, run_episode
from tools.simulator.routes import MARGINS_M
from tools.simulator.scoring import Score, score_run
from tools.simulator.top_down import whole_room
from tools.simulator.trials import Trial, draw

FAMILY = "safe route"
ANIMATE_EVERY_S = 0.3


@dataclass(frozen=True)
class RouteRun:
    length_m: float
    seconds: float
    score: Score
    animation: Picture

    @property
    def summary(self) -> str:
        score = self.score
        outcome = f"had not arrived after {self.seconds:.1f} s"
        if score.passed:
            outcome = f"arrived in {self.seconds:.1f} s, {score.time_ratio:.2f} times the unfiltered robot's time"
        return f"On a route of {self.length_m:.1f} m, guarded mode {outcome}. Least gap: {score.least_gap_m:+.3f} m."

    @property
    def section(self) -> Section:
        setting = (
            f"A planner that knows the room keeps {MARGINS_M[FAMILY]:g} m outside the barrier, and a follower drives "
            f"its route at {self.score.speed_m_s:g} m/s. The follower never turns to look, and never backs up."
        )
        return Section("Route", [setting, self.summary], pictures=[self.animation])


def run_route(seed: int, most_seconds: float) -> RouteRun:
    trial = Trial("trainer off", FAMILY, seed)
    (scene, _, conditions), pipeline = draw(trial), Pipeline(trial.rig)
    scene = replace(scene, script=((min(most_seconds, scene.duration_s), scene.desired(0)),))
    assert scene.route
    track_m: list[tuple[float, float]] = []
    frames: list[np.ndarray] = []

    def watch(tick: Tick, result: Result) -> None:
        track_m.append(tick.body.pose[:2])
        if tick.time_s + 1e-6 >= len(frames) * ANIMATE_EVERY_S:
            frames.append(beside_views(whole_room(scene, track_m, (tick, result), pipeline.settings.discs), result))

    ticks = run_episode(scene, pipeline, conditions, watch=watch)
    caption = "At twice real speed. The route is black and the robot's track is blue. The filter sees only the images."
    animation = Picture.of_animation(frames + frames[-1:] * 4, round(500 * ANIMATE_EVERY_S), caption)
    score = score_run(scene, ticks, pipeline.settings.discs, conditions.frame_hz)
    return RouteRun(scene.route.length_m, ticks[-1].time_s, score, animation)
