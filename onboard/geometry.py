"""Plane geometry that MicroPython's math module lacks."""

from math import pi, sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

ALL_ROUND = 6.28  # Radians. A field of view this wide has no edge.
_TURN = 2 * pi


def wrap(angle: float) -> float:
    """The same direction, from -pi up to pi."""
    return (angle + pi) % _TURN - pi


def length(x: float, y: float) -> float:
    return sqrt(x * x + y * y)


def apart(a: "Sequence[float]", b: "Sequence[float]") -> float:
    return length(a[0] - b[0], a[1] - b[1])


def clamp(value: float, limit: float) -> float:
    """Keep a finite value within plus and minus `limit`."""
    if value >= limit:
        return limit
    return value if value >= 0 or value > -limit else -limit
