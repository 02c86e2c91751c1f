"""A Kalman filter of the pose, which also learns how the odometry errs.

Its state is x, y and theta, then the true travel and the true turn over the measured ones, and the
turn that each metre adds unmeasured, as from wheels of unlike size.
"""

from math import cos, sin, sqrt

from onboard.geometry import clamp, length, wrap
from onboard.navigation.frames import axes_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.navigation.frames import Frame

    Matrix = list[list[float]]

_TRUE = (1.0, 1.0, 0.0)
_MOST_ERROR = 0.25  # Of each of those.
# By what measures the motion: the variance of each at first, and the variance that noise adds to
# the pose with each metre or radian.
_COMMANDS = ((0.1**2, 0.15**2, 0.05**2), 0.01, 0.01)
_ENCODERS = ((0.02**2, 0.05**2, 0.004**2), 0.0004, 0.0004)
_GYRO = ((0.02**2, 0.02**2, 0.002**2), 0.0004, 0.00004)
# Per metre: floors and tyres change. Times the noise below.
_WEAR = (0.001**2, 0.0005**2, 0.0007**2)
_SWING = 0.25  # What a radian counts for in the position's noise, and a metre in the heading's.
_FIRST_NOISE, _LEAST_NOISE, _MOST_NOISE = 1.0, 0.25, 200.0  # Times the above.
_LEARNING, _MOST_SURPRISE = 0.5, 9.0  # Per metre; and the most that one correction counts for.
_LESSON = 0.3  # Metres that one correction counts for, at most.
_UNLIKELY = 14.0  # Variances: one match in a few hundred is as far off by chance.


class Belief:
    def __init__(self) -> None:
        self.state = [0.0, 0.0, 0.0] + list(_TRUE)
        self.noise = [_FIRST_NOISE, _FIRST_NOISE]  # Of travel and of turning, as learned.
        self._p: Matrix = [[0.0] * 6 for _ in range(6)]
        self._source: tuple[Sequence[float], float, float] | None = None
        self._driven = 0.0  # Since the last correction.

    def measure_with(self, kinds: "Sequence[str]") -> None:
        """What was learned of other sensors does not hold for these."""
        source = _GYRO if "imu" in kinds else _ENCODERS if "encoders" in kinds else _COMMANDS
        if "imu" in kinds and "encoders" not in kinds:
            source = (_COMMANDS[0][:1] + _GYRO[0][1:], _COMMANDS[1], _GYRO[2])
        if source != self._source:
            for i in range(3):
                if self._source is None or source[0][i] != self._source[0][i]:
                    self._restart(3 + i, _TRUE[i], source[0][i])
            self._source = source

    def place(self, pose: "Frame", variance: float, theta_variance: float) -> None:
        for i in range(3):
            self._restart(i, pose[i], variance if i < 2 else theta_variance)

    def _restart(self, i: int, value: float, variance: float) -> None:
        for j in range(6):
            self._p[i][j] = self._p[j][i] = 0.0
        self.state[i], self._p[i][i] = value, variance

    def axes(self) -> "tuple[float, float, float, float]":
        """Of its position's covariance."""
        return axes_of(self._p[0][0], self._p[0][1], self._p[1][1])

    def variance_along(self, x: float, y: float) -> float:
        return self._p[0][0] * x * x + 2 * self._p[0][1] * x * y + self._p[1][1] * y * y

    def theta_variance(self) -> float:
        return self._p[2][2]

    def move(self, step: "Frame") -> None:
        """By a short step of odometry."""
        state, p, travel, turn = self.state, self._p, length(step[0], step[1]), abs(step[2])
        if not (travel or turn) or self._source is None:
            return
        signed = travel if step[0] >= 0 else -travel
        bend = (state[4] - 1) * step[2] + state[5] * signed
        c, s = cos(state[2] + bend / 2), sin(state[2] + bend / 2)
        x, y = step[0] * c - step[1] * s, step[0] * s + step[1] * c
        dx, dy = x * state[3], y * state[3]
        state[0], state[1], state[2] = state[0] + dx, state[1] + dy, wrap(state[2] + step[2] + bend)
        for _ in range(2):  # F P, and then the same of its transpose.
            heading, scale = p[2], p[3]
            p[0] = [p[0][j] - dy * heading[j] + x * scale[j] for j in range(6)]
            p[1] = [p[1][j] + dx * heading[j] + y * scale[j] for j in range(6)]
            p[2] = [heading[j] + step[2] * p[4][j] + signed * p[5][j] for j in range(6)]
            p = [list(column) for column in zip(*p)]
        self._p, driven = p, travel + _SWING * turn
        self._driven += driven
        p[0][0] += self.noise[0] * self._source[1] * driven
        p[1][1] += self.noise[0] * self._source[1] * driven
        p[2][2] += self.noise[1] * self._source[2] * (_SWING * travel + turn)
        for i in range(3):
            p[3 + i][3 + i] += _WEAR[i] * self.noise[i > 0] * driven

    def correct(self, pose: "Frame", rows: "Sequence[Frame]", is_firm: bool) -> bool:
        """Take a match. Each row is a direction that it measures, over its standard deviation.

        One that is unlikely is refused, unless it is firm: then the wheels have slipped. Only
        a firm one says how noisy they are: a few echoes may be from someone who has just set off.
        """
        before, old = self.state, self._p
        state, p, surprise = _corrected(before, old, pose, rows)
        if surprise > _UNLIKELY and not is_firm:
            return False
        lesson = _LEARNING * min(self._driven, _LESSON)
        for i, parts in enumerate(((0, 1), (2,))):
            expected = sum(old[j][j] - p[j][j] for j in parts)
            if expected > 0 and is_firm:
                ratio = min(
                    _MOST_SURPRISE, sum((state[j] - before[j]) ** 2 for j in parts) / expected
                )
                noise = self.noise[i] * (1 + lesson * (ratio - 1))
                self.noise[i] = max(_LEAST_NOISE, min(_MOST_NOISE, noise))
        if surprise > _UNLIKELY:
            slip = (pose[0] - before[0], pose[1] - before[1], wrap(pose[2] - before[2]))
            for i in range(3):
                for j in range(3):
                    old[i][j] += _MOST_SURPRISE * slip[i] * slip[j]
            state, p, _ = _corrected(before, old, pose, rows)
        for i in range(3):
            state[3 + i] = _TRUE[i] + clamp(state[3 + i] - _TRUE[i], _MOST_ERROR)
        state[2] = wrap(state[2])
        self.state, self._p, self._driven = state, p, 0.0
        return True

    def deviation(self) -> float:
        """Of its position, in the direction that it knows least."""
        return sqrt(max(0.0, self.axes()[0]))


def _corrected(
    state: "list[float]", p: "Matrix", pose: "Frame", rows: "Sequence[Frame]"
) -> "tuple[list[float], Matrix, float]":
    surprise, state = 0.0, list(state)
    for a, b, c in rows:
        error = a * (pose[0] - state[0]) + b * (pose[1] - state[1]) + c * wrap(pose[2] - state[2])
        shared = [a * row[0] + b * row[1] + c * row[2] for row in p]
        variance = 1 + max(0.0, a * shared[0] + b * shared[1] + c * shared[2])
        surprise += error * error / variance
        state = [state[i] + shared[i] * error / variance for i in range(6)]
        p = [[v - u * w / variance for v, w in zip(row, shared)] for row, u in zip(p, shared)]
    return state, p, surprise
