"""Drives a lost robot on to new ground, slowly, until its scans tell it where it is."""

from math import pi, sqrt

from onboard import Behavior, Robot
from onboard.arbitration.goal import PENDING, Goal
from onboard.geometry import length, wrap
from onboard.parameters import declare

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.controller import Controller
    from onboard.navigation.localizer import Localizer

_SPEED = 0.3  # m/s.
_GAIN, _ON_THE_SPOT = 3.0, 0.8  # Per second; and radians off course from which it only turns.
_FARTHEST, _LONGEST = 60.0, 400.0  # Metres and seconds, after which it gives up.
_WAYS, _MARGIN, _BLOCKED = 36, 0.07, 0.15  # Those that it weighs; metres beside it, and ahead.
_CRUMB, _FAMILIAR = 0.4, 2.0  # Metres between the points of its trail, and over which one repels.
_TURNING, _OPENNESS = 0.12, 0.3  # What a radian costs, and a metre of open space gains.
_CHOOSING = 1.0  # Seconds between choices of a way.


class Seeker:
    """Posts that goal while another waits for the pose. A robot with nothing to do stays put."""

    def __init__(self, controller: "Controller", localizer: "Localizer") -> None:
        self._agenda, self._localizer = controller.agenda, localizer
        self._pose = controller.perception.feeds["pose"]
        self._name = self._agenda.name_for("find_itself")
        self._tried_for: list[Goal] = []
        self._finder: object = None

    def waiting(self) -> "list[Goal]":
        finder = self._localizer.finder
        if finder is None or finder.rivals is None:
            return []
        problem = self._pose.problem
        goals = [goal for goal in self._agenda.goals if goal.state == PENDING]
        return [goal for goal in goals if goal.reason == problem and _would_drive(goal)]

    def think(self) -> None:
        if self._finder is not self._localizer.finder:
            self._finder, self._tried_for = self._localizer.finder, []
        own, waiting = self._agenda.by_name.get(self._name), self.waiting()
        if (own and own.state == PENDING) or all(goal in self._tried_for for goal in waiting):
            return
        if not self._agenda.pursuit.lack(FindItself):
            goal = Goal(self._name, [(FindItself, {"seeker": self})], None)
            goal.priority, self._tried_for = max(other.priority for other in waiting), waiting
            try:
                self._agenda.post(goal)
            except ValueError:
                pass  # There is no room for another goal, so it searches where it stands.

    def is_over(self) -> bool:
        if self._localizer.finder is not None and any(g.state == PENDING for g in self._tried_for):
            return False
        self._tried_for = []
        return True

    def reach(self, bearing: float) -> float:
        """How far its lidar sees that way."""
        for sensor in self._pose.sensors:
            spec = sensor.spec
            if spec["kind"] == "ranger" and sensor.reading:
                share = (wrap(bearing - spec["facing"]) / spec["fov"] + 0.5) * spec["beams"]
                beams = sensor.reading[max(0, int(share) - 1) : max(0, int(share) + 2)]
                return min(beams) if beams else 0.0
        return 0.0


def _would_drive(goal: Goal) -> bool:
    """A standing goal that watches something else, such as the battery, may well be met."""
    kind = goal.options[0][0]
    is_reflex = goal.standing and any(name not in ("pose", "obstacles") for name in kind.percepts)
    return goal.has_run or not (is_reflex or (kind.mutexes and "motor" not in kind.mutexes))


class FindItself(Behavior):
    mutexes = ("motor",)
    percepts = ("obstacles",)
    seeker: Seeker = declare(None)

    def setup(self, robot: Robot) -> None:
        self._trail = [(robot.pose.x, robot.pose.y)]  # The pose is wrong, but it moves truly.
        self._heading, self._chosen, self._spent = robot.pose.theta, _CHOOSING, 0.0

    def done(self, robot: Robot) -> bool:
        return self.seeker.is_over()

    def act(self, robot: Robot) -> None:
        pose, obstacles = robot.pose, robot.obstacles
        if pose.distance_to(self._trail[-1]) > _CRUMB:
            self._trail.append((pose.x, pose.y))
        self._spent += robot.dt
        if len(self._trail) * _CRUMB > _FARTHEST or self._spent > _LONGEST:
            self.fail("driving has not shown where it is. Tell it with `outbid pose`")
        bearing = wrap(self._heading - pose.theta)
        free = obstacles.clearance(bearing, _MARGIN / 2) - robot.stop_zone
        self._chosen += robot.dt * (5 if free < _BLOCKED else abs(bearing) < 0.3)
        if self._chosen >= _CHOOSING:
            ways = [2 * pi * (i / _WAYS - 0.5) for i in range(_WAYS)]
            bearing = max((self._worth(robot, way), way) for way in ways)[1]
            self._heading, self._chosen = wrap(pose.theta + bearing), 0.0
        speed = min(_SPEED, _GAIN * free) * (1 - (bearing / _ON_THE_SPOT) ** 2)
        robot.drive(speed if free > 0 and speed > 0 else 0.0, _GAIN * bearing)

    def _worth(self, robot: Robot, bearing: float) -> float:
        free = robot.obstacles.clearance(bearing, _MARGIN) - robot.stop_zone
        if free < 2 * _BLOCKED:
            return free - 100
        x, y = robot.pose.point_at(free, bearing)
        repulsion = 0.0
        for a, b in self._trail:
            if abs(a - x) < _FAMILIAR and abs(b - y) < _FAMILIAR:
                repulsion += max(0.0, 1 - length(a - x, b - y) / _FAMILIAR)
        openness = _OPENNESS * sqrt(self.seeker.reach(bearing))
        return free + openness - _CRUMB * repulsion - _TURNING * abs(bearing)
