"""go_to's prerequisite when something is in the way: the paper's smart wander."""

from math import pi

from onboard import Behavior, Robot
from onboard.behaviors.steering import head_for, way_past
from onboard.geometry import wrap
from onboard.parameters import integer, number, point

_LOOK = 0.26  # Metres past the stop zone that a direction must be free for.
_MARGINS = (0.085, 0.06)  # Kept from walls. The second is for when a whole lap found no way.
_GAIN = 0.35  # Metres nearer than ever before that leaving the wall must promise.
_FIRST_LEASH = 2.0
_PATIENCE = 8.0  # Seconds without getting anywhere.
_MOST_STALLS = 3
_SLACK = 0.02  # Metres of margin given up to leave the wall, or to squeeze on.
_SURVEY = 1.0  # Metres that it looks ahead to choose a side.
_DISPLACED = 0.5  # Metres from where it last drove.
_ON_WALL = 0.7  # Metres: of driving before it is on the wall, and past its look before it has none.
_PROGRESS, _SAME_PLACE = 0.25, 0.3  # Metres.
_LAP, _MOST_TURNING = 1.5 * pi, 5 * pi  # Radians turned in one lap at least, and in a leg at most.


class WanderRound(Behavior):
    """Follow the obstacle's edge until heading for the target gets nearer than ever before.

    That rule is what ends it in a U-shaped room. A leash, doubled at each use, turns the robot
    back when it has picked the long way round.
    """

    mutexes = ("motor",)
    percepts = ("pose", "obstacles")
    distances = ("position",)
    at = point()
    tolerance = number(above=0)
    retry = integer()  # Earlier detours that left the wall on a false promise.

    def setup(self, robot: Robot) -> None:
        pose = robot.pose
        self._closest = pose.distance_to(self.at)
        self._look = _LOOK + robot.stop_zone
        self._leash = _FIRST_LEASH
        self._laps = self._stalls = 0
        self._finished = False
        self._where = (pose.x, pose.y)
        bearing = pose.bearing_to(self.at)
        self._wall = pose.point_at(robot.radius + self._look, bearing)
        left, right = (way_past(robot, bearing, side, _MARGINS[0], _SURVEY) for side in (1, -1))
        self._side = -1 if left and right and right[0] < left[0] else 1
        self._begin_leg(robot)

    def _begin_leg(self, robot: Robot) -> None:
        self._heading = robot.pose.theta
        self._turned = self._traveled = self._idle = 0.0
        self._mark = self._milestone = self._where
        self._marked = False

    def done(self, robot: Robot) -> bool:
        pose = robot.pose
        if (
            self._finished or pose.distance_to(self._where) > _DISPLACED
        ):  # A rival has driven it away.
            return True
        distance = pose.distance_to(self.at)
        free = robot.obstacles.clearance(pose.bearing_to(self.at), _MARGINS[self._laps] - _SLACK)
        gain = _GAIN * (1 + self.retry)
        return distance - free <= max(self.tolerance / 2, self._closest - gain) and free > 0

    def bid(self, robot: Robot) -> float:
        # A detour is progress. Bidding the straight distance would hand the motor to a rival.
        return self._closest

    def act(self, robot: Robot) -> None:
        self._keep_count(robot)
        pose, side = robot.pose, self._side
        margin = _MARGINS[self._laps]
        bearing = pose.bearing_to(self._wall)
        way = way_past(robot, bearing, side, margin, self._look)
        if way is not None and way[1] is None:  # The wall has slipped out of reach: find it.
            nearest = robot.obstacles.nearest()
            if nearest is None or nearest[0] > self._look + _ON_WALL:
                self._finished = True
                return
            if pose.distance_to(self._wall) < robot.radius + self._look:
                bearing = nearest[1]
                self._wall = pose.point_at(nearest[0] + robot.radius, bearing)
        way = way or way_past(robot, bearing, side, _MARGINS[-1] - _SLACK, self._look / 3)
        if way is None:
            robot.drive(0.0, 0.0)
            return
        if way[1] is not None:
            self._wall = pose.point_at(*way[1])
        course = wrap(bearing + side * way[0])
        head_for(robot, course, robot.obstacles.clearance(course))

    def _keep_count(self, robot: Robot) -> None:
        """Turn back, or give up, when this way round is leading nowhere."""
        pose = robot.pose
        self._traveled += abs(pose.speed) * robot.dt
        self._turned += wrap(pose.theta - self._heading)
        self._heading, self._where = pose.theta, (pose.x, pose.y)
        self._idle += robot.dt
        if pose.distance_to(self._milestone) > _PROGRESS:
            self._milestone, self._idle = self._where, 0.0
        if not self._marked and self._traveled > _ON_WALL:  # By now it is on the wall.
            self._mark, self._marked, self._turned = self._where, True, 0.0
        distance = pose.distance_to(self.at)
        self._closest = min(self._closest, distance)
        lapped = (
            self._marked and abs(self._turned) > _LAP and pose.distance_to(self._mark) < _SAME_PLACE
        )
        if lapped or abs(self._turned) > _MOST_TURNING:
            if self._laps + 1 == len(_MARGINS):
                self.fail("there is no way round what is in the way")
                return
            self._laps += 1
        elif self._idle > _PATIENCE:
            self._stalls += 1
            if self._stalls > _MOST_STALLS:
                self.fail("it is stuck")
            self._side = -self._side
        elif distance > self._closest + self._leash:
            self._leash *= 2
            self._side = -self._side
        else:
            return
        self._begin_leg(robot)
