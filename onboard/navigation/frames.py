"""Poses, each as (x, y, theta), seen from one another."""

from math import cos, sin

from onboard.geometry import length, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Frame = Sequence[float]


def moved(pose: "Frame", step: "Frame") -> "Frame":
    c, s = cos(pose[2]), sin(pose[2])
    x, y = pose[0] + step[0] * c - step[1] * s, pose[1] + step[0] * s + step[1] * c
    return x, y, wrap(pose[2] + step[2])


def step_between(start: "Frame", end: "Frame") -> "Frame":
    c, s, x, y = cos(start[2]), sin(start[2]), end[0] - start[0], end[1] - start[1]
    return x * c + y * s, y * c - x * s, wrap(end[2] - start[2])


def are_near(a: "Frame", b: "Frame", metres: float, radians: float) -> bool:
    return length(a[0] - b[0], a[1] - b[1]) < metres and abs(wrap(a[2] - b[2])) < radians


def axes_of(xx: float, xy: float, yy: float) -> "tuple[float, float, float, float]":
    """Of a symmetric matrix: its greater and lesser value, and the greater's direction."""
    half = length((xx - yy) / 2, xy)
    most = (xx + yy) / 2 + half
    x, y = (most - yy, xy) if xx > yy else (xy, most - xx)
    size = length(x, y)
    return (most, most - 2 * half, x / size, y / size) if size else (most, most, 1.0, 0.0)
