"""The three controllers of Cosner et al. (arXiv 2203.01404), for a unicycle.

A pixel's point p is (x, y) in the level frame. Its barrier is h = (|p|^2 - c^2) / 2, so dh/dt = -x v.
Pixels in the index set are held to the least barrier, as in the paper. Every other pixel is held to its own,
so that one just outside the set cannot be crossed between two frames.
"""

from dataclasses import dataclass

import numpy as np

from onboard.safety.qp import Box, Rows, solve
from onboard.safety.reasons import Command, Decision, Reason
from onboard.safety.settings import Mode, SafetySettings

RANGE_M = 5.0
"""Pixels that cannot be nearer than this are left out, and no point is taken to be farther."""


@dataclass(frozen=True)
class Cloud:
    """Each pixel's measured point, and the two ends of its uncertainty set. Each is 2 x N: x, then y."""

    measured: np.ndarray
    nearest: np.ndarray
    farthest: np.ndarray

    @classmethod
    def of_obstacles(
        cls, measured: np.ndarray, nearest: np.ndarray, farthest: np.ndarray, settings: SafetySettings
    ) -> "Cloud":
        """From 3 x N points. A bound lifts a floor pixel, so the floor is judged by the measured height."""
        kept = (measured[2] >= settings.lowest_m) & (np.minimum(measured[2], nearest[2]) <= settings.highest_m)
        kept &= nearest[0] ** 2 + nearest[1] ** 2 <= RANGE_M**2
        kept |= ~np.isfinite(measured + nearest + farthest).all(axis=0)  # To be refused, not dropped.
        return cls(*(_within_range(points[:2, kept].astype(np.float64)) for points in (measured, nearest, farthest)))


def _within_range(points: np.ndarray) -> np.ndarray:
    return points * (RANGE_M / np.maximum(_length(points), RANGE_M))


def _length(points: np.ndarray) -> np.ndarray:
    return np.sqrt(points[0] ** 2 + points[1] ** 2)


def barrier(points: np.ndarray, settings: SafetySettings) -> np.ndarray:
    return (points[0] ** 2 + points[1] ** 2 - settings.safe_radius_m**2) / 2


def index_set(cloud: Cloud, settings: SafetySettings) -> np.ndarray:
    """The pixels that may be the least safe: min h <= (least max h) + delta. With no error, h <= min h + delta."""
    return barrier(cloud.nearest, settings) <= barrier(cloud.farthest, settings).min() + settings.delta_m2


def worst_case_rows(cloud: Cloud, settings: SafetySettings) -> Rows:
    """x* v <= gamma * min h*, at the near end of each set."""
    own = barrier(cloud.nearest, settings)
    return Rows.on_speed(cloud.nearest[0], settings.gamma_per_s * np.where(index_set(cloud, settings), own.min(), own))


def mr_cbf_rows(cloud: Cloud, settings: SafetySettings) -> Rows:
    """-x v - (L + |v|) * epsilon >= -gamma * min h, at the measured points. |v| makes it two rows a pixel.

    epsilon is the radius of the pixel's set about its measured point, and L = gamma * max |p| is the Lipschitz
    constant of gamma * h on that set. That of L_g h is 1, and L_f h is 0.
    """
    inside, gamma = index_set(cloud, settings), settings.gamma_per_s
    measured, nearest, farthest = (points[:, inside] for points in (cloud.measured, cloud.nearest, cloud.farthest))
    epsilon = np.maximum(_length(nearest - measured), _length(farthest - measured))
    limit = gamma * (barrier(cloud.measured, settings).min() - _length(farthest) * epsilon)
    others = Rows.on_speed(cloud.nearest[0, ~inside], gamma * barrier(cloud.nearest[:, ~inside], settings))
    return Rows.join([Rows.on_speed(measured[0] + epsilon, limit), Rows.on_speed(measured[0] - epsilon, limit), others])


def constraints(mode: Mode, cloud: Cloud, settings: SafetySettings) -> Rows:
    if cloud.measured.size == 0:
        return Rows.on_speed(np.zeros(0), np.zeros(0))
    if mode == "standard":
        cloud = Cloud(cloud.measured, cloud.measured, cloud.measured)
    return mr_cbf_rows(cloud, settings) if mode == "mr-cbf" else worst_case_rows(cloud, settings)


def decide(rows: Rows, desired: Command, settings: SafetySettings) -> Decision:
    box = Box.of(settings)
    command = solve(desired, rows, box, settings.max_rows)
    if command is None:
        return Decision.stop(Reason.SOLVER_FAILED)
    if command == box.clip(desired):
        return Decision(command, Reason.CLEAR)
    return Decision((command[0] * (abs(command[0]) >= settings.min_speed_m_s), command[1]), Reason.OBSTACLE)
