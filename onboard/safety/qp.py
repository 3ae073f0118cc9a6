"""The command nearest to the desired one that meets a set of linear constraints."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import quadprog

from onboard.safety.reasons import Command, compact, spread
from onboard.safety.settings import SafetySettings

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Rows:
    """per_speed * v + per_side * sideways + per_turn * omega <= limit, for each element."""

    per_speed: np.ndarray
    per_turn: np.ndarray
    limit: np.ndarray
    per_side: np.ndarray | None = None
    """None stands for zeros."""

    @classmethod
    def on_speed(cls, per_speed: np.ndarray, limit: np.ndarray) -> "Rows":
        return cls(per_speed, np.zeros_like(per_speed), limit)

    @classmethod
    def join(cls, parts: Iterable["Rows"]) -> "Rows":
        return cls(*(np.concatenate(column) for column in zip(*(part._columns for part in parts), strict=True)))

    @property
    def _columns(self) -> tuple[np.ndarray, ...]:
        per_side = np.zeros(self.limit.shape) if self.per_side is None else self.per_side
        return self.per_speed, self.per_turn, self.limit, per_side

    @property
    def finite(self) -> bool:
        return not self.limit.size or bool(np.isfinite(np.concatenate(self._columns)).all())

    def share(self, command: Command) -> float:
        """The most of the command, from 0 to 1, that meets every row: the QP's answer when it is held to one arc."""
        if not self.limit.size:
            return 1.0
        used = self._used(command)
        over = used > np.maximum(self.limit, TOLERANCE)
        return max(float((self.limit[over] / used[over]).min(initial=1.0)), 0.0)

    def excess(self, command: Command) -> np.ndarray:
        return self._used(command) - self.limit

    def _used(self, command: Command) -> np.ndarray:
        speed, side, turn = spread(command)
        used = self.per_speed * speed + self.per_turn * turn
        return used + self.per_side * side if side and self.per_side is not None else used


@dataclass(frozen=True)
class Box:
    low: Command
    high: Command
    sideways_m_s: float = 0.0

    @classmethod
    def of(cls, settings: SafetySettings) -> "Box":
        turn = settings.max_turn_rad_s
        return cls((-settings.max_reverse_m_s, -turn), (settings.max_forward_m_s, turn), settings.max_sideways_m_s)

    def clip(self, command: Command) -> Command:
        (speed, side, turn), (low, high) = spread(command), (self.low, self.high)
        ranges = (speed, low[0], high[0]), (side, -self.sideways_m_s, self.sideways_m_s), (turn, low[1], high[1])
        return compact(tuple(float(min(max(u, least), most)) for u, least, most in ranges))

    def shrink(self, command: Command) -> Command:
        """The same arc, slowed to fit. A motion that the box does not allow at all is left out."""
        pairs = [
            (float(u) if fit else 0.0, fit) for u, fit in zip(spread(command), spread(self.clip(command)), strict=True)
        ]
        share = min((fit / u for u, fit in pairs if u), default=1.0)
        return self.clip(tuple(share * u for u, _ in pairs))


def solve(desired: Command, rows: Rows, box: Box, max_rows: int, turn_weight: float = 1.0) -> Command | None:
    """Minimises (v - v*)^2 + turn_weight * (omega - omega*)^2. None if that fails, or any number is not finite.

    The answer has no sideways part.
    """
    # quadprog would drop a row that holds a NaN, and say nothing.
    if not (rows.finite and np.isfinite(desired).all()):
        return None
    desired = desired[0], desired[-1]
    clipped = box.clip(desired)
    if (rows.excess(clipped) <= 0).all():
        return clipped
    table = np.stack([rows.per_speed, rows.per_turn, rows.limit]).astype(np.float64)
    table /= np.maximum(np.hypot(table[0], table[1]), 1e-9)
    kept = table
    if table.shape[1] > max_rows:
        kept = table[:, np.argpartition(table[2] - clipped @ table[:2], max_rows)[:max_rows]]
    walls = np.vstack([np.hstack([np.eye(2), -np.eye(2)]), np.r_[box.high, np.negative(box.low)]])
    kept = np.hstack([kept, walls])
    weights = np.array([1.0, turn_weight])
    # Each row is eased by a different hair. The solver can fail where many rows meet in one point, as at a standstill.
    eased = kept[2] + np.linspace(TOLERANCE / 1000, TOLERANCE / 100, kept.shape[1])[::-1]
    try:
        answer = quadprog.solve_qp(np.diag(weights), weights * desired, -kept[:2], -eased)[0]
    except ValueError:
        return None
    command = box.clip(tuple(np.where(np.abs(answer) < TOLERANCE / 10, 0.0, answer)))
    # This also checks the rows that the cap left out.
    return command if (command @ table[:2] - table[2] <= TOLERANCE).all() else None
