"""What a recording's configs say of the place: its map, keep-out zones and named places."""

import base64
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onboard.navigation.cells import UNKNOWN, unpack_runs

_MOST_CELLS = 100_000_000  # More is damage.

Point = tuple[float, float]


@dataclass(frozen=True)
class Layer:
    cells: NDArray[np.uint8]  # The top row first.
    low: Point
    high: Point


class Site:
    """Where the configs differ, the last counts."""

    def __init__(self) -> None:
        self.config: Mapping[str, Any] = {}
        self.map_name = ""  # "flashed" or "drawn", if there is one.
        self.has_other_maps = False
        self._map: Mapping[str, Any] = {}

    def take(self, config: Mapping[str, Any]) -> None:
        if not config.get("name"):
            return
        self.config = config
        flashed, drawn = config.get("map") or {}, config.get("drawn") or {}
        if flashed.get("cells"):
            name, table, zero = "flashed", flashed, config.get("origin") or (0, 0)
        elif flashed and drawn.get("cells"):
            name, table, zero = "drawn", drawn, drawn["counted_from"]
        else:
            return
        table = {**table, "origin": [table["origin"][i] + zero[i] for i in (0, 1)]}
        if self.map_name == "flashed":
            self.has_other_maps |= any(table[k] != self._map[k] for k in ("cells", "origin"))
        self.map_name, self._map = name, table

    def point(self, point: Sequence[float]) -> Point:
        """In the user's coordinates. A robot with an origin counts from it, but a tail does not."""
        x, y = point[:2]
        zero = self.config.get("origin") or (0, 0)
        return (x + zero[0], y + zero[1]) if math.hypot(x, y) < math.dist((x, y), zero) else (x, y)

    def places(self) -> dict[str, tuple[float, ...]]:
        named = self.config.get("places") or {}
        return {name: (*self.point(at), *at[2:]) for name, at in sorted(named.items())}

    def map(self) -> Layer | None:
        return _layer(self._map, self._map["origin"], UNKNOWN) if self._map else None

    def zones(self) -> Layer | None:
        table = self.config.get("keep_out")
        return _layer(table, self.point(table["origin"]), 0) if table else None


def _layer(table: Mapping[str, Any], origin: Sequence[float], blank: int) -> Layer | None:
    """Cropped to what is not blank."""
    width, height, size = table["width"], table["height"], table["resolution"]
    if width * height > _MOST_CELLS:
        raise ValueError("its map is too large")
    states = unpack_runs(base64.b64decode(table["cells"]), width * height)
    cells = np.frombuffer(states, np.uint8).reshape(height, width)
    columns, rows = (np.flatnonzero((cells != blank).any(axis)).tolist() for axis in (0, 1))
    if not rows:
        return None
    left, right, bottom, top = columns[0], columns[-1] + 1, rows[0], rows[-1] + 1
    low, high = (
        (origin[0] + i * size, origin[1] + j * size) for i, j in ((left, bottom), (right, top))
    )
    return Layer(cells[bottom:top, left:right][::-1], low, high)
