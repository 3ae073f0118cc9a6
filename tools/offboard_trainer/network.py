"""The error model: per pixel, a distribution over `reconstructed - disparity`, from the outer pair alone.

It never sees the centre view, so the label stays an independent check. One trunk runs at two scales, and the coarse
pass's attention map blends them (Tao, Sapra and Catanzaro, arXiv 2005.10821).
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from onboard.perception.planes import EXPORTED_PLANES as EXPORTED_PLANES
from onboard.perception.planes import FEATURES as FEATURES
from onboard.perception.planes import MULTIPLE as MULTIPLE
from onboard.perception.planes import SIZES_PX as SIZES_PX
from onboard.perception.planes import STRIDE as STRIDE

CLASSES_PX = (*(-size for size in SIZES_PX[:0:-1]), *SIZES_PX)
"""Signed: positive where the narrow pairs say that the pixel is nearer."""


def features(left: Tensor, right: Tensor, disparity: Tensor, count: int = FEATURES) -> Tensor:
    """From N x 1 x H x W planes of floats: brightness, texture, the warp residual, disparity, its steps and holes."""
    matched, disparity = (disparity >= 0).float(), disparity.clamp(min=0)
    columns = torch.arange(left.shape[3], dtype=left.dtype, device=left.device)
    residual = left - right.gather(3, (columns - disparity).clamp(min=0).long())

    def squash(value: Tensor, scale: float) -> Tensor:
        size = value.abs()
        return size / (size + scale)

    def across(plane: Tensor) -> Tensor:
        return plane - torch.cat([plane[..., :1], plane[..., :-1]], 3)

    planes = (
        left / 255,
        squash(across(left), 4.0),
        squash(across(residual), 4.0) * matched,
        squash(residual, 12.0) * matched,
        matched,
        disparity / (disparity + 32),
        squash(across(disparity), 2.0),
    )
    return torch.cat([*planes, *(matched * 0 for _ in range(count - FEATURES))], 1)


def _conv(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Conv2d:
    layer = nn.Conv2d(inputs, outputs, size, stride, padding=(size - 1) // 2)
    nn.init.kaiming_normal_(layer.weight, a=0.5)
    return layer


def _enlarge(plane: Tensor, factor: int = 2) -> Tensor:
    return functional.interpolate(plane, scale_factor=float(factor), mode="nearest")


def _joined(fine: Tensor, coarse: Tensor) -> Tensor:
    """A side that was odd comes back one too long."""
    return (fine + _enlarge(coarse)[:, :, : fine.shape[2], : fine.shape[3]]).relu()


class Trunk(nn.Module):
    """A small U-Net. Most of its weights work at an eighth or a sixteenth of the input's size, which is cheap."""

    def __init__(self, planes: int) -> None:
        super().__init__()
        self.stem, self.down4 = _conv(planes, 16, 4, 2), _conv(16, 32, stride=2)
        self.down8, self.at8 = _conv(32, 48, stride=2), _conv(48, 48)
        self.down16, self.at16 = _conv(48, 80, stride=2), _conv(80, 80)
        self.up16, self.up8, self.up4 = _conv(80, 48), _conv(48, 32), _conv(32, 16)

    def forward(self, planes: Tensor, by_eight: bool) -> tuple[Tensor, Tensor]:
        """Features at a half and at a quarter of the input's size. `by_eight` promises sides that divide by 8."""
        half = self.stem(planes).relu()
        quarter = self.down4(half).relu()
        eighth = self.at8(self.down8(quarter).relu()).relu()
        sixteenth = self.at16(self.down16(eighth).relu()).relu()
        eighth = _joined(eighth, self.up16(sixteenth))
        quarter = (quarter + _enlarge(self.up8(eighth))).relu() if by_eight else _joined(quarter, self.up8(eighth))
        return (half + _enlarge(self.up4(quarter))).relu(), quarter


class ErrorNetwork(nn.Module):
    def __init__(self, planes: int = FEATURES) -> None:
        super().__init__()
        self.trunk = Trunk(planes)
        self.attend, self.attention = _conv(32, 32), _conv(32, 1, 1)
        self.mix, self.classify = _conv(16, 16, 1), _conv(16, len(CLASSES_PX), 1)

    def forward(self, planes: Tensor) -> Tensor:
        """Logits of CLASSES_PX, at 1 / STRIDE of the planes' size."""
        fine, _ = self.trunk(planes, True)
        coarse, context = self.trunk(functional.avg_pool2d(planes, 2), False)
        attention = self.attention(self.attend(context).relu()).sigmoid()
        blend = fine * _enlarge(1 - attention, 4) + _enlarge(coarse * _enlarge(attention))
        return self.classify(self.mix(blend).relu())


