"""Where the keep-out zones are."""

from binascii import a2b_base64

from onboard.navigation.cells import unpack_runs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.config import MaskSpec

INSIDE, EDGE = 1, 2  # What a cell of `cells` is, if it is in a zone.


class Mask:
    def __init__(self, spec: "MaskSpec") -> None:
        self.size, self._width, self._height = spec["resolution"], spec["width"], spec["height"]
        self._left, self._bottom = spec["origin"][0], spec["origin"][1]
        count = self._width * self._height
        self._cells = unpack_runs(a2b_base64(spec["cells"]), count)
        self._fenced = unpack_runs(a2b_base64(spec["fenced"]), count)

    def _cell_at(self, x: float, y: float) -> "int | None":
        x, y = (x - self._left) / self.size, (y - self._bottom) / self.size
        is_on = 0 <= x < self._width and 0 <= y < self._height
        return int(y) * self._width + int(x) if is_on else None

    def holds(self, x: float, y: float) -> bool:
        cell = self._cell_at(x, y)
        return cell is not None and self._cells[cell] != 0

    def fences(self, x: float, y: float) -> bool:
        """Whether the robot's body would be in a zone, or nearly, with its center there."""
        cell = self._cell_at(x, y)
        return cell is not None and self._fenced[cell] != 0

    def _window(self, x: float, y: float, reach: float) -> "tuple[int, int, int, int]":
        x, y, reach = (
            (x - self._left) / self.size,
            (y - self._bottom) / self.size,
            reach / self.size,
        )
        left, right = max(0, int(x - reach)), min(self._width, int(x + reach) + 1)
        return left, max(left, right), max(0, int(y - reach)), min(self._height, int(y + reach) + 1)

    def fences_near(self, x: float, y: float, reach: float) -> bool:
        left, right, bottom, top = self._window(x, y, reach)
        rows = range(bottom * self._width, top * self._width, self._width)
        return any(self._fenced.find(b"\1", row + left, row + right) >= 0 for row in rows)

    def edges_near(self, x: float, y: float, reach: float) -> "list[tuple[float, float]]":
        """The centers of the zones' outermost cells."""
        left, right, bottom, top = self._window(x, y, reach)
        points, edge = [], bytes([EDGE])
        for row in range(bottom, top):
            first, y = row * self._width, self._bottom + (row + 0.5) * self.size
            cell = self._cells.find(edge, first + left, first + right)
            while cell >= 0:
                points.append((self._left + (cell - first + 0.5) * self.size, y))
                cell = self._cells.find(edge, cell + 1, first + right)
        return points
