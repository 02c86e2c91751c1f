"""The paths that behaviors have asked for. Each is planned in slices, and kept for a while."""

from onboard.navigation.cells import FREE
from onboard.navigation.grid import EASY, TILE
from onboard.navigation.planner import FRONTIER, LENGTH, START, STRAIGHT, Search

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.events import Events
    from onboard.navigation.grid import Grid
    from onboard.navigation.path_lengths import PathLengths
    from onboard.robot import Robot

    Point = tuple[float, float]

_KEPT_MS, _STRAYED = 1500, 0.4  # How long, and for how many metres, a path is followed unrenewed.
NEAR_ENOUGH = 0.7  # Of a goal's tolerance: how far from it a path may end.
WAY_OUT = 0.15  # Metres past the robot's radius, within which a path may begin.
_NEWS = 1  # Metres by which a path's length must change to be told of.


class Routes:
    def __init__(
        self,
        grid: "Grid",
        lengths: "PathLengths",
        robot: "Robot",
        events: "Events",
        core: "str | None",
    ) -> None:
        self._grid, self._lengths, self._robot, self._events = grid, lengths, robot, events
        self._search = Search(grid.width, grid.height, grid.cost, grid.state, core)
        self._goal: int | None = None  # What the search is aimed at.
        self._wanted: tuple[Point | None, float] | None = None  # In this tick.
        self._job: tuple[Point | None, float] | None = None  # Begun, and not yet answered.
        # By target: the path, its length, and where and when it was planned. With these, goals
        # that take turns at the motor each still drive.
        self._paths: dict[Point | None, tuple[list[Point], float, Point, int]] = {}
        self._traced: tuple[Sequence[int], list[Point]] = ((), [])  # Cells, and their centers.
        self._settled: object = None  # The job and start of those, while the map has not changed.

    def path_to(self, point: "Sequence[float] | None", tolerance: float) -> "list[Point] | None":
        target = None if point is None else (point[0], point[1])
        self._wanted = (target, tolerance)
        if target not in self._paths:
            return None
        path, _, where, when = self._paths[target]
        is_fresh = (
            self._robot.now_ms - when < _KEPT_MS and self._robot.pose.distance_to(where) < _STRAYED
        )
        return path if is_fresh else None

    def latest(self) -> "list[Point]":
        """The path last planned, while it is fresh."""
        path: list[Point] = []
        since = self._robot.now_ms - _KEPT_MS
        for points, _, _, when in self._paths.values():
            if when > since:
                path, since = points, when
        return path

    def search_behind(self, path: "Sequence[Sequence[float]]") -> "Search | None":
        """A path is only the first stretch of the way. Its search knows the rest."""
        return self._search if path and path == self._traced[1] and self._job is None else None

    def forget(self) -> None:
        self._paths = {}

    def touch(self, tile: int, has_changed: bool) -> None:
        """A tile has been renewed. Frontiers can move in it though no cost has changed."""
        grid = self._grid
        if self._goal is not None and (has_changed or self._goal == FRONTIER):
            self._settled = None
            x, y = tile % grid.columns * TILE, tile // grid.columns * TILE
            self._search.kernel.touch(x, y, min(x + TILE, grid.width), min(y + TILE, grid.height))

    def plan(self, steps: int) -> int:
        grid, search = self._grid, self._search
        self._job, self._wanted = self._job or self._wanted, None
        if self._job is None:
            return steps
        target, tolerance = self._job
        start = grid.open_cell_near(
            (self._robot.pose.x, self._robot.pose.y), self._robot.radius + WAY_OUT
        )
        if (self._job, start) == self._settled:
            self._answer_as_traced(target)
            return steps
        self._settled = None
        goal = FRONTIER if target is None else grid.berth_near(target, NEAR_ENOUGH * tolerance)
        if goal is None or start is None:
            self._answer(target, [], float("inf"))
            return steps
        if goal != self._goal:
            self._goal = goal
            search.memory[START] = start
            search.kernel.aim(goal, EASY)
        left: int = search.kernel.search(start, steps)
        count = min(search.kernel.trace(start), search.path_room) if left else 0
        if count:
            if search.path[:count] != self._traced[0]:
                cells = search.path[:count]
                self._traced = (cells, grid.centers(cells))
            self._settled = (self._job, start)
            self._answer_as_traced(target)
        elif left:
            self._job = None
            # With tiles still to renew, or before the first scans, no way is not yet the truth.
            if grid.stale.find(b"\1") < 0 and (not grid.blank or grid.state[start] == FREE):
                self._answer(target, [], float("inf"))
        return left

    def _answer_as_traced(self, target: "Point | None") -> None:
        metres = self._search.memory[LENGTH] / STRAIGHT * self._grid.resolution
        self._answer(target, list(self._traced[1]), metres)

    def _answer(self, target: "Point | None", path: "list[Point]", metres: float) -> None:
        now_ms, here = self._robot.now_ms, (self._robot.pose.x, self._robot.pose.y)
        for key in list(self._paths):
            if now_ms - self._paths[key][3] >= 4 * _KEPT_MS:
                del self._paths[key]
        before = self._paths[target][1] if target in self._paths else None
        self._job, self._paths[target] = None, (path, metres, here, now_ms)
        if target is None:
            return
        self._lengths.correct(target, here, metres)
        if before is None or (before != metres and abs(metres - before) > _NEWS):
            length = round(metres, 2) if path else None
            self._events.emit("plan", to=list(target), length=length, again=before is not None)
