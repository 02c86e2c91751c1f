"""Where the robot is: dead reckoning, pulled toward absolute fixes by a scalar Kalman filter."""

from math import atan2, cos, isfinite, sin, sqrt

from onboard.geometry import wrap
from onboard.sensing.percept import Percept

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from onboard.config import Config
    from onboard.sensing.health import Health
    from onboard.sensing.suspicion import Suspicion
    from onboard.snapshot import Reading

# Variance added per metre driven or radian turned.
_MEASURED, _COMMANDED, _GYRO = 0.0004, 0.02, 0.00002
_MEASURED_DRIFT, _COMMANDED_DRIFT = 0.1, 0.5  # The most that a steady error adds to each metre.
_STARTED = 0.0004  # The variance of a start pose from the robot file, in m² and rad².
_BY_EYE, _TURN_BY_EYE = 0.04, 0.02  # Of one from the operator.
_UNANCHORED = 1e6  # Of one that nobody has told it.
_TURN_CORRECTED = 0.01**2
_SURE, _FAIRLY_SURE = 2, 1.5  # Standard deviations. Without a map, its own figure errs high.


class Pose(Percept):
    kinds = ("gps", "encoders", "imu", "ranger")
    suspicion: "Suspicion | None" = None
    askew = 0.0  # Radians by which the last fix found its heading off.

    def setup(self, config: "Config") -> None:
        start: Sequence[float] = config["start"] or (0.0, 0.0, 0.0)
        self.x, self.y, self.theta = start[0], start[1], wrap(start[2])
        self.speed = self.turn = 0.0  # m/s and rad/s.
        self.variance = self.theta_variance = _STARTED if config["start"] else _UNANCHORED
        uncertainty = config.get("start_uncertainty")
        if config["start"] and uncertainty:
            self.variance = uncertainty**2
        self.lost: str | None = None  # Why, as whoever matches it to a map has found.
        self.placings = 0  # Times that it was told where it is.
        self._fix: tuple[float, float] | None = None  # The last that it took.
        self._specs = config["sensors"]
        names = [name for choice, _ in config["percepts"]["pose"]["choices"] for name in choice]
        drawn = config.get("map")
        self._expects_fix = any(self._specs[name]["kind"] == "gps" for name in names)
        self._has_map = bool(drawn and drawn.get("width"))
        if drawn and drawn.get("cells"):
            self._expects_fix = True
        elif self._has_map and not self._expects_fix:
            self.variance = self.theta_variance = _STARTED  # Its start defines the map it draws.
        if any(spec["kind"] == "gps" for spec in self._specs.values()):
            from onboard.percepts.fixes import is_beyond_reach, pull_toward

            self._is_beyond_reach, self._pull_toward = is_beyond_reach, pull_toward
        self._max_speed = config["body"]["max_speed"]
        self._swing = (0.0, 0.0)  # How far an error in heading may have moved it.
        self._drift = 0.0  # Metres that a steady error could have added since the last fix.

    def distance_to(self, point: "Sequence[float]") -> float:
        x, y = point[0] - self.x, point[1] - self.y
        return sqrt(x * x + y * y)

    def bearing_to(self, point: "Sequence[float]") -> float:
        """Radians to turn left to face the point."""
        return wrap(atan2(point[1] - self.y, point[0] - self.x) - self.theta)

    def point_at(self, distance: float, bearing: float) -> "tuple[float, float]":
        """Where on the map something is, given how it is seen from the robot."""
        angle = self.theta + bearing
        return self.x + distance * cos(angle), self.y + distance * sin(angle)

    @property
    def uncertainty(self) -> float:
        """The standard deviation of its position, in metres."""
        return sqrt(self.variance)

    def is_anchored(self) -> bool:
        return self.variance < _UNANCHORED / 2

    def move(self, travel: float, turn: float, dt: float) -> None:
        """Measured motion takes the place of commanded motion, where there is any."""
        growth, drift = _COMMANDED, _COMMANDED_DRIFT
        if dt > 0:
            self.speed, self.turn = travel / dt, turn / dt
        for sensor in self.sensors:
            if sensor.spec["kind"] == "encoders":
                growth, drift = _MEASURED, _MEASURED_DRIFT
                left, right = sensor.wheels
                if travel == turn == left == right == 0:  # A gyro's bias would turn a parked robot.
                    return
                travel, turn = (left + right) / 2, (right - left) / sensor.spec["track"]
                if sensor.interval > 0:
                    self.speed, self.turn = travel / sensor.interval, turn / sensor.interval
                if not sensor.fresh:
                    travel = turn = 0.0
        turn_growth = growth
        for sensor in self.sensors:
            if sensor.spec["kind"] == "imu" and sensor.reading is not None:
                turn_growth = _GYRO
                self.turn = sensor.reading[0]
                turn = self.turn * dt
        midway, driven = self.theta + turn / 2, abs(travel)
        dx, dy = travel * cos(midway), travel * sin(midway)
        self.x, self.y, self.theta = self.x + dx, self.y + dy, wrap(self.theta + turn)
        # An error in heading becomes one in position as the robot drives, and less as it returns.
        askew = sqrt(self.theta_variance) / 2 if self.theta_variance < 1 else 0.5
        (x, y), dx, dy = self._swing, askew * dx, askew * dy
        self._swing = (x + dx, y + dy)
        swung = (2 * x + dx) * dx + (2 * y + dy) * dy
        self.variance = max(self.variance + growth * driven + swung, self.variance / 2)
        self.theta_variance += turn_growth * (abs(turn) + driven)
        self._drift += driven * drift

    def take(self, sensor: str, reading: "Reading") -> None:
        if self._specs[sensor]["kind"] == "gps":
            self._fix = (reading[0], reading[1])
            kept = 1 - self._pull_toward(self, reading, self._specs[sensor]["noise"])
            self._drift *= kept
            self._swing = (self._swing[0] * kept, self._swing[1] * kept)

    def correct(self, x: float, y: float, theta: float, uncertainty: float = 0.02) -> None:
        """Take an estimate in place of its own. It reckons on from there until the next."""
        if not isfinite(x + y + theta + uncertainty):
            raise ValueError(f"a pose must be finite, not {[x, y, theta, uncertainty]}")
        self.x, self.y, self.theta = float(x), float(y), wrap(float(theta))
        self.variance, self.theta_variance = max(1e-8, float(uncertainty) ** 2), _TURN_CORRECTED
        self._drift, self._swing = 0.0, (0.0, 0.0)
        self.placings += 1

    def take_match(self, pose: "Sequence[float]", variance: float, theta_variance: float) -> None:
        """From whoever matches it to a map."""
        self.x, self.y, self.theta = pose
        self.variance, self.theta_variance = variance, theta_variance
        self._drift, self._swing = min(self._drift, 3 * self.uncertainty), (0.0, 0.0)

    def forget(self) -> None:
        self.variance = self.theta_variance = _UNANCHORED
        self._expects_fix = True

    def leeway(self, tolerance: float) -> float:
        """How far from a target it can be, and still be sure to lie within `tolerance`.

        A robot with neither gps nor map has no other frame than that of its own reckoning.
        """
        deviations = _SURE if self._has_map else _FAIRLY_SURE * self._expects_fix
        leeway = tolerance - self.uncertainty * deviations
        return self.suspicion.narrow(leeway, tolerance) if self.suspicion else leeway

    def place(self, pose: "Sequence[float]") -> None:
        """The operator says where it is, by eye."""
        self.x, self.y, self.theta = pose[0], pose[1], wrap(pose[2])
        self.variance, self.theta_variance, self._drift = _BY_EYE, _TURN_BY_EYE, 0.0
        self.placings += 1
        self.lost = self._fix = None
        self._swing = (0.0, 0.0)

    def doubt(self) -> "str | None":
        if self.lost:
            return f"the robot is lost: {self.lost}. Set its pose with `outbid pose`"
        if self._expects_fix and not self.is_anchored():
            return "pose has no start, and is waiting for its first fix or for the operator"
        return None

    def is_beyond_reach(self, gps: "Health") -> bool:
        return self._is_beyond_reach(self, gps, self._fix, self._max_speed, self._drift)

    def allow_for(self, fix: "Sequence[float]") -> None:
        """It may have drifted this far after all."""
        self._drift = max(self._drift, self.distance_to(fix))

    def carry(self) -> "dict[str, Any]":
        """Where the next config starts."""
        if self.lost or Pose.doubt(self):
            return {"start": None} if self.lost else {}
        uncertainty = self.uncertainty if self.is_anchored() else None
        return {"start": (self.x, self.y, self.theta), "start_uncertainty": uncertainty}

    def summary(self) -> "dict[str, Any]":
        return {
            key: round(getattr(self, key), 3)
            for key in ("x", "y", "theta", "speed", "turn", "uncertainty")
        }
