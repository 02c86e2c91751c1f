"""One thing that a camera has seen: a Kalman filter with constant velocity, alike on both axes."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CREEP = 1e-4  # Square metres a second, for all that the pose may drift by.
_AGILITY = 0.2  # Of its top speed: how much its velocity may change in a second.


class Track:
    def __init__(
        self,
        point: "tuple[float, float]",
        noise: float,
        features: "dict[str, Any]",
        speed: float,
        moves_on: bool,
    ) -> None:
        self.x, self.y = point
        self.variance = noise
        self.features = features  # The last value of each that could be made out.
        self.fits: bool | None = None  # The description. None while that cannot be told.
        self.hits, self.seen_ms = 1, 0
        self.missed = 0.0  # Seconds in which it should have been seen.
        self._vx = self._vy = self._covariance = 0.0
        self._speed_variance = speed * speed
        self._agility = (_AGILITY * speed) ** 2
        self._moves_on = moves_on

    def predict(self, dt: float) -> None:
        if self._moves_on:
            self.x += self._vx * dt
            self.y += self._vy * dt
        self.variance += (2 * self._covariance + self._speed_variance * dt + _CREEP) * dt
        self._covariance += self._speed_variance * dt
        self._speed_variance += self._agility * dt

    def take(
        self, point: "tuple[float, float]", noise: float, features: "dict[str, Any]", now_ms: int
    ) -> None:
        spread = self.variance + noise
        gain, speed_gain = self.variance / spread, self._covariance / spread
        dx, dy = point[0] - self.x, point[1] - self.y
        self.x, self.y = self.x + gain * dx, self.y + gain * dy
        self._vx, self._vy = self._vx + speed_gain * dx, self._vy + speed_gain * dy
        self._speed_variance -= speed_gain * self._covariance
        self._covariance *= 1 - gain
        self.variance *= 1 - gain
        self.features.update(features)
        self.hits, self.seen_ms, self.missed = min(self.hits + 1, 100), now_ms, 0.0
