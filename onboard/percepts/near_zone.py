"""A ranger with a `min_range` is blind to what has come nearer, so that must be remembered."""

from onboard.sensing.beams import spacing_of
from onboard.sensing.echoes import sighting_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.config import SensorSpec
    from onboard.percepts.points_twin import Point

_FRINGE = 0.04  # Metres past `min_range` in which noise can hide an echo.
_SECTOR = 0.14  # Radians. One point is kept in each.


def too_near_to_see(
    spec: "SensorSpec", reading: "Sequence[float]", points: "Sequence[Point]"
) -> "list[Point]":
    """Those that have come within `min_range`, and that no beam sees past. The nearest each way."""
    nearest: dict[int, tuple[float, Point]] = {}
    blind = spec["min_range"] + _FRINGE
    for point in points:
        distance, aside = sighting_of(spec, *point)
        if distance < blind:
            beam = int((aside + spec["fov"] / 2) // spacing_of(spec))
            if 0 <= beam < len(reading) and not blind <= reading[beam] < spec["range"]:
                sector = int(aside // _SECTOR)
                nearest[sector] = min(nearest.get(sector, (distance, point)), (distance, point))
    return [nearest[sector][1] for sector in sorted(nearest)]
