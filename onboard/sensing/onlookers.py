"""Tells a stall from dead encoders, by whether any other sensor sees the robot move."""

from onboard.geometry import length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.config import SensorSpec
    from onboard.sensing.health import Health

_MOVED, _TURNED = 0.06, 0.3  # Metres and radians that settling after a stall does not explain.


class Onlookers:
    """The other sensors, each with what it read when the encoders fell silent."""

    def __init__(self, sensors: "Sequence[Health]") -> None:
        self._sensors = [s for s in sensors if s.spec["kind"] in ("gps", "imu", "ranger")]
        self._first: dict[str, Sequence[float]] = {}
        self._turned = 0.0

    def can_see(self) -> bool:
        for sensor in self._sensors:
            first, kind = self._first.get(sensor.name), sensor.spec["kind"]
            if first and (
                kind == "gps" or (kind == "ranger" and min(first) < sensor.spec["range"])
            ):
                return True
        return False

    def who_saw_motion(self, dt: float) -> "str | None":
        for sensor in self._sensors:
            now = sensor.reading
            if sensor.fault or now is None:
                continue
            if sensor.spec["kind"] == "imu":
                self._turned += now[0] * dt
                if abs(self._turned) > _TURNED:
                    return sensor.name
            elif sensor.fresh and _differ(
                sensor.spec, self._first.setdefault(sensor.name, now), now
            ):
                return sensor.name
        return None


def _differ(spec: "SensorSpec", first: "Sequence[float]", now: "Sequence[float]") -> bool:
    if spec["kind"] == "gps":
        return bool(length(now[0] - first[0], now[1] - first[1]) > _MOVED + 6 * spec["noise"])
    change = _MOVED + 3 * spec["noise"]
    moves = [abs(a - b) > change for a, b in zip(first, now) if max(a, b) < spec["range"]]
    return sum(moves) > len(moves) / 3  # A passer-by changes fewer.
