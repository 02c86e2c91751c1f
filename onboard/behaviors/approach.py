"""Drive up to a described object, to where it should be by now if it is hidden."""

from onboard import Behavior, Robot
from onboard.behaviors._steering import head_for, turn_to
from onboard.behaviors.find import Find
from onboard.behaviors.go_to import GoTo
from onboard.geometry import length, wrap
from onboard.parameters import number, text

_UNSEEN = 10.0  # Seconds of standing where it should be, before giving up.


class Detour(GoTo):
    """It ends early if the object is lost, or is no longer where the detour leads."""

    percepts = Find.percepts
    object = text()

    def done(self, robot: Robot) -> bool:
        x, y = robot.blobs.anchor(self.object).where or (1e9, 1e9)
        return length(x - self.at[0], y - self.at[1]) > 1.0 or super().done(robot)


class Approach(Behavior):
    mutexes = ("motor",)
    percepts = Find.percepts
    distances = ("position",)
    object = text()
    within = number(0.7, above=0)  # Center to center.

    def setup(self, robot: Robot) -> None:
        self._anchor = robot.blobs.anchor(self.object)
        self._unseen = 0.0

    def done(self, robot: Robot) -> bool:
        where = self._anchor.where if self._anchor.state == "seen" else None
        return where is not None and robot.pose.distance_to(where) <= 0.85 * self.within

    def bid(self, robot: Robot) -> "tuple[float | None]":
        where = self._anchor.where
        return (None if where is None else robot.pose.distance_to(where),)

    def act(self, robot: Robot) -> None:
        where = self._anchor.where
        if where is None:
            self.require(Find, object=self.object)
            return
        gap, bearing = robot.pose.distance_to(where), robot.pose.bearing_to(where)
        gap -= 0.75 * self.within
        self._unseen = self._unseen + robot.dt if gap < 0.1 and self._anchor.state != "seen" else 0
        if self._unseen > _UNSEEN:
            self.fail(f"{self.object} should be here, and cannot be seen")
        elif gap < 0.02:
            turn_to(robot, wrap(bearing - robot.blobs.pan))
        elif robot.obstacles.clearance(bearing, 0.05) >= min(gap, 0.5):
            head_for(robot, bearing, gap)
        elif gap < 0.3 * self.within:
            self.fail(f"something keeps it farther than {self.within:g} m from {self.object}")
        else:
            self.require(Detour, at=where, tolerance=self.within, object=self.object)
