"""Drive up to a colored object and close the gripper on it."""

from onboard import Behavior, Robot
from onboard.behaviors.go_to import GoTo
from onboard.behaviors.sighting import Sighting
from onboard.behaviors.steering import head_for, turn_to
from onboard.parameters import number, text

_SEARCH = 20.0  # Seconds of turning on the spot before it gives up.
_FAR, _STAND_OFF = 1.0, 0.4  # Metres from the jaws at which go_to takes over, and leaves off.
_IN_JAWS, _FACING = 0.02, 0.1  # Metres and radians.


class Grip(Behavior):
    mutexes = ("motor", "camera", "gripper")
    percepts = ("pose", "obstacles", "blobs")
    distances = ("position",)
    color = text()
    reach = number(0.1, above=0)  # From the robot's edge to the middle of the jaws.
    closing_time = number(0.6, above=0)

    def setup(self, robot: Robot) -> None:
        self._sighting = Sighting(self.color)
        self._searched = self._closed = self._approached = 0.0

    def done(self, robot: Robot) -> bool:
        self._where = self._look(robot)
        return self._closed >= self.closing_time

    def _look(self, robot: Robot) -> "tuple[float, float] | None":
        self._sighting.update(robot)
        return self._sighting.where

    def bid(self, robot: Robot) -> "tuple[float | None]":
        return (None if self._where is None else robot.pose.distance_to(self._where),)

    def start(self, robot: Robot) -> None:
        self._closed = 0.0  # Whoever interrupted it may have moved the robot.

    def act(self, robot: Robot) -> None:
        robot.command("camera", 0.0)
        robot.command("gripper", 1.0 if self._closed else 0.0)
        if self._closed:
            self._closed += robot.dt
        elif self._where is None:
            self._search(robot)
        else:
            self._approach(robot, self._where)

    def _search(self, robot: Robot) -> None:
        self._searched += robot.dt
        if self._searched > _SEARCH:
            self.fail(f"nothing {self.color} is in sight")
        robot.drive(0.0, robot.max_turn / 3)

    def _approach(self, robot: Robot, where: "tuple[float, float]") -> None:
        gap = robot.pose.distance_to(where) - robot.radius - self.reach
        bearing = robot.pose.bearing_to(where)
        self._approached += robot.dt
        if self._approached > _SEARCH:
            self.fail(f"it cannot get close to the {self.color} object")
        elif gap > _FAR:
            self.require(
                GoTo, at=where, tolerance=2 * (robot.radius + self.reach + _STAND_OFF), wait=0
            )
        elif gap > _IN_JAWS:
            head_for(robot, bearing, gap)
        elif abs(bearing) > _FACING:
            turn_to(robot, bearing)
        else:
            self._closed = robot.dt
