"""Many seeded trials on all cores. Each score is saved as it comes, so a campaign that was stopped goes on."""

import hashlib
import json
from collections.abc import Callable, Sequence
from concurrent.futures import as_completed
from dataclasses import asdict
from pathlib import Path

import cv2
from rich.progress import track

import onboard
from onboard.files import check_writable, write_atomically
from tools.simulator.scenes import FAMILIES
from tools.simulator.trials import VARIANTS, Score, Trial, run_trial
from tools.workpool import work_pool


def plan(first_seed: int, seeds: int, ablation_seeds: int) -> list[Trial]:
    counts = dict.fromkeys(VARIANTS, ablation_seeds) | dict.fromkeys(VARIANTS[:2], seeds)
    return [
        Trial(variant, family, first_seed + index)
        for index in range(max(counts.values()))
        for variant in VARIANTS
        for family in FAMILIES
        if index < counts[variant]
    ]


def fingerprint() -> str:
    """Of all that a score depends on, so that scores of other code are never mixed in."""
    digest, simulator = hashlib.sha256(), Path(__file__).parent
    root = Path(onboard.__file__).parent
    folders = [
        root / "kernels",
        root / "perception",
        root / "safety",
        simulator,
        simulator.with_name("offboard_trainer"),
    ]
    files = [path for folder in folders for path in sorted(folder.rglob("*"))]
    for path in [root / "pipeline.py", *files]:
        if path.suffix in (".py", ".h", ".cpp", ".onnx"):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def run_campaign(
    trials: Sequence[Trial], out: Path, workers: int | None = None, run: Callable[[Trial], Score] | None = None
) -> dict[Trial, Score]:
    folder = out / f"scores-{fingerprint()}"
    paths = {trial: folder / f"{trial.variant}, {trial.family}, {trial.seed}, {trial.cameras}.json" for trial in trials}
    scores = {trial: score for trial, path in paths.items() if (score := _saved(path))}
    waiting = [trial for trial in trials if trial not in scores]
    check_writable(out / "report.html")
    # As in the workers. OpenCV rounds otherwise on more threads, and the report could then draw another room.
    cv2.setNumThreads(1)
    pool = work_pool(workers)
    try:
        running = {pool.submit(run or run_trial, trial): trial for trial in waiting}
        for done in track(as_completed(running), f"{len(waiting)} runs to go", total=len(waiting)):
            trial = running[done]
            scores[trial] = done.result()
            write_atomically(paths[trial], json.dumps(asdict(scores[trial])).encode())
    finally:
        pool.shutdown(cancel_futures=True)
    return {trial: scores[trial] for trial in trials}


def _saved(path: Path) -> Score | None:
    try:
        return Score(**json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
