"""Turn to face a color, once it has been seen."""

from onboard import Behavior, Robot
from onboard.behaviors.sighting import Sighting
from onboard.behaviors.steering import turn_to
from onboard.parameters import number, text

_SETTLED_TURN, _SETTLED_SPEED = 0.3, 0.1  # rad/s and m/s from which it coasts no distance.


class Face(Behavior):
    mutexes = ("motor",)
    percepts = ("pose", "blobs")
    distances = ("position",)
    color = text()
    tolerance = number(0.1, above=0)

    def setup(self, robot: Robot) -> None:
        self._sighting = Sighting(self.color)

    def done(self, robot: Robot) -> bool:
        self._sighting.update(robot)
        blob = robot.blobs.nearest(self.color)
        settled = abs(robot.pose.turn) < _SETTLED_TURN and abs(robot.pose.speed) < _SETTLED_SPEED
        return blob is not None and abs(blob.bearing) <= self.tolerance / 2 and settled

    def bid(self, robot: Robot) -> "float | None":
        if self._sighting.where is None:
            return self.abstain(f"nothing {self.color} has been seen")
        return 0.0  # It need not go anywhere.

    def act(self, robot: Robot) -> None:
        if self._sighting.where is not None:
            turn_to(robot, robot.pose.bearing_to(self._sighting.where))
