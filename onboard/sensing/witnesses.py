"""Catches readings that are plausible alone but contradicted by another sensor."""

from onboard.geometry import wrap
from onboard.sensing.beams import bearing_of, spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.percepts.pose import Pose
    from onboard.sensing.health import Health

_WINDOW = 0.5  # Seconds over which turning is compared.
_NEAR = 1.5  # Metres. Rangers must agree on what is this close.
_SKEW = 0.5  # Radians that the robot may have turned between two sensors' readings.
_MISSES = 3  # Readings in a row.


class Witnesses:
    def __init__(self, sensors: "Sequence[Health]") -> None:
        self._rangers = [s for s in sensors if s.spec["kind"] == "ranger"]
        self._fixes = [s for s in sensors if s.spec["kind"] == "gps"]
        self._turning = [s for s in sensors if s.spec["kind"] in ("encoders", "imu")]
        self._misses = {s.name: 0 for s in self._rangers}
        self._turned = {s.name: 0.0 for s in self._turning}
        self._commanded = self._window = 0.0

    def doubts(self, pose: "Pose | None", turn: float, dt: float) -> "dict[str, str]":
        doubts: dict[str, str] = {}
        for sensor in self._rangers:
            if sensor.fresh:
                witness = self._sees_more_than(sensor)
                self._misses[sensor.name] = self._misses[sensor.name] + 1 if witness else 0
                if self._misses[sensor.name] >= _MISSES:
                    doubts[sensor.name] = f"it misses an obstacle that {witness} sees"
        for sensor in self._fixes:
            if sensor.fresh and pose is not None and pose._rejects(sensor):
                doubts[sensor.name] = "a fix too far from where the robot can be"
        self._compare_turning(doubts, turn, dt)
        return doubts

    def _sees_more_than(self, sensor: "Health") -> "str | None":
        """Of two rangers, the one that sees something nearer is the safer one to believe."""
        spec, reading = sensor.spec, sensor.reading or ()
        for other in self._rangers:
            if other is sensor or other.symptom or other.reading is None:
                continue
            nearest = min(other.reading)
            if nearest > min(_NEAR, 0.8 * spec["range"], 0.8 * other.spec["range"]):
                continue
            bearing = bearing_of(other.spec, other.reading.index(nearest))
            width = _SKEW + spacing_of(other.spec) / 2
            if spec["fov"] < 6.28 and abs(wrap(bearing - spec["facing"])) + width > spec["fov"] / 2:
                continue
            width += spacing_of(spec) / 2
            limit = nearest * 1.1 + 0.2
            if not any(
                distance <= limit and abs(wrap(bearing_of(spec, i) - bearing)) <= width
                for i, distance in enumerate(reading)
            ):
                return other.name
        return None

    def _compare_turning(self, doubts: "dict[str, str]", turn: float, dt: float) -> None:
        """Where encoders and gyro disagree, the command to the motor casts the deciding vote."""
        turned = self._turned
        for sensor in self._turning:
            if sensor.symptom or sensor.reading is None:
                turned[sensor.name] = float("nan")  # No comparison with it holds in this window.
            elif sensor.spec["kind"] == "imu":
                turned[sensor.name] += sensor.reading[0] * dt
            elif sensor.fresh:
                turned[sensor.name] += (sensor.wheels[1] - sensor.wheels[0]) / sensor.spec["track"]
        self._commanded += turn * dt
        self._window += dt
        if self._window < _WINDOW:
            return
        commanded = self._commanded
        for sensor in self._turning:
            for other in self._turning:
                own, theirs = turned[sensor.name], turned[other.name]
                slack = (
                    0.1
                    + 0.2 * abs(theirs)
                    + abs(turn) / min(s.spec["rate"] for s in (sensor, other))
                )
                if abs(own - theirs) > slack and abs(own - commanded) > abs(theirs - commanded):
                    doubts[sensor.name] = f"turning that {other.name} and the commands deny"
        for name in turned:
            turned[name] = 0.0
        self._commanded = self._window = 0.0
