"""What the working rangers see that `obstacles` is not using. Only the gate reads it."""

from math import cos, sin

from onboard.geometry import wrap
from onboard.percepts.obstacles import Obstacles
from onboard.sensing.beams import bearing_of, mount_of, sighting_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.percepts.obstacles import Point
    from onboard.sensing.health import Health

_NEARER, _FARTHER = 0.05, 0.35  # Metres by which another ranger's point may differ from an echo.
_ASIDE = 0.04  # Radians.


class Lookout(Obstacles):
    def heed(self, sensor: "Health", known: "Sequence[Point]") -> None:
        """A wide beam tells how far, but not where. Its whole arc would close every doorway.

        So where `known` has a point that may be the same thing, the echo is put in its direction.
        """
        spec, reading = sensor.spec, list(sensor.reading or ())
        sightings = sorted(sighting_of(spec, x, y) for x, y in known) if spec["cone"] else ()
        (ahead, left), placed = mount_of(spec), []
        for beam, echo in enumerate(reading if sightings else ()):
            middle = bearing_of(spec, beam) - spec["facing"]
            for distance, aside in sightings if echo < min(spec["range"], self._horizon) else ():
                if distance > echo + _FARTHER:
                    break
                if (
                    distance > echo - _NEARER
                    and abs(wrap(aside - middle)) < spec["cone"] / 2 + _ASIDE
                ):
                    bearing, reading[beam] = spec["facing"] + aside, spec["range"]
                    placed.append((ahead + echo * cos(bearing), left + echo * sin(bearing)))
                    break
        self._enter(sensor, reading)
        self._scans[sensor.name][1].extend(placed)
        self._gather()
