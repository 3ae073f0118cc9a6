"""Random crops of samples, and the loss on them."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from onboard.perception.sample import Sample
from tools.offboard_trainer.network import SIZES_PX, STRIDE, features

CROP = 96, 128
NO_LABEL = -1


def classes(sample: Sample, rows: slice = slice(None)) -> np.ndarray:
    """Each pixel's index into CLASSES_PX, or NO_LABEL."""
    error = sample.reconstructed[rows].astype(np.int64) - sample.disparity[rows]
    size_class = np.searchsorted(SIZES_PX[:-1], np.arange(SIZES_PX[-1] + 1))[np.abs(error).clip(max=SIZES_PX[-1])]
    return np.where(sample.labelled[rows], len(SIZES_PX) - 1 + np.sign(error) * size_class, NO_LABEL)


def crop(sample: Sample, where: Sequence[float]) -> tuple[Tensor, Tensor]:
    """Feature planes and classes of one crop. `where` is its place down and across, from 0 to 1."""
    # Crops overhang the image and are pulled back, so that its borders are seen about as often as its middle.
    top, left = (
        min(max(round(share * (side - size / 2) - size / 4), 0), max(side - size, 0))
        for share, side, size in zip(where, sample.left.shape, CROP, strict=True)
    )
    rows, columns = slice(top, top + CROP[0]), slice(left, left + CROP[1])
    strips = (sample.left, sample.right, sample.disparity)  # Whole rows: the warp reaches outside the crop.
    first, second, disparity = (torch.from_numpy(strip[rows].astype(np.float32))[None, None] for strip in strips)
    planes = features(first, second, disparity)[0, :, :, columns]
    labels = torch.from_numpy(classes(sample, rows)[:, columns])
    spare = 0, CROP[1] - labels.shape[1], 0, CROP[0] - labels.shape[0]
    return torch.nn.functional.pad(planes, spare), torch.nn.functional.pad(labels, spare, value=NO_LABEL)


def cross_entropy(network: nn.Module, crops: Sequence[tuple[Tensor, Tensor]]) -> tuple[Tensor, Tensor]:
    """Its sum over the labelled pixels, and their number."""
    device = next(network.parameters()).device
    planes, labels = (torch.stack(part).to(device) for part in zip(*crops, strict=True))
    log_odds = network(planes.contiguous(memory_format=torch.channels_last)).permute(0, 2, 3, 1).log_softmax(3)
    count, height, width, _ = log_odds.shape
    labels = labels.reshape(count, height, STRIDE, width, STRIDE).transpose(2, 3).flatten(3)
    labelled = labels != NO_LABEL
    return -(log_odds.gather(3, labels.clamp(min=0)) * labelled).sum(), labelled.sum()
