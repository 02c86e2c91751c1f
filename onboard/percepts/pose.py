"""Where the robot is: dead reckoning, pulled toward absolute fixes by a scalar Kalman filter."""

from math import atan2, cos, sin, sqrt

from onboard.geometry import length, wrap
from onboard.percepts import Percept

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.sensing.health import Health

# Variance added per metre driven or radian turned.
_MEASURED, _COMMANDED, _GYRO = 0.0004, 0.02, 0.00002
_UNANCHORED = 1e6  # The variance of a start pose that nobody has told it.


class Pose(Percept):
    def __init__(self, config: "Mapping[str, Any]") -> None:
        start: Sequence[float] = config["start"] or (0.0, 0.0, 0.0)
        self.x, self.y, self.theta = start[0], start[1], wrap(start[2])
        self.speed = self.turn = 0.0  # m/s and rad/s.
        self._variance = self._theta_variance = 0.0004 if config["start"] else _UNANCHORED
        if config["start"] and config.get("start_uncertainty"):
            self._variance = config["start_uncertainty"] ** 2
        self._fix: tuple[float, float] | None = None  # The last that it took.
        self._expects_fix = any(
            config["sensors"][name]["kind"] == "gps"
            for choice, _ in config["percepts"]["pose"]["choices"]
            for name in choice
        )
        drawn = config.get("map") or {}
        self._expects_fix = self._expects_fix or bool(drawn.get("cells"))
        if drawn.get("width") and not self._expects_fix:  # Its start defines the map that it draws.
            self._variance = self._theta_variance = 0.0004
        self._lost: str | None = None
        self._placings = 0
        self._max_speed: float = config["body"]["max_speed"]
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

    def _move(self, sensors: "Sequence[Health]", travel: float, turn: float, dt: float) -> None:
        """Measured motion takes the place of commanded motion, where there is any."""
        growth = _COMMANDED
        if dt > 0:
            self.speed, self.turn = travel / dt, turn / dt
        for sensor in sensors:
            if sensor.spec["kind"] == "encoders":
                growth = _MEASURED
                left, right = sensor.wheels
                if travel == turn == left == right == 0:  # A gyro's bias would turn a parked robot.
                    return
                travel, turn = (left + right) / 2, (right - left) / sensor.spec["track"]
                if sensor.interval > 0:
                    self.speed, self.turn = travel / sensor.interval, turn / sensor.interval
                if not sensor.fresh:
                    travel = turn = 0.0
        turn_growth = growth
        for sensor in sensors:
            if sensor.spec["kind"] == "imu" and sensor.reading is not None:
                turn_growth = _GYRO
                self.turn = sensor.reading[0]
                turn = self.turn * dt
        self.x, self.y = self.point_at(travel, turn / 2)
        self.theta = wrap(self.theta + turn)
        # An error in heading becomes one in position, by as much as the robot drives.
        self._variance = (
            sqrt(self._variance + growth * abs(travel))
            + sqrt(min(self._theta_variance, 1)) * abs(travel) / 2
        ) ** 2
        self._theta_variance += turn_growth * (abs(turn) + abs(travel))
        self._drift += abs(travel) * (0.1 if growth == _MEASURED else 0.5)

    @property
    def uncertainty(self) -> float:
        """The standard deviation of its position, in metres."""
        return sqrt(self._variance)

    def _place(self, pose: "Sequence[float]") -> None:
        """The operator says where it is, by eye."""
        self.x, self.y, self.theta = pose[0], pose[1], wrap(pose[2])
        self._variance, self._theta_variance, self._drift = 0.04, 0.02, 0.0
        self._placings += 1
        self._lost = self._fix = None

    def _is_anchored(self) -> bool:
        return self._variance < _UNANCHORED / 2

    def _doubt(self) -> "str | None":
        if self._lost:
            return f"the robot is lost: {self._lost}. Set its pose"
        if self._expects_fix and not self._is_anchored():
            return "pose has no start, and is waiting for its first fix or for the operator"
        return None

    def _rejects(self, sensor: "Health") -> bool:
        """A fix that follows on from the last is believed: it is wheels that slip gradually."""
        fix, noise = sensor.reading or (0.0, 0.0), sensor.spec["noise"]
        if self._fix is not None and sensor.fault is None:
            step = length(fix[0] - self._fix[0], fix[1] - self._fix[1])
            if step <= self._max_speed * sensor.interval + 6 * noise:
                return False
        return self.distance_to(fix) > 5 * sqrt(self._variance + noise**2) + self._drift + 0.1

    def _summary(self) -> "dict[str, Any]":
        return {
            key: round(getattr(self, key), 3)
            for key in ("x", "y", "theta", "speed", "turn", "uncertainty")
        }

    def _take(self, sensor: "Health") -> None:
        if sensor.spec["kind"] != "gps" or sensor.reading is None:
            return
        x, y, theta = sensor.reading
        self._fix = (x, y)
        noise = sensor.spec["noise"] ** 2
        surprise = self.distance_to(self._fix) ** 2
        if surprise > 20 * (self._variance + noise):
            self._variance = surprise
        # Without this floor a parked robot would stop listening to its fixes.
        variance, theta_variance = self._variance + noise / 100, self._theta_variance + noise / 100
        gain, theta_gain = variance / (variance + noise), theta_variance / (theta_variance + noise)
        self.x += gain * (x - self.x)
        self.y += gain * (y - self.y)
        self.theta = wrap(self.theta + theta_gain * wrap(theta - self.theta))
        self._variance, self._theta_variance = gain * noise, theta_gain * noise
        self._drift *= 1 - gain
