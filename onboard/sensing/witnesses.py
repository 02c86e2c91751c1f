"""Catches readings that are plausible alone, but that another sensor or the last reading denies."""

from onboard.geometry import ALL_ROUND
from onboard.sensing.beams import spacing_of
from onboard.sensing.echoes import echo_of, sighting_of
from onboard.sensing.scan import AWAY, BACK, scan_of
from onboard.sensing.shifts import Shifts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Protocol

    from onboard.config import Config
    from onboard.sensing.health import Health

    class Pose(Protocol):
        theta: float
        speed: float

        def is_beyond_reach(self, gps: Health) -> bool: ...
        def allow_for(self, fix: Sequence[float]) -> None: ...


_WINDOW = 0.5  # Seconds over which turning is compared.
_NEAR = 1.5  # Metres. Rangers must agree on what is this close.
_SKEW = 0.5  # Radians that the robot may have turned between two sensors' readings.
_MISSES = 3  # Readings in a row.
LEAPT = "its echoes all leapt away at once. If it is sound, resume"
_SHIFTED = "its echoes all moved by the same distance at once. If it is sound, resume"
_LEAP = 0.2  # Metres that no noise explains.
_SURE_RANGE = 0.8  # Of a ranger's range: it surely hears an echo from there.
_LONGER, _FARTHER = 1.1, 0.2  # Times, and then metres, by which two rangers may differ and agree.
_TURN_SLACK, _TURN_SHARE = 0.1, 0.2  # Radians, and a share of the turn, for encoders and a gyro.


def _is_fine_and_all_round(ranger: "Health") -> bool:
    return (
        ranger.spec["fov"] >= ALL_ROUND and not ranger.spec["cone"] and ranger.spec["beams"] >= 90
    )


class Witnesses:
    excuses: "Callable[[Health], bool] | None" = None  # A leap, as that of people who walked on.

    def __init__(self, sensors: "Sequence[Health]", config: "Config") -> None:
        self._max_speed: float = config["body"]["max_speed"]
        self._heard_ms: dict[str, int] = {}  # When each ranger was last looked at for a leap.
        self._leapt: dict[str, bool] = {}  # Whether a ring of sonars did at its last reading.
        # Rangers that read too far, and why. Time alone clears none: the witness may have died.
        self.accused = {name: str(why) for name, why in config.get("accused", {}).items()}
        self._rangers = [s for s in sensors if s.spec["kind"] == "ranger"]
        self._scans = {s.name: scan_of(s, config.get("core")) for s in self._rangers}
        self._fixes = [s for s in sensors if s.spec["kind"] == "gps"]
        self._turning = [s for s in sensors if s.spec["kind"] in ("encoders", "imu")]
        self._misses = {s.name: 0 for s in self._rangers}
        self._turned = {s.name: 0.0 for s in self._turning}
        self._commanded = self._window = 0.0
        self._shifts = [Shifts(s) for s in self._rangers if _is_fine_and_all_round(s)]
        self._suspicion, drawn = None, config.get("map")
        if self._fixes or (drawn and drawn.get("width")):
            from onboard.sensing.suspicion import Suspicion

            self._suspicion = Suspicion(self._fixes, self._max_speed)

    def doubts(self, pose: "Pose | None", turn: float, dt: float) -> "dict[str, str]":
        for sensor in self._rangers:
            if sensor.fresh:
                self._cross_examine(sensor)
                self._look_for_leap(sensor)
        doubts = self.accused.copy()
        if self._suspicion is not None and pose is not None:
            self._suspicion.watch(pose, dt, doubts)
        for shifts in self._shifts:
            if shifts.lidar.fresh and pose is not None:
                shifts.take(pose.theta, pose.speed)
            if shifts.metres:
                doubts.setdefault(shifts.lidar.name, _SHIFTED)
        for sensor in self._fixes:
            if sensor.fresh and pose is not None and pose.is_beyond_reach(sensor):
                doubts[sensor.name] = "a fix too far from where the robot can be"
        self._compare_turning(doubts, turn, dt)
        return doubts

    def forgive(self, pose: "Pose | None") -> None:
        """The operator vouches for the sensors. A `pose` that none serves takes their fixes."""
        self.accused.clear()
        if self._suspicion is not None:
            self._suspicion.forgive()
        for shifts in self._shifts:
            shifts.forgive()
        for sensor in self._fixes:
            if pose is not None and sensor.fault and sensor.reading:
                pose.allow_for(sensor.reading)

    def _look_for_leap(self, sensor: "Health") -> None:
        """A room does not draw back all at once. A lidar that is covered or tilted says so."""
        spec, name = sensor.spec, sensor.name
        if spec["fov"] < ALL_ROUND:  # Turning changes all that a narrow one sees.
            return
        then_ms, self._heard_ms[name] = self._heard_ms.get(name, sensor.heard_ms), sensor.heard_ms
        metres = _LEAP + 4 * spec["noise"] + self._max_speed * (sensor.heard_ms - then_ms) / 1000
        leap = self._scans[name].load(sensor.reading or ()).leap(metres)
        is_away = leap == AWAY and not (self.excuses and self.excuses(sensor))
        if spec["cone"]:  # A ring has so few echoes that one reading can miss them all by chance.
            self._leapt[name], is_away = is_away, self._leapt.get(name, False)
        if leap == BACK:
            self.accused.pop(name, None)
        elif is_away:
            self.accused[name] = LEAPT

    def _cross_examine(self, sensor: "Health") -> None:
        """Of two rangers, the one that sees something nearer is the safer one to believe."""
        name, denier, is_confirmed = sensor.name, None, False
        for other in self._rangers:
            if other is not sensor and not other.symptom and other.reading is not None:
                agrees = self._agrees(sensor, other)
                if agrees is False:
                    denier = other.name
                    break
                if agrees and other.name not in self.accused:  # Two liars agree too.
                    is_confirmed = True
        count = self._misses[name]  # In a row. Agreements count below zero.
        if denier is not None:
            count = min(_MISSES, count + 1) if count > 0 else 1
        elif is_confirmed:
            count = max(-_MISSES, count - 1) if count < 0 else -1
        else:
            count = 0
        self._misses[name] = count
        if count >= _MISSES:
            self.accused[name] = f"it misses an obstacle that {denier} sees"
        elif count <= -_MISSES:
            self.accused.pop(name, None)

    def _agrees(self, sensor: "Health", other: "Health") -> "bool | None":
        """Whether it hears the other's nearest echo. None if it need not."""
        spec, reading = sensor.spec, other.reading or ()
        beam = self._scans[other.name].load(reading).shortest()
        nearest = reading[beam]
        if nearest > _NEAR or nearest > _SURE_RANGE * other.spec["range"]:
            return None
        nearest, aside = sighting_of(spec, *echo_of(other.spec, beam, nearest))
        if not spec.get("min_range", 0) <= nearest <= _SURE_RANGE * spec["range"]:
            return None
        width = _SKEW + spacing_of(other.spec) / 2
        if spec["fov"] < ALL_ROUND and abs(aside) + width > spec["fov"] / 2:
            return None
        scan = self._scans[sensor.name].load(sensor.reading or ())
        return scan.hears(
            nearest * _LONGER + _FARTHER, spec["facing"] + aside, width + spacing_of(spec) / 2
        )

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
