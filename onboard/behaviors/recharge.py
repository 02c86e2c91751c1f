"""Go to the charger, and wait there until the battery is full."""

from onboard import Behavior, Robot
from onboard.behaviors.go_to import WAIT, GoTo
from onboard.parameters import flag, number, point

_DOCKED = 0.2  # Metres from the charger.
_PATIENCE = 120.0  # Seconds on the charger without this gain in charge:
_GAIN = 0.01


class Recharge(Behavior):
    mutexes = ("motor",)
    percepts = ("pose", "obstacles", "battery")
    distances = ("position",)
    at = point()
    below = number(None, least=0, most=1)  # The level that makes it go; without it, `full`.
    full = number(0.9, above=0, most=0.99)
    wait = number(WAIT, least=0)
    heading = number(None)  # Of the robot on a dock's contacts. The next two need it.
    seek = flag(False)  # The base drives the last stretch.
    slowest = number(14400.0, above=0)  # Seconds that a whole charge takes at most.

    def setup(self, robot: Robot) -> None:
        self._needed = False
        self._level = self._idle = 0.0
        self._maneuver = None
        self._is_docking = False
        if self.heading is not None:
            from onboard.behaviors.maneuver import Maneuver

            self._maneuver = Maneuver(self, robot)
        elif self.seek:
            self.fail("seek needs the dock's heading")

    def done(self, robot: Robot) -> bool:
        if self._maneuver and self._is_docking:
            return self._maneuver.is_done()
        level = robot.battery.level
        self._needed = self._needed or level < (
            self.full if self.below is None else min(self.below, self.full)
        )
        return not self._needed or level >= self.full

    def bid(self, robot: Robot) -> float:
        return robot.pose.distance_to(self.at)

    def start(self, robot: Robot) -> None:
        self._level, self._idle = robot.battery.level, 0.0

    def stop(self, robot: Robot, reason: str) -> None:
        if self._maneuver:
            self._maneuver.stop(robot)

    def act(self, robot: Robot) -> None:
        if self._maneuver:
            self._is_docking = True
            self._maneuver.act(robot)
            return
        if robot.pose.distance_to(self.at) > _DOCKED:
            self.require(GoTo, at=self.at, tolerance=_DOCKED, wait=self.wait)
        self._idle += robot.dt
        if robot.battery.level > self._level + _GAIN:
            self._level, self._idle = robot.battery.level, 0.0
        elif self._idle > _PATIENCE:
            self.fail("the battery is not charging")
