"""The paper's comparison of three controllers, with cameras that differ from pretraining, and run until rest."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from tools.bench.shifts import SHIFTS, shifted_cameras
from tools.pictures.page import Table
from tools.simulator.episode import Conditions, run_episode
from tools.simulator.paper_runs import PAPER_CONTROLLERS, set_up
from tools.simulator.scenes import PAPER_FAMILIES
from tools.workpool import work_pool

MOST_S, SEED = 40.0, 0


@dataclass(frozen=True)
class Rest:
    least_gap_m: float
    final_gap_m: float
    rested: bool

    def __str__(self) -> str:
        return f"{100 * self.final_gap_m:+.1f} / {100 * self.least_gap_m:+.1f}{'' if self.rested else ' *'}"


def approach(shift: str, controller: str, family: str, seconds: float = MOST_S) -> Rest:
    (scene, pipeline, trainer), conditions = set_up(family, controller, SEED, seconds), Conditions(SEED)
    cameras = shifted_cameras(shift, pipeline.rig, conditions.sensor, np.random.default_rng(SEED))
    ticks = run_episode(scene, pipeline, conditions, trainer, cameras=cameras)
    gaps_m = [tick.clearance_m - pipeline.settings.safe_radius_m for tick in ticks]
    return Rest(min(gaps_m), gaps_m[-1], ticks[-1].time_s < seconds - 0.5 / conditions.frame_hz)


def compare_controllers() -> None:
    rows = list(product(SHIFTS, PAPER_CONTROLLERS))
    with work_pool() as pool:
        runs = [[pool.submit(approach, *row, family) for family in PAPER_FAMILIES] for row in rows]
    print(f"Final / least gap in cm, from 1.3 m at 0.2 m/s. A star marks a run that still moved after {MOST_S:g} s.")
    cells = [[*row, *(str(run.result()) for run in own)] for row, own in zip(rows, runs, strict=True)]
    Table(["shift", "controller", *PAPER_FAMILIES], cells).print()
