"""Holds the robot out of the zones: at the gate, among the obstacles, and in the planner."""

from math import cos, sin, sqrt

from onboard.arbitration.goal import PENDING, Goal
from onboard.capability import Capability
from onboard.geometry import apart
from onboard.navigation.frames import moved, step_between
from onboard.percepts.points_twin import PointsTwin
from onboard.zones.leave_zone import LeaveZone
from onboard.zones.mask import Mask

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.controller import Controller
    from onboard.navigation.frames import Frame
    from onboard.navigation.grid import Grid

    Point = tuple[float, float]

_LAG = 0.25  # Seconds by which the wheels may follow the gate late.
_LOOK = 0.7  # Metres past the way to stop.
_STALE = 0.25  # Metres driven before the edges are listed anew.
_KNOWN = 0.04  # Metres of doubt in the pose that the planner's margin has room for.
_SPARE = 0.02  # Metres that the gate keeps from a zone.
_MOST_DOUBT = 1.0  # Metres by which zones are widened, at most.
_LEAVING = 0.2  # m/s inside a zone.
_MOST_RIVALS = 7  # With more, the search has not kept them all.


class Zones(Capability):
    def __init__(self, controller: "Controller") -> None:
        self.mask = Mask(controller.config["keep_out"])
        self.navigation = controller.capabilities.get("navigation")
        self._controller, self._robot = controller, controller.robot
        body = controller.config["body"]
        self._accel = body["max_accel"]
        stopping = body["max_speed"] * (_LAG + body["max_speed"] / (2 * self._accel))
        self._reach = body["radius"] + stopping + _LOOK
        self._listed: list[tuple[Point, list[Point]]] = []  # For each pose: from where, and edges.
        self._ahead = PointsTwin(controller.config["sensors"])
        self._is_inside = self._is_blind = False
        self._doubt = 0.0
        self._name = controller.agenda.name_for("leave_zone")
        self._tried_for: Goal | None = None
        controller.gate.limits += (self._limit,)
        if self.navigation is not None:
            self.navigation.fence = self._fence

    def _poses(self) -> "list[Frame]":
        """Every place at which it may be. None are listed if that is not known."""
        pose = self._robot.pose
        if self._controller.perception.has("pose"):
            return [(pose.x, pose.y, pose.theta)]
        localizer: Any = self.navigation and self.navigation.localizer
        rivals = localizer and localizer.finder and localizer.finder.rivals
        if not rivals or len(rivals) > _MOST_RIVALS:
            return []
        return [moved(at, step_between(was, localizer.odometry)) for was, at in rivals]

    def sense(self) -> None:
        poses, robot, perception = self._poses(), self._robot, self._controller.perception
        is_sure = perception.has("pose")
        inside = any(self.mask.holds(x, y) for x, y, _ in poses)
        self._is_blind = not poses or (inside and not is_sure)
        if (inside and is_sure) != self._is_inside:
            self._is_inside, self._tried_for = not self._is_inside, None
            self._controller.events.emit("zone", inside=self._is_inside)
        doubt = -robot.pose.leeway(0.0) - _KNOWN if is_sure else _STALE
        self._doubt = max(0.0, min(_MOST_DOUBT, doubt))
        points = [] if inside else self._edges_from(poses)
        self._ahead.put(0, points, False)
        feed = perception.feeds.get("obstacles")
        if points and feed and not feed.problem and feed.sensors[0].fresh:
            robot.obstacles.add(feed.sensors[0].name, points)

    def _edges_from(self, poses: "list[Frame]") -> "list[Point]":
        """As the robot sees them. Each is brought nearer by half a cell, and by its doubt."""
        points, listed, nearer = [], [], self.mask.size / 2 + _SPARE + self._doubt
        for i, (x, y, theta) in enumerate(poses):
            at, edges = self._listed[i] if i < len(self._listed) else (None, [])
            if at is None or apart((x, y), at) > _STALE:
                at, edges = (x, y), self.mask.edges_near(x, y, self._reach + self._doubt)
            listed.append((at, edges))
            c, s = cos(theta), sin(theta)
            for a, b in edges:
                a, b = a - x, b - y
                share = max(0.1, 1 - nearer / (sqrt(a * a + b * b) + 1e-9))
                points.append(((a * c + b * s) * share, (b * c - a * s) * share))
        self._listed = listed
        return points

    def _limit(self, direction: int, curvature: float) -> "tuple[float, str]":
        if self._is_blind:
            return 0.0, "it does not know where it is among the keep-out zones"
        if self._is_inside:
            return _LEAVING, "it is in a keep-out zone"
        gap = max(0.0, min(self._reach, self._ahead.room(direction, curvature, self._robot.radius)))
        lag = self._accel * (_LAG + self._robot.dt)
        return sqrt(lag * lag + 2 * self._accel * gap) - lag, "a keep-out zone"

    def review(self) -> None:
        """A goal that would drive it on from inside a zone is led out first. An operator is not."""
        if not self._is_inside:
            return
        agenda, driver = self._controller.agenda, self._controller.standings.owners.get("motor")
        own = agenda.by_name.get(self._name)
        if driver is None or driver.root.spec is None or (own and own.state == PENDING):
            return
        if driver.root is not self._tried_for and not agenda.pursuit.lack(LeaveZone):
            goal = Goal(self._name, [(LeaveZone, {"zones": self, "goal": driver.root})], None)
            goal.priority, self._tried_for = driver.priority + 1, driver.root
            try:
                agenda.post(goal)
            except ValueError:
                pass  # There is no room for another goal. The gate still keeps it slow.

    def _fence(self, grid: "Grid", left: int, bottom: int, side: int) -> None:
        """Closes a tile's cells to the planner alone. Scans are still matched to the walls."""
        cost: Any = grid.cost
        x, y = grid.center(bottom * grid.width + left)
        half = side * grid.resolution / 2
        if self.mask.fences_near(x + half, y + half, half + grid.resolution):
            for row in range(min(side, grid.height - bottom)):
                for column in range(min(side, grid.width - left)):
                    if self.mask.fences(x + column * grid.resolution, y + row * grid.resolution):
                        cost[(bottom + row) * grid.width + left + column] = 0
