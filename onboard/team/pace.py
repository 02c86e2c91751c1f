"""How long this robot takes over a trip, fitted from its own trips (after Buck and others)."""

_TRUST = (0.5, 0.3, 1.0)  # How far each weight may move at first.
_DRIFT = 0.002  # Of that, regained at each trip: floors and batteries change.
_OUTLIER = 3  # Times the prediction. A longer trip met something that the next will not.


class Pace:
    """Seconds for each metre, for each radian turned at the start, and for setting off at all."""

    def __init__(self, max_speed: float, max_turn: float) -> None:
        self._weights = [1 / max_speed, 1 / max_turn, 0.0]
        self._doubt = [[_TRUST[i] * (i == j) for j in range(3)] for i in range(3)]

    def seconds(self, metres: float, radians: float) -> float:
        a, b, c = self._weights
        return max(0.01, a * metres + b * radians + c)

    def learn(self, metres: float, radians: float, seconds: float) -> None:
        """One step of recursive least squares."""
        trip, guess = (metres, radians, 1.0), self.seconds(metres, radians)
        error = min(seconds, _OUTLIER * (guess + 1)) - guess
        gains = [sum(row[j] * trip[j] for j in range(3)) for row in self._doubt]
        spread = 1 + sum(gains[j] * trip[j] for j in range(3))
        for i in range(3):
            self._weights[i] = max(0.0, self._weights[i] + gains[i] * error / spread)
            for j in range(3):
                self._doubt[i][j] += _DRIFT * _TRUST[i] * (i == j) - gains[i] * gains[j] / spread
