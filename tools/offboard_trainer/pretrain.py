"""Offline training. Triples are matched once into a scratch folder and streamed from there, so memory stays small.

Under `torchrun`, on one node or several, each rank takes its share of the same batches. The result equals one rank's.
"""

import contextlib
import functools
import math
import os
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
import torch.distributed as distributed
from rich.progress import MofNCompleteColumn, Progress
from torch import nn

from onboard.errors import InputError
from onboard.perception.error_model import bound_model_in
from onboard.perception.sample import Sample
from onboard.perception.stereo import Matcher, Stereo
from onboard.rig import Rig
from tools.offboard_trainer.batches import crop, cross_entropy
from tools.offboard_trainer.export import from_onnx, to_onnx
from tools.offboard_trainer.network import ErrorNetwork
from tools.offboard_trainer.saves import Saves
from tools.offboard_trainer.sources import Job

BATCH = 8
PEAK_RATE = 0.002


@dataclass(frozen=True)
class Plan:
    steps: int
    seed: int = 0
    start: bytes | None = None
    """Weights to go on from, in place of random ones."""
    rig: Rig | None = None
    matcher: Matcher = "elas"
    scratch: Path | None = None
    progress_file: Path | None = None
    """Where each node saves how far the run has come, to go on from there after a failure."""
    save_every: int = 200


@dataclass(frozen=True)
class Pretrained:
    weights: bytes
    triples: int
    loss: float
    """Mean cross entropy over the last tenth of the steps."""


def pretrain(jobs: Iterable[Job], plan: Plan) -> Pretrained | None:
    """Ranks other than the first return None."""
    with (
        _process_group() as (rank, ranks),
        tempfile.TemporaryDirectory(prefix="trisight-", dir=plan.scratch) as scratch,
        Progress(*Progress.get_default_columns(), MofNCompleteColumn(), disable=rank > 0) as progress,
    ):
        count = _match_all(jobs, plan, Path(scratch), rank, ranks, progress)
        if not count:
            raise InputError("there are no triples to train on")
        network, loss = _train(plan, Path(scratch), count, rank, ranks, progress)
    note = f"pretrained for {plan.steps} steps on {count} triples, seed {plan.seed}"
    bound = bound_model_in(plan.start) if plan.start else None
    return Pretrained(to_onnx(network, note, bound=bound), count, loss) if rank == 0 else None


@contextlib.contextmanager
def _process_group() -> Iterator[tuple[int, int]]:
    ranks = int(os.environ.get("WORLD_SIZE", "1"))
    if ranks == 1:
        yield 0, 1
        return
    if BATCH % ranks:
        raise InputError(f"{ranks} ranks cannot share the work: use 1, 2, 4 or 8")
    if int(os.environ.get("LOCAL_WORLD_SIZE", ranks)) == ranks or os.environ.get("MASTER_ADDR", "").startswith("127."):
        os.environ.setdefault("GLOO_SOCKET_IFNAME", "lo")
    distributed.init_process_group("cpu:gloo,cuda:nccl" if torch.cuda.is_available() else "gloo")
    try:
        yield distributed.get_rank(), ranks
    finally:
        distributed.destroy_process_group()


def _match_all(jobs: Iterable[Job], plan: Plan, folder: Path, rank: int, ranks: int, progress: Progress) -> int:
    @functools.lru_cache(maxsize=8)
    def stereo(cameras: int, height: int, width: int) -> Stereo:
        fits = plan.rig and (plan.rig.cameras, plan.rig.raw_shape) == (cameras, (height, width))
        return Stereo(plan.rig if plan.rig and fits else Rig.ideal(width, height, cameras=cameras), plan.matcher)

    count = 0
    for count, job in enumerate(progress.track(jobs, description="Matching triples"), 1):
        if (count - 1) % ranks == rank or count <= BATCH:
            images = job()
            (folder / str(count - 1)).write_bytes(
                Sample.of(stereo(len(images), *images[0].shape).match(images)).to_bytes()
            )
    return count


def _train(
    plan: Plan, folder: Path, count: int, rank: int, ranks: int, progress: Progress
) -> tuple[ErrorNetwork, float]:
    torch.manual_seed(plan.seed)
    local_rank = int(os.environ.get("LOCAL_RANK", "0"))
    device = torch.device("cuda", local_rank) if torch.cuda.is_available() else torch.device("cpu")
    network = (from_onnx(plan.start) if plan.start else ErrorNetwork()).to(device)
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    optimiser = torch.optim.Adam(network.parameters(), PEAK_RATE, fused=True)
    run = [plan.steps, plan.seed, count, zlib.crc32(plan.start or b"")]
    if ranks > 1:
        _check_same(run)
    saves = Saves(plan.progress_file, run, network, optimiser)
    done, warm_up = saves.resume(), max(1, plan.steps // 30)
    shared: nn.Module = nn.parallel.DistributedDataParallel(network) if ranks > 1 else network
    task, losses = progress.add_task("Training", total=plan.steps, completed=done), []
    for step in range(done, plan.steps):
        picks = _picks(np.random.default_rng([plan.seed, step]), count)[rank::ranks]
        crops = [crop(Sample.from_bytes((folder / str(i)).read_bytes()), where) for i, where in picks]
        total, pixels = cross_entropy(shared, crops)
        sums = torch.stack([total.detach(), pixels.float()])
        if ranks > 1:
            distributed.all_reduce(sums)
        share = min((step + 1) / warm_up, (1 + math.cos(math.pi * step / plan.steps)) / 2)
        optimiser.param_groups[0]["lr"] = PEAK_RATE * share
        optimiser.zero_grad()
        (total * ranks / sums[1].clamp(min=1)).backward()  # Gradients are averaged over ranks, not summed.
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        losses.append(float(sums[0] / sums[1].clamp(min=1)))
        progress.update(task, advance=1, description=f"Training, loss {np.mean(losses[-100:]):.3f}")
        if local_rank == 0 and (step + 1) % plan.save_every == 0 and step + 1 < plan.steps:
            saves.save(step + 1)
    return network, float(np.mean(losses[-max(1, plan.steps // 10) :]))


def _picks(rng: np.random.Generator, count: int) -> list[tuple[int, list[float]]]:
    """A triple and a place in it, for each slot of a batch. A slot draws only from what its own rank has matched."""
    shards = (range(slot, count, BATCH) or range(count) for slot in range(BATCH))
    return [(shard[rng.integers(len(shard))], rng.random(2).tolist()) for shard in shards]


def _check_same(run: list[int]) -> None:
    extremes = torch.tensor([run, [-number for number in run]])
    distributed.all_reduce(extremes, distributed.ReduceOp.MAX)
    if not torch.equal(extremes[0], -extremes[1]):
        raise InputError(
            "the nodes differ in their steps, seed, starting weights or number of triples: give all the same"
        )
