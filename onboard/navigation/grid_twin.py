"""Distances to obstacles, scans entered in the map, and short cuts along a path.

The specification of native/grid.c. Places are in cells, unless they are said to be in metres.
"""

from math import cos, sin

from onboard.geometry import length
from onboard.navigation.cells import FREE, RUMORED, SEEN, TOLD, UNKNOWN, WALL, unpack_runs
from onboard.navigation.grid import INTO_CELL, OPEN, SURE, TILE, Grid
from onboard.navigation.outline_twin import age_of
from onboard.sensing.beams import edge_of, spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.sensing.scan_twin import ScanTwin

_HIT, _BELIEVED = 3, 5  # Evidence. Each ray that passes through takes one away.
_LOOK_AHEAD, _NEAR = 0.7, 0.25  # Metres: the longest short cut, and one that needs no check.
_ENOUGH_ROOM, _ROOM_SLACK = 0.15, 0.02  # Metres beside it that a short cut keeps, and may give up.
_PROBES = 6  # A short cut is checked at each such share of its length.


class GridTwin:
    def __init__(self, tables: Grid) -> None:
        self._t = tables

    def unpack(self, runs: bytes, size: int) -> int:
        """Fill `state`. 0 if the runs are damaged."""
        try:
            self._t.state[:] = unpack_runs(runs[:size], len(self._t.state))
        except ValueError:
            return 0
        return 1

    def inflate(self, tile: int, first: bool) -> bool:
        """Renew a tile's gaps and costs, and at `first` its field. True if a cost changed."""
        t = self._t
        w, r, gap, disc = t.width, t.reach, t.gap, t.disc
        x0, y0 = tile % t.columns * TILE, tile // t.columns * TILE
        x1, y1 = min(x0 + TILE, w), min(y0 + TILE, t.height)
        cells = [y * w + x for y in range(y0, y1) for x in range(x0, x1)]
        for c in cells:
            gap[c] = OPEN
        for sy in range(max(0, y0 - r), min(t.height, y1 + r)):
            for sx in range(max(0, x0 - r), min(w, x1 + r)):
                if t.state[sy * w + sx] != FREE and _is_surface(t, sx, sy):
                    for y in range(max(y0, sy - r), min(y1, sy + r + 1)):
                        row = abs(y - sy) * (r + 1)
                        for x in range(max(x0, sx - r), min(x1, sx + r + 1)):
                            if disc[row + abs(x - sx)] < gap[y * w + x]:
                                gap[y * w + x] = disc[row + abs(x - sx)]
        changed = False
        for c in cells:
            cost = 0 if _is_solid(t, c) else t.price[gap[c]]
            changed, t.cost[c] = changed or cost != t.cost[c], cost
            if first:
                t.field[c] = gap[c]
        t.stale[tile] = 0
        return changed

    def observe(self, x: int, y: int, count: int, hits: int, apart: int) -> int:
        """Clear along rays from cell (x, y) to each point. The first `hits` points are echoes.

        An echo with a field under `apart` is put down to the wall. Returns how many cells changed.
        """
        t, changes = self._t, 0
        for i in range(count):
            dx, dy = t.xs[i] - (x + 0.5), t.ys[i] - (y + 0.5)
            longest, step = max(abs(dx), abs(dy)), 0
            while step + 1 < longest:
                px, py = x + 0.5 + dx / longest * step, y + 0.5 + dy / longest * step
                if not (0 <= px < t.width and 0 <= py < t.height):
                    break
                c, step = int(py) * t.width + int(px), step + 1
                if (t.evidence[c] or t.state[c] != FREE) and _can_change(t, c):
                    if t.evidence[c]:
                        t.evidence[c] -= 1
                    else:
                        changes += t.change(int(px), int(py), FREE)
        for i in range(hits):
            if 0 <= t.xs[i] < t.width and 0 <= t.ys[i] < t.height:
                c = int(t.ys[i]) * t.width + int(t.xs[i])
                if _can_change(t, c) and t.field[c] >= apart:
                    t.evidence[c] = min(t.evidence[c] + _HIT, SURE)
                    if t.evidence[c] >= _BELIEVED:
                        changes += t.change(int(t.xs[i]), int(t.ys[i]), SEEN)
        return changes

    def cast(
        self,
        scan: "ScanTwin",
        x: float,
        y: float,
        theta: float,
        first: int,
        stride: int,
        sight: float,
        sweep: int,
        seam: float,
        turn: float,
    ) -> int:
        """The points for `observe`, of some beams cut off at `sight` metres. Returns the hits."""
        t, ranges = self._t, scan.ranges
        beams = range(first, len(ranges), stride)
        hits = [beam for beam in beams if ranges[beam] < sight]
        edge, spacing = edge_of(scan.spec), spacing_of(scan.spec)
        for i, beam in enumerate(hits + [beam for beam in beams if ranges[beam] >= sight]):
            reach = (ranges[beam] if i < len(hits) else sight) / t.resolution + INTO_CELL
            angle = theta + (edge + (beam + 0.5) * spacing)
            angle -= turn * age_of(scan.spec, beam, sweep, seam)
            t.xs[i], t.ys[i] = x + reach * cos(angle), y + reach * sin(angle)
        return len(hits)

    def short_cut(
        self, path: "Sequence[tuple[float, float]]", count: int, x: float, y: float, radius: float
    ) -> int:
        """The farthest point that a straight line reaches with no less room than the path.

        All is in metres.
        """
        t, rooms = self._t, []  # The least on the path, up to each point.
        room = min(t.clearance_at((x, y)), radius + _ENOUGH_ROOM)
        for i in range(count):
            room = min(room, t.clearance_at(path[i]))
            rooms.append(room)
            if length(path[i][0] - x, path[i][1] - y) > _LOOK_AHEAD:
                break
        for i in range(len(rooms) - 1, 0, -2):
            dx, dy, least = path[i][0] - x, path[i][1] - y, max(rooms[i], radius) - _ROOM_SLACK
            if length(dx, dy) < _NEAR or _is_clear(t, x, y, dx, dy, least):
                return i
        return min(2, len(rooms) - 1)


def _is_clear(t: Grid, x: float, y: float, dx: float, dy: float, least: float) -> bool:
    for k in range(1, _PROBES):
        if t.clearance_at((x + dx * k / _PROBES, y + dy * k / _PROBES)) < least:
            return False
    return True


def _is_solid(t: Grid, c: int) -> bool:
    return t.state[c] >= WALL or (t.state[c] == UNKNOWN and not t.blank)


def _is_surface(t: Grid, x: int, y: int) -> bool:
    w, c = t.width, y * t.width + x
    if not _is_solid(t, c):
        return False
    if (x > 0 and not _is_solid(t, c - 1)) or (x + 1 < w and not _is_solid(t, c + 1)):
        return True
    return (y > 0 and not _is_solid(t, c - w)) or (y + 1 < t.height and not _is_solid(t, c + w))


def _can_change(t: Grid, c: int) -> bool:
    return t.state[c] in (SEEN, TOLD, RUMORED) or not _is_solid(t, c)
