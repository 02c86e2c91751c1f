"""Where a ranger's beams point: each covers an equal share of its field, from right to left."""

from math import atan2, cos, sin

from onboard.geometry import length, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.config import SensorSpec


def mount_of(spec: "SensorSpec") -> "Sequence[float]":
    """Where its ranges are measured from: ahead of the robot's center, and to its left."""
    return spec.get("at") or (0.0, 0.0)


def spacing_of(spec: "SensorSpec") -> float:
    spacing: float = spec["fov"] / spec["beams"]
    return spacing


def edge_of(spec: "SensorSpec") -> float:
    edge: float = spec["facing"] - spec["fov"] / 2
    return edge


def bearing_of(spec: "SensorSpec", beam: int) -> float:
    return edge_of(spec) + (beam + 0.5) * spacing_of(spec)


def echo_of(spec: "SensorSpec", beam: int, distance: float) -> "tuple[float, float]":
    """As seen from the robot's center."""
    (x, y), bearing = mount_of(spec), bearing_of(spec, beam)
    return x + distance * cos(bearing), y + distance * sin(bearing)


def sighting_of(spec: "SensorSpec", x: float, y: float) -> "tuple[float, float]":
    """A point's distance from the ranger, and its bearing from the middle of the ranger's field."""
    ahead, left = mount_of(spec)
    if ahead or left:
        x, y = x - ahead, y - left
    return length(x, y), wrap(atan2(y, x) - spec["facing"])
