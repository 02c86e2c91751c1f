"""Poses as arrays whose last axis is x, y and theta."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def wrapped(angle: Any) -> Any:
    return (angle + np.pi) % (2 * np.pi) - np.pi


def turned(points: Array, angle: Any) -> Array:
    cos, sin, x, y = np.cos(angle), np.sin(angle), points[..., 0], points[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


def placed(pose: Array, points: Array) -> Array:
    """Points that are given as seen from the pose."""
    result: Array = turned(points, pose[..., 2]) + pose[..., :2]
    return result


def compose(pose: Array, step: Array) -> Array:
    return np.concatenate([placed(pose, step), wrapped(pose[..., 2:] + step[..., 2:])], axis=-1)


def between(pose: Array, other: Array) -> Array:
    """The other, as seen from the pose."""
    change = other - pose
    return np.concatenate([turned(change, -pose[..., 2]), wrapped(change[..., 2:])], axis=-1)


def length(step: Array) -> float:
    return float(np.hypot(step[0], step[1]))


def is_within(step: Array, metres: float, radians: float) -> bool:
    return length(step) <= metres and abs(float(step[2])) <= radians
