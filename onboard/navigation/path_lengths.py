"""Path lengths for bids and tours. One flood from a place serves every target."""

from math import sqrt

from onboard.geometry import apart
from onboard.navigation.planner import LENGTH, STRAIGHT, Search

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.navigation.grid import Grid

    Point = tuple[float, ...]

_STALE = 2.0  # Metres that the robot may move before its distances are surveyed again.
_NEAR = 0.4  # How far from a place a cell may be, to stand for it.
_MOST = 50_000  # Lengths between places that are remembered.
_NONE = float("inf")


class PathLengths:
    def __init__(self, grid: "Grid", core: "str | None") -> None:
        self._grid, self._core = grid, core
        self._search: Search | None = None  # Made when first needed: it is large.
        self._asked: list[Point] = []  # From the robot, in this tick.
        self._rivals = 0
        # By target: where the robot was, the length from there, and that of a straight line.
        self._from_robot: dict[Point, tuple[Point, float, float]] = {}
        self._between: dict[tuple[Point, Point], float] = {}
        self._wanted: list[tuple[Point, Point]] = []
        self._source: Point = ()
        self._targets: list[Point] = []  # That the flood has yet to reach.
        self._for_robot = False

    def from_robot(self, point: "Sequence[float]", robot: "Point") -> "float | None":
        target = tuple(point)
        if target not in self._asked:
            self._asked.append(target)
        x, y = robot[0] - target[0], robot[1] - target[1]
        straight, known = sqrt(x * x + y * y), self._from_robot.get(target)
        if known is None:
            return straight if self._rivals == 1 and len(self._asked) == 1 else None
        metres = known[1] + straight - known[2]
        return metres if metres > straight else straight

    def correct(self, target: "Point", robot: "Point", metres: float) -> None:
        """The planner knows better. A goal must bid the same whether or not it holds the motor."""
        self._from_robot[target] = (robot, metres, apart(robot, target))

    def between(self, start: "Sequence[float]", end: "Sequence[float]") -> "float | None":
        pair = (tuple(start), tuple(end))
        known = self._between.get(pair, self._between.get((pair[1], pair[0])))
        if known is None and len(self._wanted) < 1000:
            self._wanted.append(pair)
        return known

    def think(self, steps: int, robot: "Point") -> None:
        asked, wanted, self._asked, self._wanted = self._asked, self._wanted, [], []
        self._rivals = len(asked)
        if len(self._from_robot) > 2 * len(asked) + 16:
            self._from_robot = {p: self._from_robot[p] for p in asked if p in self._from_robot}
        if not self._targets:
            # A lone bidder wins whatever it bids.
            if len(asked) > 1 and self._is_stale(asked, robot):
                self._flood(robot, asked, True)
            elif wanted:
                self._flood(
                    wanted[0][0], [end for start, end in wanted if start == wanted[0][0]], False
                )
        while self._targets and steps and self._search is not None:
            search, cell = self._search, self._grid.berth_near(self._targets[-1], _NEAR)
            steps = steps if cell is None else search.kernel.search(cell, steps)
            if steps:
                found = cell is not None and search.kernel.trace(cell)
                self._note(
                    search.memory[LENGTH] / STRAIGHT * self._grid.resolution if found else _NONE
                )
                steps = max(0, steps - 50)

    def _is_stale(self, targets: "list[Point]", robot: "Point") -> bool:
        for target in targets:
            known = self._from_robot.get(target)
            if known is None or apart(known[0], robot) > _STALE:
                return True
        return False

    def _flood(self, source: "Point", targets: "list[Point]", for_robot: bool) -> None:
        grid, cell = self._grid, self._grid.berth_near(source, _NEAR)
        self._source, self._for_robot = source, for_robot
        self._targets = sorted(targets, key=lambda target: (-apart(source, target), target))
        if cell is None:
            while self._targets:
                self._note(_NONE)
            return
        self._search = self._search or Search(
            grid.width, grid.height, grid.cost, grid.state, self._core
        )
        self._search.kernel.aim(cell, 0)

    def _note(self, metres: float) -> None:
        target = self._targets.pop()
        if self._for_robot:
            self._from_robot[target] = (self._source, metres, apart(self._source, target))
        else:
            if len(self._between) >= _MOST:
                self._between = {}
            self._between[self._source, target] = metres
