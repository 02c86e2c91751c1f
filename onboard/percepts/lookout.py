"""What the working rangers see that `obstacles` is not using. Only the gate reads it."""

from math import cos, sin

from onboard.geometry import wrap
from onboard.percepts.obstacles import Obstacles
from onboard.sensing.beams import bearing_of, mount_of, sighting_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.sensing.feed import Feed
    from onboard.sensing.health import Health

_NEARER, _FARTHER = 0.05, 0.35  # Metres by which another ranger's point may differ from an echo.
_ASIDE = 0.04  # Radians.


class Lookout(Obstacles):
    def heed(self, sensor: "Health", serving: "Feed | None") -> None:
        """A wide beam tells how far, but not where. Its whole arc would close every doorway.

        So where narrow beams serve `obstacles` and give a point that may be the same thing, the
        echo is put in its direction.
        """
        spec, reading = sensor.spec, list(sensor.reading or ())
        sightings = []
        if spec["cone"] and serving and serving.primed:
            known = (
                () if any(s.spec.get("cone") for s in serving.sensors) else serving.percept.points
            )
            sightings = sorted(sighting_of(spec, x, y) for x, y in known)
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
        likely, possible = self._points_in(sensor.name, reading)
        self._keep(sensor.name, likely, possible + placed)
