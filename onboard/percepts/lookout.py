"""What the working rangers see that `obstacles` is not using. Only the gate reads it."""

from math import cos, sin

from onboard.geometry import wrap
from onboard.percepts.obstacles import Obstacles
from onboard.sensing.beams import bearing_of, mount_of
from onboard.sensing.echoes import sighting_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.config import SensorSpec
    from onboard.percepts.points_twin import Point
    from onboard.sensing.feed import Feed
    from onboard.sensing.health import Health
    from onboard.snapshot import Reading

_NEARER, _FARTHER = 0.05, 0.35  # Metres by which another ranger's point may differ from an echo.
_ASIDE = 0.04  # Radians.


class Lookout(Obstacles):
    def heed(self, sensor: "Health", serving: "Feed | None") -> None:
        """A wide beam tells how far, but not where. Its whole arc would close every doorway.

        So where narrow beams serve `obstacles` and give a point that may be the same thing, the
        echo is put in its direction.
        """
        spec, reading, slot = sensor.spec, sensor.reading or (), self._slot_of(sensor.name)
        placed: list[Point] = []
        if spec["cone"] and serving and serving.primed and _are_narrow(serving.sensors):
            if hasattr(self._kernel, "place"):
                known = serving.percept._kernel
                reading, placed = self._kernel.place(slot, spec, reading, self._horizon, known)
            else:
                reading, placed = place(spec, reading, self._horizon, serving.percept.points)
        self.take(sensor.name, reading)
        if placed:
            self._kernel.put(len(self._specs) + slot, placed, True)


def _are_narrow(sensors: "Sequence[Health]") -> bool:
    return not [sensor for sensor in sensors if sensor.spec.get("cone")]


def place(
    spec: "SensorSpec", reading: "Reading", horizon: float, known: "Sequence[Point]"
) -> "tuple[Reading, list[Point]]":
    """The reading less the echoes that could be placed, and those. The twin of `ob_place`."""
    sightings = sorted(sighting_of(spec, x, y) for x, y in known)
    (ahead, left), rest, placed = mount_of(spec), list(reading), []
    for beam, echo in enumerate(reading):
        middle = bearing_of(spec, beam) - spec["facing"]
        for distance, aside in sightings if echo < min(spec["range"], horizon) else ():
            if distance > echo + _FARTHER:
                break
            if distance > echo - _NEARER and abs(wrap(aside - middle)) < spec["cone"] / 2 + _ASIDE:
                bearing, rest[beam] = spec["facing"] + aside, spec["range"]
                placed.append((ahead + echo * cos(bearing), left + echo * sin(bearing)))
                break
    return rest, placed
