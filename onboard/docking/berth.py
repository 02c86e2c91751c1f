"""Where the robot stands relative to a dock, and how near it is to touching anything."""

from math import cos, sin, sqrt

from onboard.geometry import length, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.percepts.obstacles import Obstacles
    from onboard.percepts.pose import Pose

_SIDE = 0.01  # Metres kept clear on each side.
_LOOK = 0.5  # Metres ahead of its edge.
_SAME_SURFACE = 0.04  # Metres between points that are averaged.
_NEIGHBORS = 3  # On each side.


def offsets(pose: "Pose", dock: "Sequence[float]") -> "tuple[float, float, float]":
    """Metres still to go, metres to the left of the dock's axis, and radians turned left of it."""
    x, y, c, s = dock[0] - pose.x, dock[1] - pose.y, cos(dock[2]), sin(dock[2])
    return x * c + y * s, x * s - y * c, wrap(pose.theta - dock[2])


def gap_ahead(seen: "Obstacles", radius: float) -> float:
    """Metres to the first touch. Neighbors are averaged, or noise would hide a gap of 2 cm."""
    reach, gap = radius + _SIDE, _LOOK
    near = sorted((y, x) for x, y in seen.points if 0 < x < reach + _LOOK and abs(y) < 2 * reach)
    for i, (y, x) in enumerate(near):
        if abs(y) < reach:
            around = near[max(0, i - _NEIGHBORS) : i + _NEIGHBORS + 1]
            alike = [p for p in around if length(p[0] - y, p[1] - x) < _SAME_SURFACE]
            aside, ahead = (sum(p[k] for p in alike) / len(alike) for k in (0, 1))
            if abs(aside) < reach:
                gap = min(gap, ahead - sqrt(reach * reach - aside * aside) + _SIDE)
    return gap
