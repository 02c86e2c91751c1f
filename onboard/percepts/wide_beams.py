"""What a ring of wide beams can tell of where each echo is. Part of points_twin.py."""

from onboard.geometry import ALL_ROUND
from onboard.sensing.beams import spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.config import SensorSpec
    from onboard.snapshot import Reading

_TOUCHING, _SAME_SURFACE = 0.8, 0.5  # Of their spacing: beams this wide meet. Of an echo's range.


def likely_edge(spec: "SensorSpec", reading: "Reading", beam: int) -> int:
    """Where in a wide beam its echo came from: the right edge -1, the left 1, or anywhere 0.

    If the next beam hears a slightly nearer echo, both are probably of one surface, which is
    nearest where the beams meet. Steering on whole arcs would close every doorway; the gate,
    which must not guess, still uses them.
    """
    count = len(reading)
    edge, nearest = 0, reading[beam]
    for side in (-1, 1):
        if spec["cone"] > _TOUCHING * spacing_of(spec) and (
            spec["fov"] > ALL_ROUND or 0 <= beam + side < count
        ):
            beside = reading[(beam + side) % count]
            if _SAME_SURFACE * reading[beam] < beside < nearest:
                edge, nearest = side, beside
    return edge
