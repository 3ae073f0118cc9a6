"""The bound model in PyTorch, and what a known disparity says of each of its outputs."""

import numpy as np
import torch
from torch import nn

from onboard.kernels.elas import SIXTEENTHS
from onboard.perception.bound_model import ADDED_PX, BASE, BASES, FARTHER_PX, LAYERS, BoundModel, Cues

ROUNDED_UP_PX = 0.75
TOLERANCE_PX = 0.5
"""A level is a whole number, and covers what rounds to it."""


class BoundNetwork(nn.Module):
    def __init__(self, start: BoundModel | None = None) -> None:
        super().__init__()
        self.layers = nn.ParameterList()
        for inputs, outputs in LAYERS:
            if start is None:
                values = (2 * torch.rand(outputs, inputs + 1) - 1) / inputs**0.5
            else:
                offset = sum(layer.numel() for layer in self.layers)
                values = torch.tensor(start.values[offset:][: outputs * (inputs + 1)]).reshape(outputs, -1)
            self.layers.append(nn.Parameter(values))

    def forward(self, cues: torch.Tensor) -> torch.Tensor:
        """From N x CUES to the N x OUTPUTS logits."""
        for index, layer in enumerate(self.layers):
            cues = nn.functional.linear(cues.relu() if index else cues, layer[:, :-1], layer[:, -1])
        return cues

    def model(self) -> BoundModel:
        return BoundModel(nn.utils.parameters_to_vector(self.parameters()).detach().cpu().numpy())


def outcomes(cues: Cues, rows: np.ndarray, columns: np.ndarray, known_px: np.ndarray) -> np.ndarray:
    """N x OUTPUTS, from the known disparities of N x K pixels. Each K lie in one block.

    First the share of those that is nearer than each level, and then whether all are farther by each of FARTHER_PX.
    """
    bases_px = cues.bases_px[:, rows[:, 0] // 2, columns[:, 0] // 2].T
    own_px = np.floor(cues.own_sixteenths[rows, columns, None] / SIXTEENTHS + ROUNDED_UP_PX + ADDED_PX)
    levels_px = np.where(np.equal(BASE, BASES - 1), own_px, (bases_px[:, BASE] + ADDED_PX)[:, None])
    nearer = (known_px[..., None] > levels_px + TOLERANCE_PX).mean(axis=1)
    farther = known_px.max(axis=1, keepdims=True) < bases_px[:, :1] - FARTHER_PX - TOLERANCE_PX
    return np.hstack([nearer, farther]).astype(np.float32)
