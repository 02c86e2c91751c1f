"""Keep near a described object."""

from onboard import Robot
from onboard.behaviors.approach import Approach
from onboard.parameters import number


class Follow(Approach):
    within = number(1.2, above=0)
    duration = number(None, above=0)  # Seconds within twice that; without it, forever.

    def setup(self, robot: Robot) -> None:
        super().setup(robot)
        self._followed = 0.0

    def done(self, robot: Robot) -> bool:
        where = self._anchor.where
        if where is not None and robot.pose.distance_to(where) <= 2 * self.within:
            self._followed += robot.dt
        return self.duration is not None and self._followed >= self.duration
