"""The default method: tries courses against where people will be, and takes the best."""

from math import cos, pi, sin, sqrt

from onboard.geometry import length, wrap
from onboard.kernels import c_kernel, choose_core, floats
from onboard.people.shapes import OWN_ECHO, PERSON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from onboard.controller import Controller
    from onboard.people.people import Aim, Course, Walker

_HORIZON = 3.6  # Seconds that the kernel looks ahead.
_DOUBT, _DOUBT_SHARE = 0.2, 0.25  # m/s by which a forecast strays, and of the track's deviation.
_RISK = 3.0  # Metres of progress that a unit of risk is worth.
_NO_RISK = 0.01
_FICKLE, _MEDDLING = 0.3, 0.1  # Metres: for each radian or m/s of change, and for stepping in.
_OFFSETS = (0.0, 0.25, -0.25, 0.5, -0.5, 0.8, -0.8, 1.15, -1.15, 1.6, -1.6, 2.1, -2.1, 2.7, -2.7)
_PACES = (1.0, 0.6, 0.3)  # Of the top speed.
_BACK_OFFSETS, _BACK_PACES = (0.0, 0.5, -0.5, 1.0, -1.0, pi / 2, -pi / 2), (-0.7, -0.35)
_FAR = 100.0


class Courses:
    """It holds the tables of the kernel and its twin."""

    def __init__(self, controller: "Controller") -> None:
        body, self._controller = controller.config["body"], controller
        self.most_walkers, self.most_points = 16, 128
        self.radius, self.reach = body["radius"], body["radius"] + PERSON
        self.accel, self.turn_accel = body["max_accel"], body["max_turn_accel"]
        self.max_turn = body["max_turn"]
        self.walkers, self.points = floats(5 * self.most_walkers), floats(2 * self.most_points)
        self.motion, self.outcome = (
            floats(2),
            floats(3),
        )  # Speed and turn; risk, and the end's x, y.
        if choose_core(controller.core) == "c":
            self.kernel: Any = c_kernel("ob_courses", self)
        else:
            from onboard.people.courses_twin import CoursesTwin

            self.kernel = CoursesTwin(self)

    def choose(
        self, walkers: "Sequence[Walker]", aim: "Aim", last: "Course | None"
    ) -> "Course | None":
        """None where the behavior's own course will do."""
        controller, robot = self._controller, self._controller.robot
        top = min(robot.max_speed, controller.perception.top_speed)
        (bearing, pace, left), outcome, play = aim, self.outcome, self.kernel.play
        count = self._load(walkers)
        self.motion[0], self.motion[1] = controller.gate.speed, controller.gate.turn
        play(count, 0, bearing, min(pace, top), left)
        if outcome[0] < _NO_RISK:
            return None
        points = self._load_points(walkers, top * _HORIZON + self.reach)
        ahead = min(left, top * _HORIZON)
        x, y = ahead * cos(bearing), ahead * sin(bearing)
        play(count, points, bearing, min(pace, top), left)
        least = _RISK * outcome[0] + length(outcome[1] - x, outcome[2] - y) - _MEDDLING
        courses = [(0.0, 0.0), (bearing, 0.0)]
        courses += [(wrap(bearing + off), top * share) for off in _OFFSETS for share in _PACES]
        courses += [(0.0, top * share) for share in _PACES]
        if robot.obstacles.covers(-1):
            courses += [(off, top * share) for off in _BACK_OFFSETS for share in _BACK_PACES]
        best, (old_heading, old_pace) = None, last or (bearing, pace)
        for course in courses + ([last] if last else []):
            heading, speed = course
            play(count, points, heading, speed, _FAR if ahead < left else max(left, 1.0))
            cost = _RISK * outcome[0] + length(outcome[1] - x, outcome[2] - y)
            cost += _FICKLE * (abs(wrap(heading - old_heading)) + abs(speed - old_pace))
            if cost < least:
                best, least = course, cost
        return best

    def _load(self, walkers: "Sequence[Walker]") -> int:
        nearest = walkers[: self.most_walkers]
        for i, (x, y, vx, vy, variance) in enumerate(nearest):
            for j, value in enumerate((x, y, vx, vy, _DOUBT + _DOUBT_SHARE * sqrt(variance))):
                self.walkers[5 * i + j] = value
        return len(nearest)

    def _load_points(self, walkers: "Sequence[Walker]", reach: float) -> int:
        """The obstacles that will stay where they are."""
        count = 0
        for x, y in self._controller.robot.obstacles.points:
            if count < self.most_points and x * x + y * y < reach * reach:
                for walker in walkers:
                    if abs(x - walker[0]) < OWN_ECHO and abs(y - walker[1]) < OWN_ECHO:
                        break
                else:
                    self.points[2 * count], self.points[2 * count + 1] = x, y
                    count += 1
        return count
