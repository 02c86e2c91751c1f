"""Shortest paths on a grid, repaired as it changes: Koenig and Likhachev's D* Lite."""

from onboard.kernels import c_kernel, choose_core, ints, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import MutableSequence, Sequence
    from typing import Any

STRAIGHT, DIAGONAL = 408, 577  # Whole numbers, within two millionths of the root of 2.
FAR = 1 << 29  # Unreachable. Sums stop here.
FRONTIER = -1  # As a goal: every unknown cell beside a free one, unless it is a squeeze.
SNUG = 40  # The highest cost of a cell that the robot surely fits in. Any dearer is a squeeze.
SIZE, START, GOAL, SHIFT, WEIGHT, LENGTH, PHASE, TAKEN, LOOKED, CREDIT = range(10)
SAMPLED = 32  # A search keeps one in so many of the cells that it expands.
MAX_CELLS = 1 << 26
BYTES_PER_CELL = 24


class Search:
    """The tables of the planner kernel and its twin. Cell (x, y) is number y * width + x.

    A step costs its length times the `cost` of the cell entered. 0 bars entering, but not leaving.
    """

    def __init__(
        self,
        width: int,
        height: int,
        cost: "MutableSequence[int]",
        state: bytearray,
        core: "str | None",
    ) -> None:
        self.width, self.height, self.cost, self.state = width, height, cost, state
        cells = width * height
        self.g, self.rhs, self.heap = (zeros(cells, core) for _ in range(3))
        self.place = zeros(cells, core)  # In the heap, from 1. 0 is not in it.
        self.key = zeros(2 * cells, core)
        self.covered = bytearray(height)  # The rows in which g, rhs and place mean anything.
        self.sample = zeros(cells // SAMPLED + 1, core)
        # The heap's size; the last start; the goal; the paper's km; the heuristic's weight; the
        # length of the last path traced; whether it is a repair; the cells expanded for the first
        # answer; and the samples that this repair has looked at, and what it has left to spend.
        self.memory = ints(10)
        self.path_room = 64
        self.path = ints(self.path_room)
        if choose_core(core) == "c":
            self.kernel: Any = c_kernel("ob_planner", self)
        else:
            from onboard.navigation.planner_twin import PlannerTwin

            self.kernel = PlannerTwin(self)


class GridPlanner:
    """Eight neighbors, and no cutting of corners.

    `blocked` is row-major, and non-zero is blocked.
    """

    def __init__(
        self, width: int, height: int, blocked: "Sequence[int]", *, core: "str | None" = None
    ) -> None:
        if width < 1 or height < 1 or width * height > MAX_CELLS:
            raise ValueError(f"a grid has 1 to {MAX_CELLS} cells, not {width} by {height}")
        if len(blocked) != width * height:
            raise ValueError(
                f"{width} by {height} needs {width * height} cells, not {len(blocked)}"
            )
        if isinstance(blocked, (bytes, bytearray)) and hasattr(blocked, "translate"):
            cost = bytearray(blocked).translate(b"\1" + bytes(255))
        else:
            cost = bytearray(0 if cell else 1 for cell in blocked)
        self._search = Search(width, height, cost, cost, core)
        self._goal: int | None = None

    def _cell(self, x: int, y: int) -> int:
        search = self._search
        if not (0 <= x < search.width and 0 <= y < search.height) or x != int(x) or y != int(y):
            raise ValueError(
                f"({x}, {y}) is not a cell of this {search.width} by {search.height} grid"
            )
        return int(y) * search.width + int(x)

    def distance(self, start: "Sequence[int]", goal: "Sequence[int]") -> "float | None":
        """In cells, or None. While the goal stays the same, the last search is repaired."""
        search, here, there = self._search, self._cell(*start), self._cell(*goal)
        if there != self._goal:
            self._goal = there
            search.memory[START] = here
            search.kernel.aim(there, 1)
        while not search.kernel.search(here, 1_000_000):
            pass
        return None if search.rhs[here] >= FAR else search.rhs[here] / STRAIGHT

    def set_blocked(self, x: int, y: int, blocked: bool) -> None:
        self._search.cost[self._cell(x, y)] = 0 if blocked else 1
        if self._goal is not None:
            self._search.kernel.touch(int(x), int(y), int(x) + 1, int(y) + 1)
