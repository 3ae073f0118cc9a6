"""Gives the outer pair a second opinion, and fuses the two into one disparity for every pixel of the left view.

This is the one stage that differs with the number of cameras. src/fuse.h, halves.h and fill.h have the rules.
"""

from collections.abc import Callable

import numpy as np

from onboard.kernels.elas import Elas, Tuning
from onboard.kernels.launcher import Buffer, Launch, Launcher, spans
from onboard.rig import Rig

SPARE_VALUES = 16
"""What must follow `maps` in memory, for the last lanes to read."""
EDGE_GREY = 8
"""Over four pixels of a row. A camera's noise seldom makes such a step."""
HALF_SIZE = Tuning(min_region_px=Tuning.min_region_px // 4)


def fusing(launcher: Launcher, rig: Rig, maps: Buffer, views: Buffer = None, disparities: int = 0) -> list[Launch]:
    """`maps` holds d12, d23 and d13. These launches add the second opinion, `seen` and `filled`."""
    prepare, width, height, seen, filled = launcher.prepare, rig.width, rig.height, maps[4], maps[5]
    by_row, hints, shadows = (launcher.zeros((width * height + SPARE_VALUES,), np.int16) for _ in range(3))
    second_opinion = SECOND_OPINIONS[rig.cameras](launcher, rig, maps, hints, views, disparities)
    if launcher.lanes == 1:
        return [*second_opinion, prepare("fill_pixels", width * height, seen, hints, filled, width, height)]
    return [
        *second_opinion,
        prepare("fill_rows", height, seen, hints, by_row, shadows, width),
        prepare("fill_columns", -(-width // launcher.lanes), seen, hints, by_row, shadows, filled, width, height),
    ]


def _from_narrow_pairs(launcher: Launcher, rig: Rig, maps: Buffer, hints: Buffer, *_: object) -> list[Launch]:
    size, items = (rig.width, rig.height), spans(launcher, rig.height, rig.width)
    return [
        launcher.prepare("reconstruct", items, maps, *size),
        launcher.prepare("fuse_pairs", items, maps, maps[4], hints, *size, round(256 / rig.centre_share)),
    ]


def _from_half_size(
    launcher: Launcher, rig: Rig, maps: Buffer, hints: Buffer, views: Buffer, disparities: int
) -> list[Launch]:
    shape = (rig.height + 1) // 2, (rig.width + 1) // 2
    halves, whole = launcher.zeros((2, *shape), np.uint8), launcher.zeros((1, *shape), np.int16)
    sixteenths = launcher.zeros((shape[0] * shape[1] + SPARE_VALUES,), np.int16)
    opinions = maps[2], maps[3], maps[4], hints
    return [
        launcher.prepare("halve_views", spans(launcher, 2 * shape[0], shape[1]), views, halves, rig.width, rig.height),
        Elas(launcher, halves, whole, disparities // 2, HALF_SIZE, sixteenths).match,
        launcher.prepare(
            "fuse_halves",
            spans(launcher, rig.height, rig.width),
            views,
            sixteenths,
            *opinions,
            rig.width,
            rig.height,
            EDGE_GREY,
        ),
    ]


SECOND_OPINIONS: dict[int, Callable[..., list[Launch]]] = {2: _from_half_size, 3: _from_narrow_pairs}
