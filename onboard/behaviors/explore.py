"""Map an unknown place, by going to the nearest frontier until none can be reached.

With a team, it shares the map and goes where the others do not.
"""

from onboard import Behavior, Robot
from onboard.behavior import requests_of
from onboard.behaviors.following import Follower
from onboard.parameters import flag, number

_SURE = 2.0  # Seconds with no frontier: a door may only have seemed shut.
_TOLERANCE = 0.2  # Metres from a frontier.
_BACKING_OUT = (-0.1, 0.3)  # m/s and rad/s.


class Explore(Behavior):
    """It reports no distance, so any behavior that is getting somewhere outbids it."""

    mutexes = ("motor",)
    percepts = ("pose", "obstacles")

    coordinate = flag(True)  # In a team: whether frontiers are claimed. Maps are shared either way.
    map_rate = number(1000.0, least=50, most=20_000)  # Bytes a second that sharing may take.

    def setup(self, robot: Robot) -> None:
        self._finished, self._together = 0.0, None
        if robot.map is None or not robot.map.blank:
            self.fail("it needs a blank [map] to draw on")
        else:
            self._follower = Follower(robot.map)
            host = requests_of(self).host
            if host is not None and host.capability("navigation").has_team:
                self._together = host.capability("exploring")

    def done(self, robot: Robot) -> bool:
        return self._finished > _SURE

    def bid(self, robot: Robot) -> "tuple[()] | float | None":
        drawing = robot.map is not None and robot.map.drawing
        return () if drawing else self.abstain("no lidar is in use to draw the map with")

    def act(self, robot: Robot) -> None:
        # With no target it goes to the nearest.
        target = self._together.target(self.coordinate, self.map_rate) if self._together else None
        trouble = self._follower.follow(robot, target, _TOLERANCE)
        none_left = target is None and robot.map is not None and robot.map.path_to(None) == []
        if self._together and self._together.is_exhausted():
            none_left = True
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
