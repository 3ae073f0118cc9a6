"""Finds, by their timestamps, the images that separate streams took at one moment."""

from collections import deque
from collections.abc import Sequence
from itertools import product
from typing import Protocol, TypeVar


class Stamped(Protocol):
    @property
    def stamp_s(self) -> float: ...


S = TypeVar("S", bound=Stamped)


def skew_s(group: Sequence[Stamped]) -> float:
    return max(buffer.stamp_s for buffer in group) - min(buffer.stamp_s for buffer in group)


def newest_group(queues: Sequence[Sequence[S]], max_skew_s: float) -> tuple[S, ...] | None:
    """Sequence numbers are per device and can restart, so only timestamps are compared."""
    groups = [group for group in product(*queues) if skew_s(group) <= max_skew_s]
    return max(groups, key=lambda group: (min(buffer.stamp_s for buffer in group), -skew_s(group)), default=None)


def take_group(queues: Sequence[deque[S]], max_skew_s: float) -> tuple[S, ...] | None:
    """Removes the newest group from the queues, and all that came before it."""
    group = newest_group(queues, max_skew_s)
    for queue, used in zip(queues, group or (), strict=False):
        while queue.popleft() is not used:
            pass
    return group


def out_of_step(queues: Sequence[Sequence[Stamped]]) -> str:
    """Why no group was found, if every stream has images waiting."""
    if not all(queues):
        return ""
    apart_s = min(map(skew_s, product(*queues)))
    return f"the cameras are out of step, {1000 * apart_s:.0f} ms apart, more than max_skew_s: trigger them together"
