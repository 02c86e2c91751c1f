"""The edges of free space as line segments: exact to cast rays at, and to collide with."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from host_tools.maps.ros_map import FREE, Grid

Floats = NDArray[np.float64]
_RECENT = 32


class Walls:
    def __init__(self, segments: Floats, grid: Grid | None = None) -> None:
        self.segments = segments  # Rows of x1, y1, x2, y2.
        self.grid = grid
        self.drawn: Sequence[Sequence[float]] = segments.tolist() if grid is None else ()
        self._recent: dict[tuple[float, ...], Floats] = {}
        self._low = np.minimum(segments[:, :2], segments[:, 2:]).T.copy()
        self._high = np.maximum(segments[:, :2], segments[:, 2:]).T.copy()

    @classmethod
    def of_arena(cls, width: float, height: float, extra: Sequence[Sequence[float]]) -> "Walls":
        x, y = width / 2, height / 2
        sides = [(-x, -y, x, -y), (x, -y, x, y), (x, y, -x, y), (-x, y, -x, -y)]
        return cls(np.array([*sides, *extra], float))

    @classmethod
    def of_map(cls, grid: Grid, extra: Sequence[Sequence[float]]) -> "Walls":
        """Whatever is not known to be free is solid."""
        free = np.pad(grid.cells == FREE, 1)
        rows, left, right = _runs(free[1:, 1:-1] != free[:-1, 1:-1])
        columns, bottom, top = _runs((free[1:-1, 1:] != free[1:-1, :-1]).T)
        level = np.column_stack([*grid.to_world(left, rows), *grid.to_world(right, rows)])
        upright = np.column_stack([*grid.to_world(columns, bottom), *grid.to_world(columns, top)])
        walls = cls(np.vstack([level, upright, np.array(extra, float).reshape(-1, 4)]), grid)
        walls.drawn = extra
        return walls

    def bounds(self) -> tuple[float, float, float, float]:
        (left, bottom), (right, top) = self._low.min(axis=1), self._high.max(axis=1)
        return float(left), float(bottom), float(right), float(top)

    def is_solid(self, x: float, y: float) -> bool:
        if self.grid is not None:
            return bool(self.grid.cells_at(x, y) != FREE)
        return bool(abs(x) >= self.segments[1, 0] or abs(y) >= self.segments[1, 3])

    def _around(self, x: float, y: float, reach: float) -> Floats:
        """Nearby segments as four rows, seen from (x, y)."""
        low, high = self._low, self._high
        near = (low[0] < x + reach) & (high[0] > x - reach)
        near &= (low[1] < y + reach) & (high[1] > y - reach)
        seen: Floats = (self.segments[near] - (x, y, x, y)).T
        return seen

    def nearest(self, x: float, y: float, reach: float = 6.0) -> tuple[float, float]:
        """The distance to the nearest wall, `reach` at most, and the direction in which it lies."""
        x1, y1, x2, y2 = self._around(x, y, reach)
        if not len(x1):
            return reach, 0.0
        dx, dy = x2 - x1, y2 - y1
        along = np.clip(-(x1 * dx + y1 * dy) / np.maximum(dx * dx + dy * dy, 1e-18), 0, 1)
        px, py = x1 + along * dx, y1 + along * dy
        i = np.argmin(px * px + py * py)
        return min(reach, math.hypot(px[i], py[i])), math.atan2(py[i], px[i])

    def cast(
        self, x: float, y: float, first: float, step: float, count: int, reach: float
    ) -> Floats:
        """The range, `reach` at most, along each of a fan of rays that spans up to a full turn."""
        fan = (x, y, first, step, count, reach)
        if fan not in self._recent:  # A robot at rest casts the same fans again and again.
            if len(self._recent) == _RECENT:
                del self._recent[next(iter(self._recent))]
            self._recent[fan] = self._cast(*fan)
        return self._recent[fan].copy()

    def _cast(
        self, x: float, y: float, first: float, step: float, count: int, reach: float
    ) -> Floats:
        x1, y1, x2, y2 = self._around(x, y, reach)
        # Pair each segment with only the rays that pass between its ends.
        start, sweep = np.arctan2(y1, x1), np.arctan2(x1 * y2 - y1 * x2, x1 * x2 + y1 * y2)
        begin = (np.minimum(start, start + sweep) - first) % math.tau
        begin = np.concatenate([begin, begin - math.tau])
        end = begin + abs(np.concatenate([sweep, sweep]))
        low = np.maximum(np.ceil(begin / step - 1e-9), 0).astype(int)
        counts = np.maximum(np.minimum(np.floor(end / step + 1e-9) + 1, count).astype(int) - low, 0)
        pair = np.repeat(np.arange(len(counts)), counts)
        ray = np.arange(len(pair)) - (np.cumsum(counts) - counts - low)[pair]
        wall = pair % max(1, len(x1))

        angles = first + step * np.arange(count)
        dx, dy = x2 - x1, y2 - y1
        slant = np.cos(angles)[ray] * dy[wall] - np.sin(angles)[ray] * dx[wall]
        hit = abs(slant) > 1e-12
        ranges = np.full(count, float(reach))
        np.minimum.at(ranges, ray[hit], abs((x1 * dy - y1 * dx)[wall[hit]] / slant[hit]))
        return ranges

    def slants(self, x: float, y: float, first: float, step: float, ranges: Floats) -> Floats:
        """How far from square on each ray of a fan meets its wall, given how far it went."""
        reach = float(ranges.max()) + 1
        # A hair to each side shows how the wall runs. At a corner, one side is enough for an echo.
        beside = [self.cast(x, y, first + hair, step, len(ranges), reach) for hair in (-1e-5, 1e-5)]
        rise = np.minimum(abs(beside[0] - ranges), abs(beside[1] - ranges))
        slants: Floats = np.arctan2(rise, ranges * 1e-5)
        return slants


def _runs(edges: NDArray[np.bool_]) -> tuple[NDArray[np.intp], ...]:
    """The row, start and end of each unbroken run of True."""
    steps = np.diff(np.pad(edges, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    return *np.nonzero(steps == 1), np.nonzero(steps == -1)[1]
