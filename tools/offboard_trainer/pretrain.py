"""Offline training. Triples are matched once into a scratch folder and streamed from there, so memory stays small.

Under `torchrun` each rank takes its share of the same batches, and the result equals that of one rank.
"""

import contextlib
import functools
import math
import os
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
import torch.distributed as distributed
from rich.progress import MofNCompleteColumn, Progress
from torch import nn

from onboard.errors import InputError
from onboard.perception.sample import Sample
from onboard.perception.stereo import Matcher, Stereo
from onboard.rig import Rig
from tools.offboard_trainer.batches import crop, cross_entropy
from tools.offboard_trainer.export import from_onnx, to_onnx
from tools.offboard_trainer.network import ErrorNetwork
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
        if count < ranks:
            raise InputError(f"there are {count} triples to train on: give at least {ranks}")
        folders = [scratch] * ranks
        if ranks > 1:
            distributed.all_gather_object(folders, scratch)
        network, loss = _train(plan, [Path(folder) for folder in folders], count, rank, progress)
    note = f"pretrained for {plan.steps} steps on {count} triples, seed {plan.seed}"
    return Pretrained(to_onnx(network, note), count, loss) if rank == 0 else None


@contextlib.contextmanager
def _process_group() -> Iterator[tuple[int, int]]:
    ranks = int(os.environ.get("WORLD_SIZE", "1"))
    if ranks == 1:
        yield 0, 1
        return
    if BATCH % ranks or int(os.environ.get("LOCAL_WORLD_SIZE", ranks)) != ranks:
        raise InputError(f"{ranks} ranks cannot share the work: use 1, 2, 4 or 8, all on one machine")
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
        if (count - 1) % ranks == rank:
            images = job()
            (folder / str(count - 1)).write_bytes(
                Sample.of(stereo(len(images), *images[0].shape).match(images)).to_bytes()
            )
    return count


def _train(plan: Plan, folders: list[Path], count: int, rank: int, progress: Progress) -> tuple[ErrorNetwork, float]:
    ranks, rng = len(folders), np.random.default_rng(plan.seed)
    torch.manual_seed(plan.seed)
    device = torch.device("cuda", rank) if torch.cuda.is_available() else torch.device("cpu")
    network = (from_onnx(plan.start) if plan.start else ErrorNetwork()).to(device)
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    shared: nn.Module = nn.parallel.DistributedDataParallel(network) if ranks > 1 else network
    optimiser = torch.optim.Adam(network.parameters(), PEAK_RATE, fused=True)
    warm_up = max(1, plan.steps // 30)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda step: min((step + 1) / warm_up, (1 + math.cos(math.pi * step / plan.steps)) / 2)
    )
    order = (index for _ in range(plan.steps * BATCH) for index in rng.permutation(count))
    task, losses = progress.add_task("Training", total=plan.steps), []
    for _ in range(plan.steps):
        picks = [(next(order), rng.random(2).tolist()) for _ in range(BATCH)][rank::ranks]
        crops = [crop(Sample.from_bytes((folders[i % ranks] / str(i)).read_bytes()), where) for i, where in picks]
        total, pixels = cross_entropy(shared, crops)
        sums = torch.stack([total.detach(), pixels.float()])
        if ranks > 1:
            distributed.all_reduce(sums)
        optimiser.zero_grad()
        (total * ranks / sums[1].clamp(min=1)).backward()  # Gradients are averaged over ranks, not summed.
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        losses.append(float(sums[0] / sums[1].clamp(min=1)))
        progress.update(task, advance=1, description=f"Training, loss {np.mean(losses[-100:]):.3f}")
    if ranks > 1:
        distributed.barrier()  # No rank may remove its folder while another still reads it.
    return network, float(np.mean(losses[-max(1, plan.steps // 10) :]))
