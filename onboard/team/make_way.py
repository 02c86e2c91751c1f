"""Steps out of a teammate's way, and stands there until it has gone by."""

from math import pi

from onboard import Behavior, Robot
from onboard.geometry import apart, clamp, wrap
from onboard.parameters import declare, integer, number
from onboard.team.others import off_line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from onboard.team.others import Other, Point

ROOM = 0.45  # Metres between two bodies, with which one passes the other at ease.
_BEARINGS, _STEPS = 16, (0.5, 0.9, 1.3)  # The spots that it considers, and their metres away.
_MARGIN, _SHORT_OF = 0.04, 0.15  # Metres kept free beside a step, and beyond the stop zone.
_FAR_STEP, _NEARING = 0.1, 0.5  # What a metre costs, in metres of room: driven, and toward it.
_ONWARD = 3.0  # Metres for which the other is taken to drive on, past this robot.
_THERE, _FOLLOWED, _GONE_BY = 0.1, 1.6, 0.6  # Metres: at a spot; still near; and farther again.
_STEP_TIME, _MOST_STEPS = 6.0, 10  # Seconds for one; and enough to back out of a passage.
_SPEED, _TURN_GAIN, _ON_COURSE = 0.35, 3.0, 0.4  # m/s; rad/s per radian; radians.


class MakeWay(Behavior):
    mutexes = ("motor",)
    percepts = ("pose", "obstacles")
    others: "Any" = declare(None)
    teammate = integer()
    stay = number()  # Seconds for which it waits to be passed.
    is_cornered = False

    def setup(self, robot: Robot) -> None:
        self._spot: Point | None = None
        self._is_clear = self._is_over = False
        self._steps, self._driven, self._stood, self._nearest = 0, 0.0, 0.0, float("inf")

    def done(self, robot: Robot) -> bool:
        return self._is_over

    def stop(self, robot: Robot, reason: str) -> None:
        self._is_over = True  # By the time that it has the motor again, all will have changed.

    def act(self, robot: Robot) -> None:
        other, pose = self.others.find(self.teammate), robot.pose
        distance = pose.distance_to(other.at) if other else float("inf")
        robot.drive(0.0, 0.0)
        if self._spot is not None:
            self._driven += robot.dt
            if pose.distance_to(self._spot) > _THERE and self._driven < _STEP_TIME:
                bearing = pose.bearing_to(self._spot)
                speed = min(_SPEED, robot.max_speed) * max(0.0, 1 - abs(bearing) / _ON_COURSE)
                robot.drive(speed, clamp(_TURN_GAIN * bearing, robot.max_turn))
                return
            self._spot, self._stood = None, 0.0
        is_pressed = not (self._is_clear or self.is_cornered) and distance < _FOLLOWED
        if other and self._steps < _MOST_STEPS and (is_pressed or not self._steps):
            self._steps, self._driven = self._steps + 1, 0.0
            self._choose(robot, other)
        self._stood, self._nearest = self._stood + robot.dt, min(self._nearest, distance)
        has_passed = other is not None and distance > self._nearest + _GONE_BY
        self._is_over = self._spot is None and (has_passed or self._stood > self.stay)

    def _choose(self, robot: Robot, other: "Other") -> None:
        """The spot in plain sight that is farthest from where the others mean to drive."""
        pose, wanted = robot.pose, 2 * robot.radius + ROOM
        distance = pose.distance_to(other.at)
        lines: list[Sequence[Point]] = [[o.at] + list(o.way) for o in self.others.all]
        lines.append([other.at, pose.point_at(_ONWARD, pose.bearing_to(other.at) + pi)])
        best, self._spot = -float("inf"), None
        for i in range(_BEARINGS):
            bearing = wrap(2 * pi * i / _BEARINGS)
            free = robot.obstacles.clearance(bearing, _MARGIN) - robot.stop_zone - _SHORT_OF
            for step in _STEPS:
                spot = pose.point_at(step, bearing)
                if step > free or (robot.map and not robot.map.clearance_at(spot)):
                    break
                room = min([wanted] + [off_line(spot, line) for line in lines])
                nearing = max(0.0, distance + _THERE - apart(spot, other.at))
                score = room - _FAR_STEP * step - _NEARING * nearing
                if score > best:
                    best, self._spot, self._is_clear = score, spot, room > wanted - _THERE
        self.is_cornered = self._spot is None
