"""The paper's experiment in lock step: four obstacles, each met by each controller."""

from dataclasses import dataclass

import cv2
import numpy as np

from onboard.pipeline import Result
from tools.pictures.panels import colours, encode, sheet
from tools.simulator.episode import Conditions, Tick, run_episode
from tools.simulator.paper_runs import CONTROLLERS as CONTROLLERS
from tools.simulator.paper_runs import set_up
from tools.simulator.top_down import top_down

SHEET_AT_S = 2.0
ANIMATE_EVERY = 3


@dataclass(frozen=True)
class Run:
    family: str
    controller: str
    radius_m: float
    ticks: list[Tick]
    sheet_jpeg: bytes
    frames: list[np.ndarray]
    """Guarded mode only: the left view and the worst case beside the view from above."""

    @property
    def least_clearance_m(self) -> float:
        return min(tick.clearance_m for tick in self.ticks)

    @property
    def final_gap_m(self) -> float:
        return self.ticks[-1].clearance_m - self.radius_m


def run_one(family: str, controller: str, seed: int, seconds: float) -> Run:
    scene, pipeline, trainer = set_up(family, controller, seed, seconds)
    radius_m, sheets, frames = pipeline.settings.safe_radius_m, [b""], []

    def watch(tick: Tick, result: Result) -> None:
        index = round(tick.time_s * Conditions.frame_hz)
        if index in (0, round(SHEET_AT_S * Conditions.frame_hz)):
            sheets.append(encode(sheet(result.observation), ".jpg"))
        if pipeline.mode == "guarded" and index % ANIMATE_EVERY == 0:
            frames.append(beside_views(top_down(scene.world, tick, result, radius_m), result))

    ticks = run_episode(scene, pipeline, Conditions(seed), trainer, watch)
    return Run(family, controller, radius_m, ticks, sheets[-1], frames)


def beside_views(from_above: np.ndarray, result: Result) -> np.ndarray:
    size = round(0.8 * len(from_above)), len(from_above) // 2
    views = cv2.cvtColor(result.observation.maps.views[0], cv2.COLOR_GRAY2BGR), colours(result.worst_disparity, 80)
    return np.hstack([np.vstack([cv2.resize(view, size, interpolation=cv2.INTER_AREA) for view in views]), from_above])
