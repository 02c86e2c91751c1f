"""Plane geometry that MicroPython's math module lacks."""

from math import pi, sqrt

ALL_ROUND = 6.28  # Radians. A field of view this wide has no edge.


def wrap(angle: float) -> float:
    """The same direction, from -pi up to pi."""
    return (angle + pi) % (2 * pi) - pi


def length(x: float, y: float) -> float:
    return sqrt(x * x + y * y)


def clamp(value: float, limit: float) -> float:
    """Keep a finite value within plus and minus `limit`."""
    return limit if value >= limit else -limit if value <= -limit else value
