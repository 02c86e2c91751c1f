"""Map an unknown place, by going to the nearest frontier until none can be reached."""

from onboard import Behavior, Robot
from onboard.behaviors.following import Follower

_SURE = 2.0  # Seconds with no frontier: a door may only have seemed shut.
_TOLERANCE = 0.2  # Metres from a frontier.
_BACKING_OUT = (-0.1, 0.3)  # m/s and rad/s.


class Explore(Behavior):
    """It reports no distance, so any behavior that is getting somewhere outbids it."""

    mutexes = ("motor",)
    percepts = ("pose", "obstacles")

    def setup(self, robot: Robot) -> None:
        self._finished = 0.0
        if robot.map is None or not robot.map.blank:
            self.fail("it needs a blank [map] to draw on")
        else:
            self._follower = Follower(robot.map)

    def done(self, robot: Robot) -> bool:
        return self._finished > _SURE

    def bid(self, robot: Robot) -> "tuple[()] | float | None":
        drawing = robot.map is not None and robot.map.drawing
        return () if drawing else self.abstain("no lidar is in use to draw the map with")

    def act(self, robot: Robot) -> None:
        trouble = self._follower.follow(robot, None, _TOLERANCE)
        none_left = robot.map is not None and robot.map.path_to(None) == []
        hemmed_in = robot.map is not None and not robot.map.clearance_at(
            (robot.pose.x, robot.pose.y)
        )
        self._finished = self._finished + robot.dt if none_left and not hemmed_in else 0.0
        if none_left and hemmed_in:
            robot.drive(*_BACKING_OUT)
        if self._finished > _SURE and robot.map is not None and robot.map.is_overrun():
            trouble = "the place goes on past the edge of the map. Make [map] blank larger"
        if trouble:
            self.fail(trouble)
