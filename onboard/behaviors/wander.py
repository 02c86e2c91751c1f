"""Roam without a destination."""

from onboard import Behavior, Robot
from onboard.behaviors.steering import head_for
from onboard.parameters import number

_MARGIN = 0.06  # Metres kept from what it passes.
_BLOCKED, _FREE = 0.15, 0.3  # Metres ahead at which it turns away, and may drive on.
_LEAST_TURN = 0.3  # Radians. Up to two more are added by chance.


class Wander(Behavior):
    """It reports no distance, so any behavior that is getting somewhere outbids it."""

    mutexes = ("motor",)
    percepts = ("obstacles",)
    duration = number(None, above=0)  # Seconds of driving; without it, forever.

    def setup(self, robot: Robot) -> None:
        self._driven_us = 0
        self._dice = 1
        self._to_turn = 0.0  # Radians.
        self._side = 0  # The way that it is turning from an obstacle.

    def done(self, robot: Robot) -> bool:
        return self.duration is not None and self._driven_us >= round(self.duration * 1e6)

    def act(self, robot: Robot) -> None:
        self._driven_us += round(robot.dt * 1e6)
        free = robot.obstacles.clearance(0.0, _MARGIN) - robot.stop_zone
        if not self._side and free < _BLOCKED:
            nearest = robot.obstacles.nearest()
            self._side = -1 if nearest and nearest[1] > 0 else 1
            # Its own generator, because runs must repeat on every interpreter.
            self._dice = (self._dice * 75 + 74) % 65537
            self._to_turn = _LEAST_TURN + self._dice % 200 / 100
        if self._side and (self._to_turn > 0 or free < _FREE):
            self._to_turn -= robot.max_turn / 2 * robot.dt
            robot.drive(0.0, self._side * robot.max_turn / 2)
        else:
            self._side = 0
            head_for(robot, 0.0, free)
