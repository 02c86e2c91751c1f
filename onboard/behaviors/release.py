"""Open the gripper."""

from onboard import Behavior, Robot
from onboard.parameters import number


class Release(Behavior):
    """It holds the motor as well, so that the object is put down where the robot stands."""

    mutexes = ("motor", "gripper")
    distances = ("position",)
    opening_time = number(0.6, above=0)

    def setup(self, robot: Robot) -> None:
        self._opened = 0.0

    def done(self, robot: Robot) -> bool:
        return self._opened >= self.opening_time

    def bid(self, robot: Robot) -> float:
        return 0.0

    def act(self, robot: Robot) -> None:
        robot.command("gripper", 0.0)
        self._opened += robot.dt
