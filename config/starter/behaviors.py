"""Your behaviors. A goal names one in snake case: class Spin is `do = "spin"`."""

from math import pi

from onboard import Behavior, Robot
from onboard.parameters import number


class Spin(Behavior):
    mutexes = ("motor",)
    percepts = ("pose",)
    distances = ("yaw",)
    turns = number(1.0, above=0)

    def setup(self, robot: Robot) -> None:
        self.left = self.turns * 2 * pi

    def done(self, robot: Robot) -> bool:
        return self.left <= 0

    def bid(self, robot: Robot) -> float:
        return self.left

    def act(self, robot: Robot) -> None:
        self.left -= robot.pose.turn * robot.dt
        robot.drive(0.0, 1.5)
