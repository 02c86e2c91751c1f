"""A map's cells: the tables of the grid kernel and its twin."""

from array import array
from binascii import a2b_base64
from math import sqrt

from onboard.kernels import c_kernel, choose_core, ffi, floats, zeros
from onboard.navigation.cells import UNKNOWN, WALL
from onboard.navigation.planner import MAX_CELLS, SNUG

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from onboard.config import MapSpec

TILE = 16  # Cells a side. Distances and costs are renewed a tile at a time.
OPEN = 255  # As a gap: nothing is within reach.
EASY = 8  # The cost of a cell with room to spare. The tightest that surely fits costs SNUG.
BYTES_PER_CELL = 5
SURE = 9  # The most evidence that a cell holds.
INTO_CELL = 0.35  # Cells. An echo comes from a cell's edge, and the map measures from its center.
_TIGHT, _ROOMY = 0.035, 0.3  # Metres between the robot's edge and a wall.
# A gap with _SPARE metres on each side can look _ROUNDING cells tighter: its walls grow to whole
# cells, and no cell's center is on its middle line. Such a squeeze is dear, but it can be tried.
_SPARE, _ROUNDING, _DEAREST = 0.04, 1.9, 255


class Grid:
    def __init__(self, spec: "MapSpec", radius: float, core: "str | None") -> None:
        self.width: int = spec["width"]
        self.height: int = spec["height"]
        self.resolution: float = spec["resolution"]
        self.origin: Sequence[float] = spec["origin"]  # Of the lower left corner.
        self.left, self.bottom = self.origin[0], self.origin[1]
        self.blank = spec["cells"] is None  # The robot draws it, and unknown cells may be tried.
        cells, size = self.width * self.height, self.resolution
        if not (self.width > 0 and 0 < cells <= MAX_CELLS and 0.01 <= size <= 10):
            raise ValueError("the map's size or resolution is out of range")
        self.state = bytearray(bytes([UNKNOWN]) * cells if self.blank else cells)
        self.evidence = zeros(cells, core, 1)  # That something is there.
        self.cost = zeros(cells, core, 1)

        # Gaps are from a cell's center to that of the nearest surface cell, in `unit` metres.
        self.reach = min(int((radius + _ROOMY) / size) + 1, 100)  # Cells.
        self.unit: float = self.reach * size / (OPEN - 1)
        self.gap = zeros(cells, core, 1)
        self.field = self.gap if self.blank else zeros(cells, core, 1)  # To the walls alone.
        side = range(self.reach + 1)
        self.disc = bytearray(
            min(OPEN, int(sqrt(x * x + y * y) * size / self.unit)) for y in side for x in side
        )
        self._radius, self.price = radius, bytearray([EASY] * (OPEN + 1))
        self.columns = (self.width + TILE - 1) // TILE
        self.stale = bytearray(b"\1" * (self.columns * ((self.height + TILE - 1) // TILE)))
        self._squeezes = False
        self.allow_squeezes(True)

        self.room = 360
        self.xs, self.ys = floats(self.room), floats(self.room)  # A scan, in cells.
        self._path: list[tuple[float, float]] | None = None
        self._lent: Any = None  # That path, as the kernel takes it.
        self.core = choose_core(core)
        if self.core == "c":
            self.kernel: Any = c_kernel("ob_grid", self)
        else:
            from onboard.navigation.grid_twin import GridTwin

            self.kernel = GridTwin(self)
        runs = a2b_base64(spec["cells"] or "")
        if not (self.blank or self.kernel.unpack(runs, len(runs))):
            raise ValueError("the map's cells are damaged")

    def allow_squeezes(self, allowed: bool) -> None:
        """Only a robot that sees sharply can find out whether it fits."""
        if allowed != self._squeezes:
            self._squeezes = allowed
            least = max(_SPARE - _ROUNDING * self.resolution, -self._radius / 2)
            for gap in range(OPEN):
                self.price[gap] = _price(
                    self.metres(gap) - self._radius, least if allowed else _TIGHT
                )
            for tile in range(len(self.stale)):
                self.stale[tile] = 1

    def change(self, x: int, y: int, state: int) -> bool:
        """Set a cell, and mark the tiles that this may affect. The C kernel has its own copy."""
        c = y * self.width + x
        if self.state[c] == state:
            return False
        r = self.reach + 1 if max(self.state[c], state) >= WALL else 0
        self.state[c] = state
        for row in range(max(0, y - r) // TILE, min(self.height - 1, y + r) // TILE + 1):
            for column in range(max(0, x - r) // TILE, min(self.width - 1, x + r) // TILE + 1):
                self.stale[row * self.columns + column] = 1
        return True

    def metres(self, gap: int) -> float:
        """To the surface itself."""
        return gap * self.unit - self.resolution / 2

    def clearance_at(self, point: "Sequence[float]") -> float:
        cell = self.cell_at(point)
        return (
            self.metres(self.gap[cell]) if cell is not None and 0 < self.cost[cell] <= SNUG else 0.0
        )

    def place(self, point: "Sequence[float]") -> "tuple[float, float]":
        return (point[0] - self.left) / self.resolution, (point[1] - self.bottom) / self.resolution

    def cell_at(self, point: "Sequence[float]") -> "int | None":
        x, y = (point[0] - self.left) / self.resolution, (point[1] - self.bottom) / self.resolution
        return (
            int(y) * self.width + int(x) if 0 <= x < self.width and 0 <= y < self.height else None
        )

    def center(self, cell: int) -> "tuple[float, float]":
        x, y = cell % self.width + 0.5, cell // self.width + 0.5
        return self.left + x * self.resolution, self.bottom + y * self.resolution

    def centers(self, cells: "Sequence[int]") -> "list[tuple[float, float]]":
        """Of a path's cells, which are in an array. C keeps its own copy for `short_cut`."""
        if self.core != "c":
            return [self.center(cell) for cell in cells]
        flat = array("d", bytes(16 * len(cells)))
        lent, values = ffi.from_buffer("ob_point[]", flat), iter(flat)
        self.kernel.centers(ffi.from_buffer("int32_t[]", cells), len(cells), lent)
        self._path, self._lent = list(zip(values, values)), lent
        return list(self._path)

    def short_cut(
        self, path: "list[tuple[float, float]]", x: float, y: float, radius: float
    ) -> "tuple[float, float]":
        if path != self._path:
            self._path = list(path)
            self._lent = ffi.new("ob_point[]", path) if self.core == "c" else self._path
        i: int = self.kernel.short_cut(self._lent, len(path), x, y, radius)
        return path[i]

    def open_cell_near(
        self, point: "Sequence[float]", within: float, dearest: int = _DEAREST
    ) -> "int | None":
        """The nearest that the robot may fit in."""
        cell = self.cell_at(point)
        if cell is not None and 0 < self.cost[cell] <= dearest:
            return cell
        (x, y), reach, best = self.place(point), min(within / self.resolution, 20), None
        for row in range(max(0, int(y - reach)), min(self.height, int(y + reach) + 1)):
            for column in range(max(0, int(x - reach)), min(self.width, int(x + reach) + 1)):
                distance = sqrt((column + 0.5 - x) ** 2 + (row + 0.5 - y) ** 2)
                if distance <= reach and 0 < self.cost[row * self.width + column] <= dearest:
                    best, reach = row * self.width + column, distance
        return best

    def berth_near(self, point: "Sequence[float]", within: float) -> "int | None":
        """A cell to end a path in. It is a squeeze only for a point that is itself in one."""
        cell = self.open_cell_near(point, within, SNUG)
        if cell is None:
            return self.open_cell_near(point, min(within, _ROUNDING * self.resolution / 2))
        return cell


def _price(room: float, least: float) -> int:
    if room >= _TIGHT:
        return EASY + int((SNUG - EASY) * max(0.0, (_ROOMY - room) / (_ROOMY - _TIGHT)) ** 3)
    if room < least:
        return 0
    return SNUG + 1 + int((_DEAREST - SNUG - 1) * (_TIGHT - room) / (_TIGHT - least))
