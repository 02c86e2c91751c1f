"""Between a ranger's beams and the points that they hit."""

from math import atan2, cos, sin

from onboard.geometry import length, wrap
from onboard.sensing.beams import bearing_of, mount_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.config import SensorSpec


def echo_of(spec: "SensorSpec", beam: int, distance: float) -> "tuple[float, float]":
    """As seen from the robot's center."""
    (x, y), bearing = mount_of(spec), bearing_of(spec, beam)
    return x + distance * cos(bearing), y + distance * sin(bearing)


def sighting_of(spec: "SensorSpec", x: float, y: float) -> "tuple[float, float]":
    """A point's distance from the ranger, and its bearing from the middle of the ranger's field."""
    ahead, left = mount_of(spec)
    x, y = x - ahead, y - left
    return length(x, y), wrap(atan2(y, x) - spec["facing"])
