"""A wall that passes close beside the robot, without the lidar's noise.

Of a dozen echoes from a wall, one is nearly always a deviation or two too near. In a tight place
that one would stop the robot at every scan. An echo in the body's own track is never moved.
"""

from math import atan2, cos, pi, sin

from onboard.geometry import ALL_ROUND, length
from onboard.sensing.beams import edge_of, mount_of, spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.config import SensorSpec
    from onboard.percepts.c_points import CPoints
    from onboard.percepts.points_twin import PointsTwin

_GRAZE, _CLOSE = 0.005, 0.05  # Metres from the body's track, and from the body, that bound a flank.
_SPAN = 0.15  # Radians to each side of an echo, over which it is averaged.
_SAME, _MOST = 3.5, 0.035  # Deviations, and metres at most, between echoes from one surface.


def smooth_flanks(
    kernel: "CPoints | PointsTwin",
    slot: int,
    spec: "SensorSpec",
    reading: "Sequence[float]",
    radius: float,
) -> None:
    """Of the points that the kernel has just taken from this reading."""
    nearest, close = kernel.nearest(), radius + _CLOSE
    if spec["cone"] or nearest is None or length(nearest[0], nearest[1]) > close:
        return
    (ahead, left), edge, spacing = mount_of(spec), edge_of(spec), spacing_of(spec)
    points, same = kernel.listed(slot, slot + 1), min(_SAME * spec["noise"], _MOST)
    for i in range(len(points)):
        x, y = points[i]
        if radius + _GRAZE < abs(y) < close and length(x, y) < close:
            bearing = atan2(y - left, x - ahead)
            beam = min(int((bearing - edge) % (2 * pi) / spacing), len(reading) - 1)
            inside = (
                len(reading) if spec["fov"] >= ALL_ROUND else min(beam, len(reading) - 1 - beam)
            )
            distance = _mean(reading, beam, min(int(_SPAN / spacing), inside), same)
            points[i] = (ahead + distance * cos(bearing), left + distance * sin(bearing))
    kernel.put(slot, points, False)


def _mean(reading: "Sequence[float]", beam: int, span: int, same: float) -> float:
    """Beams count in pairs, one to each side, so that a wall's slant cancels."""
    total, count = reading[beam], 1
    for k in range(1, span + 1):
        pair = reading[beam - k] + reading[(beam + k) % len(reading)]
        if abs(pair / 2 - reading[beam]) < same:
            total, count = total + pair, count + 2
    return total / count
