"""Leads a robot out of a keep-out zone, by the shortest way that the map has room for."""

from heapq import heappop, heappush

from onboard import Behavior, Robot
from onboard.arbitration.goal import PENDING
from onboard.behaviors.steering import head_for, way_past
from onboard.geometry import length, wrap
from onboard.navigation.cells import FREE, UNKNOWN
from onboard.parameters import declare

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    Point = tuple[float, float]

_STEP = 0.1  # Metres between the places that are searched.
_PER_TICK, _MOST = 60, 40_000  # Places.
_AHEAD, _MARGIN, _LOOK = 0.3, 0.04, 0.2  # Metres: to its aim, beside it, and that must be free.
_PATIENCE, _TRIES = 6.0, 4  # Seconds without getting on, after which it plans again.
_WAYS = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]


class LeaveZone(Behavior):
    mutexes = ("motor",)
    percepts = ("pose", "obstacles")
    zones: "Any" = declare(None)
    goal: "Any" = declare(None)  # On whose behalf it drives.

    def setup(self, robot: Robot) -> None:
        self._path: list[Point] = []
        self._work: Iterator[None] | None = self._search(robot)
        self._idle, self._tries = 0.0, 0

    def done(self, robot: Robot) -> bool:
        return self.goal.state != PENDING or not self.zones.mask.fences(robot.pose.x, robot.pose.y)

    def act(self, robot: Robot) -> None:
        if self._work is not None:
            self._work = None if next(self._work, True) else self._work
            return
        self._idle += robot.dt
        while len(self._path) > 1 and robot.pose.distance_to(self._path[-1]) < _AHEAD:
            self._path, self._idle = self._path[:-1], 0.0
        if not self._path or self._tries > _TRIES:
            self.fail("it finds no way out of the keep-out zone. Drive it out by hand")
        elif self._idle > _PATIENCE:
            self._work, self._idle, self._tries = self._search(robot), 0.0, self._tries + 1
        else:
            bearing = robot.pose.bearing_to(self._path[-1])
            ways = [(way_past(robot, bearing, side, _MARGIN, _LOOK), side) for side in (1, -1)]
            turn, side = min([(way[0], side) for way, side in ways if way] or [(0.0, 1)])
            bearing = wrap(bearing + side * turn)
            head_for(robot, bearing, robot.obstacles.clearance(bearing))

    def _has_room(self, robot: Robot, point: "Point") -> bool:
        if self.zones.navigation is None:
            return True
        grid = self.zones.navigation.grid
        cell = grid.cell_at(point)
        if cell is None or grid.state[cell] > (UNKNOWN if grid.blank else FREE):
            return False
        is_start = robot.pose.distance_to(point) < 1.5 * _STEP
        return is_start or bool(grid.metres(grid.gap[cell]) >= robot.radius)

    def _search(self, robot: Robot) -> "Iterator[None]":
        """Dijkstra's, to the first place that is a step clear of the zones."""
        x, y, mask = robot.pose.x, robot.pose.y, self.zones.mask
        came: dict[tuple[int, int], tuple[int, int]] = {}
        queue, self._path = [(0.0, (0, 0), (0, 0))], []
        while queue and len(came) < _MOST:
            metres, place, before = heappop(queue)
            if place in came:
                continue
            came[place] = before
            if not any(mask.fences(x + i * _STEP, y + j * _STEP) for i, j in (place, before)):
                while place != (0, 0):
                    self._path.append((x + place[0] * _STEP, y + place[1] * _STEP))
                    place = came[place]
                return
            for i, j in _WAYS:
                near = (place[0] + i, place[1] + j)
                if near not in came and self._has_room(
                    robot, (x + near[0] * _STEP, y + near[1] * _STEP)
                ):
                    heappush(queue, (metres + length(i, j), near, place))
            if len(came) % _PER_TICK == 0:
                yield None
