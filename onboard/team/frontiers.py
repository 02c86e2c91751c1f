"""Which frontier to go to: the best utility less cost, after Burgard, Moors and Schneider.

A frontier is an unknown cell beside a free one. One in each tile of the map stands for the rest.
"""

from onboard.geometry import apart, length
from onboard.kernels import ffi
from onboard.navigation.cells import FREE, UNKNOWN, WALL
from onboard.navigation.grid import EASY, TILE
from onboard.navigation.planner import FAR, SIZE, SNUG, STRAIGHT, Search

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from onboard.navigation.grid import Grid

    Point = tuple[float, float]
    # A teammate's frontier, and the metres within which this robot is the first to choose.
    Claim = tuple[Point, float]

WORTH = 30.0  # Metres of driving that a frontier is worth, if nobody else will see it.
# Whoever has claimed a frontier goes on to those near it, in sight or not. So they lose this many
# metres of their worth too, and none from so many metres away.
_NEXT, _NEXT_WITHIN = 12.0, 10.0
_UNDERFOOT = 1.0  # Metres from a teammate, within which a frontier is only its shadow.
_BIN, _BINS = 0.5, 20  # Metres, of the histogram of ranges.
_BEAMS = 24  # Of a scan, that go into it.
_MEMORY = 20_000  # Beams, after which the old ones count half.
_STEPS_PER_LOOK = 4  # What looking at a cell or a frontier costs, in steps of a search.
_STEPS_PER_REVIEW = 800  # Of a tile.
_BATCH = 50  # Frontiers that are ranked at a time.
_UNREACHED = float("inf")


class Frontiers:
    def __init__(self, grid: "Grid") -> None:
        self.best: tuple[Point, float] | None = None  # The last choice, and the metres to it.
        self._grid = grid
        self._cells: dict[int, int] = {}  # By tile.
        self._reached = [1] * _BINS  # How many beams went as far as each bin.
        self._cost = bytearray(len(grid.state))  # Of known cells alone, so that a flood soon ends.
        self._search = Search(grid.width, grid.height, self._cost, grid.state, grid.core)
        self._metres = grid.resolution / (STRAIGHT * EASY)  # In a unit of the search's costs.

    def review(self, tile: int) -> None:
        grid, found = self._grid, []
        x0, y0, w = tile % grid.columns * TILE, tile // grid.columns * TILE, grid.width
        state, unknown = grid.state, bytes([UNKNOWN])
        cost = ffi.buffer(grid.cost) if grid.core == "c" else grid.cost
        for y in range(max(1, y0), min(y0 + TILE, grid.height - 1)):
            first, end = y * w + max(1, x0), y * w + min(x0 + TILE, w - 1)
            self._cost[first:end] = bytes(cost[first:end])
            for c in range(first, end) if state.find(unknown, first, end) >= 0 else ():
                if state[c] == UNKNOWN and self._cost[c]:
                    beside = (state[c - 1], state[c + 1], state[c - w], state[c + w])
                    if FREE in beside and self._cost[c] <= SNUG:
                        found.append(c)
                    self._cost[c] = 0
        if found:
            self._cells[tile] = found[len(found) // 2]
        else:
            self._cells.pop(tile, None)

    def is_open(self, cell: "int | None") -> bool:
        """Whether the robot surely fits there."""
        return cell is not None and 0 < self._grid.cost[cell] <= SNUG

    def measure(self, ranges: "Sequence[float]", farthest: float) -> None:
        """A scan shows how far one can see in this place."""
        for beam in range(0, len(ranges), len(ranges) // _BEAMS + 1):
            if ranges[beam] > 0:
                for i in range(min(_BINS, int(min(ranges[beam], farthest) / _BIN) + 1)):
                    self._reached[i] += 1
        if self._reached[0] > _MEMORY:
            self._reached = [count // 2 for count in self._reached]

    def loss(self, claim: "Point", place: "Point") -> float:
        """The utility that a claim takes from a frontier, in metres of driving."""
        near = max(0.0, 1 - apart(place, claim) / _NEXT_WITHIN)
        return WORTH * self._overlap(claim, place) + _NEXT * near

    def _overlap(self, a: "Point", b: "Point") -> float:
        """The chance that a robot at one place sees the other."""
        grid, dx, dy = self._grid, b[0] - a[0], b[1] - a[1]
        i = int(length(dx, dy) / _BIN)
        if i >= _BINS:
            return 0.0
        count = int(length(dx, dy) / grid.resolution) + 1
        for k in range(count):
            cell = grid.cell_at((a[0] + dx * k / count, a[1] + dy * k / count))
            if cell is not None and grid.state[cell] >= WALL:
                return 0.0
        return self._reached[i] / self._reached[0]

    def choose(
        self, start: int, claims: "Sequence[Claim]", others: "Sequence[Point]", steps: int
    ) -> "Iterator[int]":
        """Sets `best` in the end. It yields the steps that it takes, `steps` at most at a time."""
        grid, here = self._grid, self._grid.center(start)
        cells, ranked = list(self._cells.values()), []
        for first in range(0, len(cells), _BATCH):
            for cell in cells[first : first + _BATCH]:
                place = grid.center(cell)
                if all(apart(place, at) > _UNDERFOOT for at in others):
                    ranked.append((apart(place, here), cell))
            yield _BATCH * _STEPS_PER_LOOK * (1 + len(others))
        self._search.kernel.aim(start, 0)
        best, least = None, _UNREACHED  # The utility that it lacks, plus its cost.
        for straight, cell in sorted(ranked):
            if straight >= least:
                break
            if not self.is_open(cell):  # Its tile has changed since the last review.
                tile = cell // grid.width // TILE * grid.columns + cell % grid.width // TILE
                self.review(tile)
                yield _STEPS_PER_REVIEW
                if tile not in self._cells:
                    continue
                cell = self._cells[tile]
            place, losses = grid.center(cell), []
            for claim, within in claims:
                losses.append((self.loss(claim, place), within))
                yield int(_BINS * _BIN / grid.resolution) * _STEPS_PER_LOOK // 2
            while not self._search.kernel.search(cell, steps):
                yield steps
                flooded = self._search.key[0] * self._metres if self._search.memory[SIZE] else 0.0
                if flooded + _lost(losses, flooded) >= least:
                    break
            else:
                yield _BATCH
                if self._search.rhs[cell] < FAR:
                    metres = self._search.rhs[cell] * self._metres
                    if metres + _lost(losses, metres) < least:
                        best, least = (place, metres), metres + _lost(losses, metres)
        self.best = best


def _lost(losses: "Sequence[tuple[float, float]]", metres: float) -> float:
    """The robot with the cheapest frontier chooses first, and so heeds no claim."""
    return sum(loss for loss, within in losses if metres >= within)
