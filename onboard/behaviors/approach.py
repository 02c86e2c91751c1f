"""Drive up to a described object, to where it should be by now if it is hidden."""

from onboard import Behavior, Robot
from onboard.behaviors.find import Find
from onboard.behaviors.go_to import GoTo
from onboard.behaviors.steering import head_for, turn_to
from onboard.geometry import length, wrap
from onboard.parameters import number, text

_UNSEEN = 10.0  # Seconds of standing where it should be, before giving up.
_MOVED_ON = 1.0  # Metres from where a detour leads.
_AIM, _ARRIVED, _LAST_STRETCH = 0.75, 0.85, 0.3  # Of `within`. The rest allows for error.
_AT_REST, _NEARLY = 0.02, 0.1  # Metres left to go.
_LOOK, _MARGIN = 0.5, 0.05  # Metres that the straight way must be free for, ahead and aside.


class Detour(GoTo):
    """It ends early if the object is lost, or is no longer where the detour leads."""

    percepts = Find.percepts
    object = text()
    wait = number(10.0)  # The object may be moving on.

    def done(self, robot: Robot) -> bool:
        x, y = robot.blobs.anchor(self.object).where or (1e9, 1e9)
        return length(x - self.at[0], y - self.at[1]) > _MOVED_ON or super().done(robot)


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
        return where is not None and robot.pose.distance_to(where) <= _ARRIVED * self.within

    def bid(self, robot: Robot) -> "tuple[float | None]":
        where = self._anchor.where
        return (None if where is None else robot.pose.distance_to(where),)

    def act(self, robot: Robot) -> None:
        where = self._anchor.where
        if where is None:
            self.require(Find, object=self.object)
            return
        gap, bearing = robot.pose.distance_to(where), robot.pose.bearing_to(where)
        gap -= _AIM * self.within
        self._unseen = (
            self._unseen + robot.dt if gap < _NEARLY and self._anchor.state != "seen" else 0
        )
        if self._unseen > _UNSEEN:
            self.fail(f"{self.object} should be here, and cannot be seen")
        elif gap < _AT_REST:
            turn_to(robot, wrap(bearing - robot.blobs.pan))
        elif robot.obstacles.clearance(bearing, _MARGIN) >= min(gap, _LOOK):
            head_for(robot, bearing, gap)
        elif gap < _LAST_STRETCH * self.within:
            self.fail(f"something keeps it farther than {self.within:g} m from {self.object}")
        else:
            self.require(Detour, at=where, tolerance=self.within, object=self.object)
