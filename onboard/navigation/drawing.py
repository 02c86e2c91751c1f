"""A map that the robot has drawn, as it is stored and carried across a flash."""

from binascii import a2b_base64, b2a_base64

from onboard.navigation.cells import unpack_runs
from onboard.parameters import REACH, checked, integer, number, point, text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Mapping
    from typing import Any

    from onboard.config import MapSpec
    from onboard.navigation.grid import Grid
    from onboard.navigation.landmarks import Landmarks

GEOMETRY = ("width", "height", "resolution", "origin")
_CELLS_PER_STEP = 8
_OFTEN_MS, _RESTED_MS = 30_000, 3000  # Between savings while it drives, and once it stands.
_PARKED_MS = 600_000  # The latter doubles up to this, or passers-by would wear the storage out.
_NEWS = 30  # Cells changed that are worth a saving: flash memory wears.


def placed_in(config: "Any", drawn: "Mapping[str, Any]", has_gps: bool) -> "dict[str, Any] | None":
    """A stored map in this config's coordinates. None if it is of another place."""
    spec, origin = config["map"], []
    size = checked("resolution", drawn["resolution"], number(least=0.01, most=10))
    checked("origin", drawn["origin"], point())
    checked("cells", drawn["cells"], text())
    for i, key in enumerate(("width", "height")):
        side = checked(key, drawn[key], integer(least=1)) * size
        shift = drawn["counted_from"][i] - (config.get("origin") or (0, 0))[i]
        origin.append(drawn["origin"][i] + shift)
        off = origin[i] - spec["origin"][i]
        is_apart = not -side < off < spec[key] * spec["resolution"]
        # Without a gps, a new start moves the blank map but not the robot.
        if is_apart and (has_gps or shift or abs(off) > REACH):
            return None
    return dict(drawn, origin=origin)


def room_for(spec: "MapSpec", drawn: "Mapping[str, Any]") -> "tuple[Any, tuple[int, int] | None]":
    """The blank map to go on with, and the cell of it at which the drawn one begins.

    With None, it cannot hold the drawn one, which keeps its own size and resolution.
    """
    size = drawn["resolution"]
    x, y = (round((drawn["origin"][i] - spec["origin"][i]) / size) for i in (0, 1))
    fits = 0 <= x <= spec["width"] - drawn["width"] and 0 <= y <= spec["height"] - drawn["height"]
    if size != spec["resolution"] or not fits:
        return dict(spec, **{key: drawn[key] for key in GEOMETRY}), None
    return dict(spec, origin=[drawn["origin"][0] - x * size, drawn["origin"][1] - y * size]), (x, y)


def restore(
    grid: "Grid", landmarks: "Landmarks", drawn: "Mapping[str, Any]", corner: "tuple[int, int]"
) -> None:
    runs, width = a2b_base64(drawn["cells"]), drawn["width"]
    if (width, drawn["height"]) == (grid.width, grid.height):
        if not grid.kernel.unpack(runs, len(runs)):
            raise ValueError("the drawn map's cells are damaged")
    else:
        cells = unpack_runs(runs, width * drawn["height"])
        for row in range(drawn["height"]):
            first = (corner[1] + row) * grid.width + corner[0]
            grid.state[first : first + width] = cells[row * width : (row + 1) * width]
    landmarks.kernel.adopt()


class Drawing:
    def __init__(
        self, grid: "Grid", landmarks: "Landmarks", steps: int, extras: "Mapping[str, Any]"
    ) -> None:
        self.changes = 0  # Since it was last saved.
        self._grid, self._landmarks, self._page = grid, landmarks, steps * _CELLS_PER_STEP
        self._extras = extras  # Stored with it.
        self._saved_ms: int | None = None
        self._rested_ms = _RESTED_MS
        self._runs: list[bytes] = []
        self._work: Iterator[bytes] | None = None

    def is_saved(self) -> bool:
        return not self.changes and self._work is None

    def think(self, now_ms: int, is_standing: bool) -> "dict[str, Any] | None":
        """Packs a part of it. Returns the table to store, when that is whole."""
        if not is_standing:
            self._rested_ms = _RESTED_MS
        if self._work is None:
            if self._saved_ms is None:
                self._saved_ms = now_ms
            is_due = now_ms - self._saved_ms >= (self._rested_ms if is_standing else _OFTEN_MS)
            if not (is_due and self.changes >= _NEWS):
                return None
            self._work, self._saved_ms, self.changes = self._pages(), now_ms, 0
            self._rested_ms = min(_PARKED_MS, 2 * self._rested_ms)
        self._runs.append(next(self._work, b""))
        if self._runs[-1]:
            return None
        runs, self._runs, self._work = self._runs, [], None
        return self._table_of(runs)

    def table(self) -> "dict[str, Any]":
        return self._table_of(list(self._pages()))

    def _pages(self) -> "Iterator[bytes]":
        for first in range(0, len(self._grid.state), self._page):
            yield self._landmarks.runs(first, self._page)

    def _table_of(self, runs: "list[bytes]") -> "dict[str, Any]":
        table = {key: getattr(self._grid, key) for key in GEOMETRY}
        table["cells"] = b2a_base64(b"".join(runs)).decode().strip()
        table.update(self._extras)
        return table
