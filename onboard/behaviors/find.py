"""Search for a described object, and take a closer look at whatever may be it."""

from math import pi

from onboard import Behavior, Robot
from onboard.behaviors.go_to import GoTo
from onboard.behaviors.steering import turn_to
from onboard.behaviors.wander import Wander
from onboard.geometry import length, wrap
from onboard.parameters import number, point, text

_WANDERS, _WANDER_TIME = 6, 8.0  # Where the object has no places to search.
_SAME_PLACE = 0.4  # Metres.
_NEAR_ENOUGH = 0.75  # Of its tolerance, at which go_to has surely arrived.
_LOOK_TIME, _IN_VIEW = 0.5, 0.15  # Seconds of looking at a candidate, within these radians.
_SEARCH_TOLERANCE = 0.5  # Metres from a place to search from.


class LookAt(Behavior):
    mutexes = ("motor",)
    percepts = GoTo.percepts
    distances = ("position",)
    at = point()
    closer = number(above=0)

    def setup(self, robot: Robot) -> None:
        self._looked = 0.0
        self.require(GoTo, at=self.at, tolerance=self.closer / _NEAR_ENOUGH, wait=0)

    def done(self, robot: Robot) -> bool:
        return self._looked > _LOOK_TIME

    def bid(self, robot: Robot) -> float:
        return 0.0

    def act(self, robot: Robot) -> None:
        aside = wrap(robot.pose.bearing_to(self.at) - robot.blobs.pan)
        self._looked += robot.dt if abs(aside) < _IN_VIEW else 0.0
        turn_to(robot, aside)


class Find(Behavior):
    """It reports no distance, so it searches when the robot has nothing nearer to do."""

    mutexes = ("motor",)
    percepts = ("pose", "obstacles", "blobs")
    object = text()

    def setup(self, robot: Robot) -> None:
        self._anchor = robot.blobs.anchor(self.object)
        self._looked: list[tuple[float, float]] = []
        self._turned = 0.0
        self._moves = 0

    def done(self, robot: Robot) -> bool:
        return self._anchor.where is not None

    def act(self, robot: Robot) -> None:
        anchor = self._anchor
        for x, y in anchor.candidates:
            if all(length(x - at[0], y - at[1]) > _SAME_PLACE for at in self._looked):
                self._looked.append((x, y))
                # One that cannot be reached is passed over: a bare Behavior is met at once.
                self.require([LookAt, Behavior], at=(x, y), closer=anchor.closer)
                return
        if len(anchor.candidates) > 1:
            self.fail(f"{len(anchor.candidates)} objects may be {self.object}, even from close by")
        elif self._turned < 2 * pi:
            self._turned += abs(robot.pose.turn) * robot.dt
            robot.drive(0.0, robot.max_turn / 3)
        elif self._moves >= (len(anchor.search) or _WANDERS):
            self.fail(f"{self.object} is nowhere to be seen")
        else:
            if anchor.search:
                self.require(
                    [GoTo, Behavior],
                    at=anchor.search[self._moves],
                    tolerance=_SEARCH_TOLERANCE,
                    wait=0,
                )
            else:
                self.require(Wander, duration=_WANDER_TIME)
            self._moves, self._turned = self._moves + 1, 0.0
