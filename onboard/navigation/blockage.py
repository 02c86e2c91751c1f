"""Tells a blocked way from none at all, by planning without what the rangers have added."""

from onboard.geometry import length
from onboard.navigation.cells import SEEN, WALL
from onboard.navigation.grid import EASY
from onboard.navigation.planner import START, Search
from onboard.navigation.routes import NEAR_ENOUGH, WAY_OUT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from onboard.navigation.grid import Grid

    Point = tuple[float, float]

POLITE = 0.6  # Metres between the robot's edge and what it waits for.
_CULPRIT = 0.15  # Metres past the robot's radius, within which an obstacle can close a cell.
_DEAREST = 255  # The cost of a cell that is closed on a drawn map.


class Blockage:
    """The way that the robot would take if nothing stood in it, and the first thing that does.

    `bare` has the costs of the map as it was given. On a drawn map nothing tells a person from a
    wall, so the way is the one that comes nearest to being open: past obstacles, or else through.
    """

    def __init__(
        self,
        grid: "Grid",
        bare: "bytearray | None",
        radius: float,
        ends: "tuple[Point, Sequence[float]]",
        tolerance: float,
        steps: int,
    ) -> None:
        self.has_way = True  # Until it is known that there is none.
        self._grid, self._radius, self._steps = grid, radius, steps
        self._way: list[int] = []
        self._work: Iterator[None] | None = self._plan(bare, ends, tolerance)

    def is_known(self) -> bool:
        """Does one tick's share of the search."""
        try:
            if self._work is not None and next(self._work, True):
                self._work = None
        except MemoryError:  # It can still wait where it stands.
            self._work = None
        return self._work is None

    def _plan(
        self, bare: "bytearray | None", ends: "tuple[Point, Sequence[float]]", tolerance: float
    ) -> "Iterator[None]":
        grid = self._grid
        cost = bytearray(len(grid.state)) if bare is None else bare
        search = Search(grid.width, grid.height, cost, grid.state, grid.core)
        for solid in (0, _DEAREST) if bare is None else (0,):
            for first in range(0, len(cost), self._steps) if bare is None else ():
                for c in range(first, min(len(cost), first + self._steps)):
                    cost[c] = grid.cost[c] or (solid if grid.state[c] >= WALL else _DEAREST)
                yield None
            starts = [c for c in self._around(ends[0], self._radius + WAY_OUT) if cost[c]]
            goals = [c for c in self._around(ends[1], NEAR_ENOUGH * tolerance) if cost[c]]
            if not (starts and goals):
                continue
            search.memory[START] = starts[0]
            search.kernel.aim(goals[0], EASY)
            while not search.kernel.search(starts[0], self._steps):
                yield None
            way, count = starts[:1], search.kernel.trace(starts[0])
            while count > 1 and way[-1] != goals[0]:
                way += [search.path[i] for i in range(1, min(count, search.path_room))]
                count = search.kernel.trace(way[-1])
                yield None
            if way[-1] == goals[0]:
                self._way = way
                return
        self.has_way = False

    def _around(self, point: "Sequence[float]", within: float) -> "list[int]":
        """Cells, the nearest first."""
        grid, found = self._grid, []
        (x, y), reach = grid.place(point), min(max(within / grid.resolution, 0.71), 20)
        for row in range(max(0, int(y - reach)), min(grid.height, int(y + reach) + 1)):
            for column in range(max(0, int(x - reach)), min(grid.width, int(x + reach) + 1)):
                distance = length(column + 0.5 - x, row + 0.5 - y)
                if distance <= reach:
                    found.append((distance, row * grid.width + column))
        return [cell for _, cell in sorted(found)]

    def find(self) -> "tuple[Point, Point, float] | None":
        """The first obstacle, where to wait for it, and the metres of the way that lie beyond."""
        grid, way = self._grid, self._way
        closed = next((i for i in range(len(way)) if not grid.cost[way[i]]), None)
        if closed is None:
            return None
        near = self._around(grid.center(way[closed]), self._radius + _CULPRIT)
        spot = grid.center(next((c for c in near if grid.state[c] >= SEEN), way[closed]))
        # The nearest may be only the post of the door that someone stands in.
        culprits = [spot] + [grid.center(c) for c in near if grid.state[c] >= SEEN]
        place, polite = grid.center(way[max(0, closed - 1)]), self._radius + POLITE
        for i in range(closed - 1, -1, -1):
            there = grid.center(way[i])
            if not self._is_in_sight(there, spot):
                break
            place = there
            if all(length(place[0] - x, place[1] - y) >= polite for x, y in culprits):
                break
        # The robot may be too near already, or the spot only the post of a door that someone is in.
        near = [c for c in self._around(spot, 2 * self._radius + _CULPRIT) if grid.state[c] >= SEEN]
        points = [spot] + [grid.center(c) for c in near]
        gap, x, y = min((length(place[0] - x, place[1] - y), x, y) for x, y in points)
        if gap < polite:
            scale = polite / max(grid.resolution, gap)
            back = (x + (place[0] - x) * scale, y + (place[1] - y) * scale)
            if grid.clearance_at(back) and self._is_in_sight(back, spot):
                place = back
        return spot, place, (len(way) - closed) * grid.resolution

    def _is_in_sight(self, a: "Point", b: "Point") -> bool:
        grid, dx, dy = self._grid, b[0] - a[0], b[1] - a[1]
        count = int(2 * length(dx, dy) / grid.resolution) + 1
        for i in range(count):
            cell = grid.cell_at((a[0] + dx * i / count, a[1] + dy * i / count))
            if cell is None or grid.state[cell] == WALL:
                return False
        return True
