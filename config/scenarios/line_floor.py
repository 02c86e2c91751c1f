"""A wavy line on the floor, 4 m long, and what two kinds of sensor make of it."""

from math import exp, sin

AHEAD = 0.07  # Metres from the robot's center to where both sensors look.
WIDTH = 0.025


def line_from(point):
    """Metres by which the line lies to the left of a point, or None past its end."""
    x, y = point
    return 0.25 * sin(1.5 * x) - y if x < 4 else None


def camera(truth):
    offset = line_from(truth.point_at(AHEAD, 0))
    return [offset] if offset is not None and abs(offset) < 0.15 else []


def infrared(truth):
    offsets = [line_from(truth.point_at(AHEAD, left)) for left in (0.02, -0.02)]
    return [0 if offset is None else exp(-((offset / WIDTH) ** 2)) for offset in offsets]
