"""Catches readings that are plausible alone, but that another sensor or the last reading denies."""

from onboard.geometry import ALL_ROUND, wrap
from onboard.sensing.beams import bearing_of, echo_of, sighting_of, spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Protocol

    from onboard.config import Config
    from onboard.sensing.health import Health

    class Pose(Protocol):
        def is_beyond_reach(self, gps: Health) -> bool: ...
        def allow_for(self, fix: Sequence[float]) -> None: ...


_WINDOW = 0.5  # Seconds over which turning is compared.
_NEAR = 1.5  # Metres. Rangers must agree on what is this close.
_SKEW = 0.5  # Radians that the robot may have turned between two sensors' readings.
_MISSES = 3  # Readings in a row.
_LEAP, _MOST = 0.2, 0.9  # Metres that no noise explains, and the share of echoes that must leap.
_SAMPLED = 64  # Beams of a scan, at most, among which a leap is looked for.
_SURE_RANGE = 0.8  # Of a ranger's range: it surely hears an echo from there.
_LONGER, _FARTHER = 1.1, 0.2  # Times, and then metres, by which two rangers may differ and agree.
_TURN_SLACK, _TURN_SHARE = 0.1, 0.2  # Radians, and a share of the turn, for encoders and a gyro.


def _draws_back(near: "list[float]", far: "list[float]", leap: float, reach: float) -> bool:
    leaps = [b > a + leap for a, b in zip(near, far) if a < reach - 2 * leap]
    return len(leaps) >= max(3, len(near) // 8) and sum(leaps) >= _MOST * len(leaps)


class Witnesses:
    def __init__(self, sensors: "Sequence[Health]", config: "Config") -> None:
        self._max_speed: float = config["body"]["max_speed"]
        self._echoes: dict[str, tuple[int, list[float]]] = {}  # Each ranger's last, nearest first.
        # Rangers that read too far, and why. Time alone clears none: the witness may have died.
        self.accused = {name: str(why) for name, why in config.get("accused", {}).items()}
        self._rangers = [s for s in sensors if s.spec["kind"] == "ranger"]
        self._fixes = [s for s in sensors if s.spec["kind"] == "gps"]
        self._turning = [s for s in sensors if s.spec["kind"] in ("encoders", "imu")]
        self._misses = {s.name: 0 for s in self._rangers}
        self._turned = {s.name: 0.0 for s in self._turning}
        self._commanded = self._window = 0.0

    def doubts(self, pose: "Pose | None", turn: float, dt: float) -> "dict[str, str]":
        for sensor in self._rangers:
            if sensor.fresh:
                self._cross_examine(sensor)
                self._look_for_leap(sensor)
        doubts = dict(self.accused)
        for sensor in self._fixes:
            if sensor.fresh and pose is not None and pose.is_beyond_reach(sensor):
                doubts[sensor.name] = "a fix too far from where the robot can be"
        self._compare_turning(doubts, turn, dt)
        return doubts

    def forgive(self, pose: "Pose | None") -> None:
        """The operator vouches for the sensors. A `pose` that none serves takes their fixes."""
        self.accused.clear()
        for sensor in self._fixes:
            if pose is not None and sensor.fault and sensor.reading:
                pose.allow_for(sensor.reading)

    def _look_for_leap(self, sensor: "Health") -> None:
        """A room does not draw back all at once. A lidar that is covered or tilted says so."""
        spec, name = sensor.spec, sensor.name
        if spec["fov"] < ALL_ROUND:  # Turning changes all that a narrow one sees.
            return
        reading = sensor.reading or ()
        now = sorted(reading[i] for i in range(0, len(reading), len(reading) // _SAMPLED + 1))
        then_ms, then = self._echoes.get(name, (sensor.heard_ms, now))
        self._echoes[name] = (sensor.heard_ms, now)
        leap = _LEAP + 4 * spec["noise"] + self._max_speed * (sensor.heard_ms - then_ms) / 1000
        if _draws_back(then, now, leap, spec["range"]):
            self.accused[name] = "its echoes all leapt away at once. If it is sound, resume"
        elif _draws_back(now, then, leap, spec["range"]):
            self.accused.pop(name, None)

    def _cross_examine(self, sensor: "Health") -> None:
        """Of two rangers, the one that sees something nearer is the safer one to believe."""
        name, verdicts = sensor.name, self._verdicts(sensor)
        against = [witness for witness, agrees in verdicts if not agrees]
        count = self._misses[name]  # In a row. Agreements count below zero.
        count = max(0, count) + 1 if against else min(0, count) - 1 if verdicts else 0
        self._misses[name] = max(-_MISSES, min(_MISSES, count))
        if count >= _MISSES:
            self.accused[name] = f"it misses an obstacle that {against[0]} sees"
        elif count <= -_MISSES:
            self.accused.pop(name, None)

    def _verdicts(self, sensor: "Health") -> "list[tuple[str, bool]]":
        spec, reading, verdicts = sensor.spec, sensor.reading or (), []
        for other in self._rangers:
            if other is sensor or other.symptom or other.reading is None:
                continue
            nearest = min(other.reading)
            if nearest > min(_NEAR, _SURE_RANGE * other.spec["range"]):
                continue
            echo = echo_of(other.spec, other.reading.index(nearest), nearest)
            nearest, aside = sighting_of(spec, *echo)
            if not spec.get("min_range", 0) <= nearest <= _SURE_RANGE * spec["range"]:
                continue
            bearing, width = spec["facing"] + aside, _SKEW + spacing_of(other.spec) / 2
            if spec["fov"] < ALL_ROUND and abs(aside) + width > spec["fov"] / 2:
                continue
            width += spacing_of(spec) / 2
            limit = nearest * _LONGER + _FARTHER
            agrees = any(
                distance <= limit and abs(wrap(bearing_of(spec, i) - bearing)) <= width
                for i, distance in enumerate(reading)
            )
            if not (agrees and other.name in self.accused):  # Two liars agree too.
                verdicts.append((other.name, agrees))
        return verdicts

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
                    _TURN_SLACK
                    + _TURN_SHARE * abs(theirs)
                    + abs(turn) / min(s.spec["rate"] for s in (sensor, other))
                )
                if abs(own - theirs) > slack and abs(own - commanded) > abs(theirs - commanded):
                    doubts[sensor.name] = f"turning that {other.name} and the commands deny"
        for name in turned:
            turned[name] = 0.0
        self._commanded = self._window = 0.0