class Bounds(nn.Module):
    """The graph that the robot runs: images of any size in, quantiles out. docs/formats.md has its interface."""

    covered: Tensor
    steps: Tensor

    def __init__(self, network: ErrorNetwork) -> None:
        super().__init__()
        self.network = network
        errors, sizes = torch.tensor(CLASSES_PX).float(), torch.tensor(SIZES_PX).float()
        # A row for each k but the last: first |error| <= k, then error <= k.
        self.register_buffer(
            "covered", torch.cat([errors.abs() <= sizes[:-1, None], errors <= sizes[:-1, None]]).float()
        )
        self.register_buffer("steps", torch.block_diag(sizes.diff(), sizes.diff()))

    def forward(self, left: Tensor, right: Tensor, disparity: Tensor, miss: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        height, width = left.shape
        spare = [(MULTIPLE - side % MULTIPLE) % MULTIPLE for side in (width, height)]
        left, right, disparity = (
            functional.pad(plane.float(), (0, spare[0], 0, spare[1]), value=blank)[None, None]
            for plane, blank in ((left, 0), (right, 0), (disparity, -1))
        )
        odds = self.network(features(left, right, disparity, EXPORTED_PLANES)).exp()
        # Below zero where the odds beyond k are less than `miss` of all the odds.
        beyond = (1 - self.covered - miss) @ odds.reshape(len(CLASSES_PX), -1)
        # Counting down from the largest bound means that a NaN leaves it at its largest.
        bounds = (SIZES_PX[-1] - self.steps @ (beyond < 0).float()).reshape(1, 2, odds.shape[2], odds.shape[3])
        bounds = _enlarge(bounds, STRIDE).to(torch.int16).reshape(2, height + spare[1], width + spare[0])
        return bounds[0, :height, :width], bounds[1, :height, :width], beyond[:1].sum()


class Layers(nn.Module):
    """`Bounds` between the two ends that onboard/perception/planes.py computes, in the form fastest on a CPU.

    onnxruntime keeps its blocked layout through convolutions, and folds a sum and a ReLU into one. So elementwise steps
    are written as convolutions of each plane alone. Weights may be moved or repeated here, but never computed with.
    """

    def __init__(self, network: ErrorNetwork) -> None:
        super().__init__()
        self.network = network

    def forward(self, fine: Tensor, coarse: Tensor) -> Tensor:
        """Logits, from the folded planes of `Features`."""
        network, count = self.network, self.network.mix.in_channels
        (fine, _), (coarse, context) = self._trunk(fine, True), self._trunk(coarse, False)
        weight, bias = (torch.cat([values] * count) for values in network.attention.parameters())
        attention = functional.conv2d(network.attend(context).relu(), weight, bias).sigmoid()
        rest = functional.conv2d(attention, -torch.ones(count, 1, 1, 1), torch.ones(count), groups=count)
        coarse = functional.conv2d(coarse * _enlarge(attention), network.mix.weight)  # Mixed while it is small.
        return network.classify((network.mix(fine * _enlarge(rest, 4)) + _enlarge(coarse)).relu())

    def _trunk(self, pairs: Tensor, by_eight: bool) -> tuple[Tensor, Tensor]:
        def joined(fine: Tensor, coarse: Tensor, count: int) -> Tensor:
            return (functional.conv2d(fine, torch.ones(count, 1, 1, 1), groups=count) + _enlarge(coarse)).relu()

        trunk, count = self.network.trunk, self.network.trunk.stem.out_channels
        weight = trunk.stem.weight.reshape(count, -1, 2, 2, 4).transpose(2, 3).reshape(count, -1, 2, 4)
        half = functional.conv2d(pairs, weight, trunk.stem.bias, stride=(1, 2), padding=(0, 1)).relu()
        quarter = trunk.down4(half).relu()
        eighth = trunk.at8(trunk.down8(quarter).relu()).relu()
        eighth = _joined(eighth, trunk.up16(trunk.at16(trunk.down16(eighth).relu()).relu()))
        up = trunk.up8(eighth)
        quarter = joined(quarter, up, trunk.up8.out_channels) if by_eight else _joined(quarter, up)
        return joined(half, trunk.up4(quarter), count), quarter
