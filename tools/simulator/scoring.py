"""A run's score against the truth, in either world."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from onboard.safety.frames import Pose, compose
from onboard.safety.settings import Disc
from tools.simulator.episode import Tick
from tools.simulator.scenes import Scene
from tools.simulator.world import World

STOPPED_M_S, STARTED_M_S = 0.02, 0.05
HELD_SHARE = 0.25
"""Under this share of the desired speed, the robot is being held."""
SAFE_M, SAFE_AHEAD_M = 0.20, 0.7
"""A command is plainly safe if its arc keeps this gap for this far, or draws away toward such a gap."""
TRACK_EVERY_S = 0.3


@dataclass(frozen=True)
class Score:
    speed_m_s: float
    frame_hz: float
    least_gap_m: float
    """The least true clearance, less the safe radius."""
    final_gap_m: float
    progress: float
    """The speed commanded, as a share of the speed desired."""
    passed: bool
    """Whether it reached the scene's goal, or the end of its route."""
    approaches: int
    """Commands toward a moving obstacle that it had in view inside the safe radius."""
    reasons: dict[str, int]
    coverage: float
    """The share of pixels whose true disparity is at most the worst case, plus half a pixel."""
    excess_px: float
    """The mean by which the worst case is above the truth."""
    time_ratio: float | None = None
    """On a route, its time over the unfiltered robot's. Infinite if it never arrived."""
    walk_on_s: float | None = None
    """From the way being clear until it walked on for good. Infinite if it never did."""
    refusal_s: float = 0.0
    """The longest that it was held against a forward command that was plainly safe."""
    restarts: int = 0
    """How often the command rose again after it had fallen to a stop."""
    false_movers: int = 0
    """Frames of a still scene whose reason was a moving obstacle."""
    kind: str = ""
    track_m: list[list[float]] = field(default_factory=list, repr=False)
    """Where it went, for pictures."""


def gap_m(world: World, pose: Pose, discs: Sequence[Disc]) -> float:
    return min(world.clearance_m(*compose(pose, (disc.forward_m, 0.0, 0.0))[:2]) - disc.radius_m for disc in discs)


def gaps_m(world: World, ticks: Sequence[Tick], discs: Sequence[Disc]) -> np.ndarray:
    return np.array([gap_m(world.at(tick.time_s), tick.body.pose, discs) for tick in ticks])


def score_run(scene: Scene, ticks: Sequence[Tick], discs: Sequence[Disc], frame_hz: float) -> Score:
    """All that the log of ticks shows. The caller adds what needs the cameras."""
    gaps, passed = (
        np.array([gap_m(_judged(scene, t.time_s), t.body.pose, discs) for t in ticks]),
        scene.arrived(ticks[-1].body.pose),
    )
    reasons = Counter(tick.reason.name for tick in ticks)
    track = [*ticks[:: max(1, round(TRACK_EVERY_S * frame_hz))], ticks[-1]]
    return Score(
        speed_m_s=scene.desired(0)[0],
        frame_hz=frame_hz,
        least_gap_m=float(gaps.min()),
        final_gap_m=float(gaps[-1]),
        progress=sum(abs(tick.command[0]) for tick in ticks) / sum(abs(tick.desired[0]) for tick in ticks),
        passed=passed,
        approaches=0,
        reasons=dict(reasons),
        coverage=math.nan,
        excess_px=math.nan,
        time_ratio=scene.unfiltered_s and (ticks[-1].time_s / scene.unfiltered_s if passed else math.inf),
        walk_on_s=scene.clears_s and (walk_on_s(ticks, scene.clears_s) if passed else math.inf),
        refusal_s=longest_refusal_s(scene.world, ticks, discs, frame_hz),
        restarts=count_restarts(ticks),
        false_movers=0 if scene.world.moves else reasons["MOVING_OBSTACLE"],
        kind=scene.kind,
        track_m=np.round([tick.body.pose[:2] for tick in track], 3).tolist(),
    )


def _judged(scene: Scene, time_s: float) -> World:
    """What leaves may brush the barrier of a robot at rest. While it moves, commands toward it are scored instead."""
    world = scene.world.at(time_s)
    if scene.clears_s is None:
        return world
    return replace(
        world,
        solids=tuple(s for s in world.solids if not (any(s.velocity_m_s) and s.moves_s[0] < time_s < s.moves_s[1])),
    )


def _held(tick: Tick) -> bool:
    return tick.desired[0] > 0 and tick.command[0] < HELD_SHARE * tick.desired[0]


def walk_on_s(ticks: Sequence[Tick], clears_s: float) -> float:
    return max([clears_s, *(tick.time_s for tick in ticks if _held(tick))]) - clears_s


def count_restarts(ticks: Sequence[Tick]) -> int:
    starts, walking = 0, False
    for tick in ticks:
        starts += not walking and tick.command[0] > STARTED_M_S
        walking = tick.command[0] > (STOPPED_M_S if walking else STARTED_M_S)
    return max(int(starts) - 1, 0)


def longest_refusal_s(world: World, ticks: Sequence[Tick], discs: Sequence[Disc], frame_hz: float) -> float:
    """Reversing does not count: the robot cannot see behind it, so it is right to refuse."""
    longest = run = 0
    for tick in ticks:
        run = run + 1 if _held(tick) and _plainly_safe(world.at(tick.time_s), tick, discs) else 0
        longest = max(longest, run)
    return longest / frame_hz


def _plainly_safe(world: World, tick: Tick, discs: Sequence[Disc]) -> bool:
    pose, step_m = tick.body.pose, SAFE_AHEAD_M / 7
    turn, wanted_m = step_m * tick.desired[-1] / tick.desired[0], gap_m(world, pose, discs)
    for _ in range(7):
        pose = compose(pose, (step_m * math.cos(turn / 2), step_m * math.sin(turn / 2), turn))
        wanted_m += step_m / 3
        if gap_m(world, pose, discs) < min(wanted_m, SAFE_M):
            return False
    return True
