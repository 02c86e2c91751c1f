"""Keep near a described object."""

from onboard import Robot
from onboard.behaviors.approach import Approach
from onboard.parameters import number


class Follow(Approach):
    within = number(1.2, above=0)
    duration = number(None, above=0)  # Seconds; without it, forever.

    def setup(self, robot: Robot) -> None:
        super().setup(robot)
        self._began_ms = robot.now_ms

    def done(self, robot: Robot) -> bool:
        return self.duration is not None and robot.now_ms - self._began_ms >= self.duration * 1000
