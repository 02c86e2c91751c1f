"""Pratihar and Bibel's fuzzy avoidance: a deviation from the line to the goal, by 20 rules.

The paper gives no widths for its triangles, no inference and no measure of threat. Those are ours.
"""

from math import atan2, cos, pi, sin

from onboard.geometry import clamp, length, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.controller import Controller
    from onboard.people.people import Aim, Course, Walker

_L, _AL, _A, _AR, _RT = range(5)
# Their table 1. Rows are very near, near, far and very far; columns go from left to right.
_TABLE = (
    (_A, _AR, _AL, _AL, _A),
    (_AL, _A, _AL, _A, _AR),
    (_AL, _A, _AL, _A, _AR),
    (_A, _A, _AL, _A, _A),
)
TUNED = "11101011111011111010"  # The rules kept, row by row, by `tests.bench.fuzzy_rules`.
_VERY_NEAR, _DISTANCE_STEP = 0.5, 1.0  # Metres: the first triangle's peak, and on to the next.
_ANGLE_STEP = pi / 4  # Between the peaks of angles, and of deviations.
_INTERVAL = 1.0  # Seconds: a mover is predicted to go as far in the next as it did in the last.


def deviation(distance: float, angle: float, rules: str) -> float:
    """Radians to the left. Each rule fires by its lesser grade, and their peaks are averaged."""
    row = min(3.0, max(0.0, (distance - _VERY_NEAR) / _DISTANCE_STEP))
    column = 2 - clamp(angle / _ANGLE_STEP, 2)
    total = weights = 0.0
    for i in range(20):
        weight = min(1 - abs(row - i // 5), 1 - abs(column - i % 5))
        if weight > 0 and rules[i] == "1":
            total += weight * (_A - _TABLE[i // 5][i % 5]) * _ANGLE_STEP
            weights += weight
    return total / weights if weights else 0.0


class Fuzzy:
    def __init__(self, controller: "Controller") -> None:
        self._rules = controller.config["people"].get("rules") or TUNED
        if len(self._rules) != len(TUNED):
            raise ValueError('"rules" in [people] must be 20 digits, each 0 or 1')

    def choose(
        self, walkers: "Sequence[Walker]", aim: "Aim", last: "Course | None"
    ) -> "Course | None":
        """The most critical is the one ahead, and closing in, that is predicted to be nearest."""
        (bearing, pace, left), threats = aim, []
        ux, uy = pace * cos(bearing), pace * sin(bearing)
        for x, y, vx, vy, _ in walkers:
            is_closing = x * (vx - ux) + y * (vy - uy) < 0
            px, py = x + vx * _INTERVAL, y + vy * _INTERVAL
            distance, angle = length(px, py), wrap(atan2(py, px) - bearing)
            in_reach = distance < min(left, _VERY_NEAR + 4 * _DISTANCE_STEP)
            if is_closing and in_reach and abs(angle) <= pi / 2:
                threats.append((distance, angle))
        if not threats or pace <= 0:
            return None
        distance, angle = min(threats)
        aside = deviation(distance, angle, self._rules)
        return (wrap(bearing + aside), pace) if aside else None
