"""Planar poses, and points between the level frame and the odometry frame."""

import math

import numpy as np

Pose = tuple[float, float, float]
"""x and y in metres, and yaw in radians, anticlockwise."""


def wrap(angle_rad: float) -> float:
    return math.remainder(angle_rad, math.tau)


def lengths(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Several times as quick as `np.hypot`."""
    return np.sqrt(x * x + y * y)


def turned(vectors: np.ndarray, yaw_rad: float) -> np.ndarray:
    """Rotates the x and y rows of 2 x N or 3 x N vectors."""
    cos, sin = math.cos(yaw_rad), math.sin(yaw_rad)
    result = vectors.astype(np.float64)
    result[0], result[1] = cos * vectors[0] - sin * vectors[1], sin * vectors[0] + cos * vectors[1]
    return result


def from_body(points: np.ndarray, pose: Pose) -> np.ndarray:
    result = turned(points, pose[2])
    result[0] += pose[0]
    result[1] += pose[1]
    return result


def to_body(points: np.ndarray, pose: Pose) -> np.ndarray:
    shifted = points.astype(np.float64)
    shifted[0] -= pose[0]
    shifted[1] -= pose[1]
    return turned(shifted, -pose[2])


def relative(pose: Pose, base: Pose) -> Pose:
    """`pose` as seen from `base`."""
    cos, sin, dx, dy = math.cos(base[2]), math.sin(base[2]), pose[0] - base[0], pose[1] - base[1]
    return cos * dx + sin * dy, cos * dy - sin * dx, wrap(pose[2] - base[2])


def compose(base: Pose, step: Pose) -> Pose:
    cos, sin = math.cos(base[2]), math.sin(base[2])
    return base[0] + cos * step[0] - sin * step[1], base[1] + sin * step[0] + cos * step[1], wrap(base[2] + step[2])
