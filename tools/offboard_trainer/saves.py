"""How far a pretraining run has come, so that it goes on after a failure, even if only one node still has that."""

import io
import logging
import zipfile
from pathlib import Path

import numpy as np
import torch
import torch.distributed as distributed
from torch import nn

from onboard.errors import InputError
from onboard.files import read_bytes, write_atomically
from tools.offboard_trainer.checkpoint import MOMENTS

VERSION, MAX_BYTES = 1, 16 << 20
log = logging.getLogger(__name__)


class Saves:
    def __init__(self, path: Path | None, run: list[int], network: nn.Module, optimiser: torch.optim.Adam) -> None:
        """`run` tells this run from any other."""
        self._path, self._run, self._state = path, [VERSION, *run], optimiser.state
        self._parameters = list(network.parameters())

    def save(self, step: int) -> None:
        if self._path:
            parts = [part for p in self._parameters for part in (p, *(self._state[p][name] for name in MOMENTS))]
            values = torch.cat([part.detach().flatten() for part in parts]).cpu().numpy()
            np.savez(file := io.BytesIO(), counts=[*self._run, step], values=values)
            write_atomically(self._path, file.getvalue())

    def resume(self) -> int:
        """Takes up the farthest save of any rank, and returns its number of steps."""
        step, values = self._saved()
        if distributed.is_initialized():
            steps = [torch.zeros(1, dtype=torch.int64) for _ in range(distributed.get_world_size())]
            distributed.all_gather(steps, torch.tensor([step]))
            step, source = max((int(each), rank) for rank, each in enumerate(steps))
            distributed.broadcast(values, source)
        if not step:
            return 0
        log.info("going on from step %d", step)
        parts = values.split([3 * parameter.numel() for parameter in self._parameters])
        for parameter, part in zip(self._parameters, parts, strict=True):
            weights, *moments = (torch.empty_like(parameter).copy_(x) for x in part.reshape(3, *parameter.shape))
            parameter.data.copy_(weights)
            count = torch.tensor(float(step), device=parameter.device)
            self._state[parameter] = {"step": count, **dict(zip(MOMENTS, moments, strict=True))}
        return step

    def _saved(self) -> tuple[int, torch.Tensor]:
        nothing = 0, torch.zeros(3 * sum(parameter.numel() for parameter in self._parameters))
        if self._path is None or not self._path.exists():
            return nothing
        try:
            with np.load(io.BytesIO(read_bytes(self._path, MAX_BYTES)), allow_pickle=False) as saved:
                if all(entry.file_size <= MAX_BYTES for entry in saved.zip.infolist()):
                    (*run, step), values = saved["counts"].tolist(), torch.from_numpy(saved["values"]).float()
                    if run == self._run and values.shape == nothing[1].shape and 0 < step < run[1]:
                        return step, values
        except (InputError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
            pass
        log.warning("%s is damaged or of another run, so it is not used", self._path)
        return nothing
