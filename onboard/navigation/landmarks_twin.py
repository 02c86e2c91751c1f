"""Pairs an outline with landmarks, looks along its beams, and leaves marks.

The specification of native/landmarks.c. Arguments are in metres, and the work is done in cells.
"""

from math import cos, sin

from onboard.geometry import length
from onboard.navigation.cells import FREE, RUMORED, SEEN, UNKNOWN, WALL, pack_runs, runs_of
from onboard.navigation.grid import INTO_CELL, SURE
from onboard.navigation.landmarks import DOUBT, ECHOES, FITTING, THROUGH, UNHEARD, WEIGHT
from onboard.navigation.outline_twin import LONG, POST, SILENT, STRAIGHT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from onboard.navigation.landmarks import Landmarks
    from onboard.navigation.outline_twin import Outline

    Placed = tuple[float, float, float, float, float, int]  # An echo on the map, and its range.

_TRUSTED, _FIRM = 8, 15  # Evidence. Only a wall earns that much in one scan: people move on.
_WORN = 2  # By a beam that passes through.
_OPEN_AIR = 0.25  # With this share of silent beams, people may be most of what it sees.
_ANY_WAY, _MIDDLE = 4, 0x88  # As a mark's way, and as its spot.
_WIDEST = 12  # Cells that are searched for a landmark, to each side.
_SOFT = 0.45  # Of the reach: an echo that is this far off weighs a quarter.
_FIT, _FIT_SPREAD = 0.06, 0.01  # Metres past a cell, and per metre, by which an echo still fits.
_DEPTH, _STEEPEST = 0.12, 0.2  # Metres behind a wall that count as through it, and the least slant.
_THICK = 0.3  # Metres of unknown space that count as a wall.
_ALSO_FITS = 0.3  # What an echo through a wall counts for, if it lies on another.
_CLEARED = 10.0  # Metres within which a beam wears marks away.
_SAME = 0.7  # Cells along a surface, within which an echo is the mark that is there.
_SUPPORT = 2  # Cells from an obstacle, within which a mark shows that it lasts.


class LandmarksTwin:
    def __init__(self, tables: "Landmarks") -> None:
        self._t = tables

    def align(
        self, outline: "Outline", x: float, y: float, theta: float, reach: float, spread: float
    ) -> int:
        """One step of least squares, on landmarks within `reach` plus `spread` per metre."""
        t, sums = self._t, [0.0] * (DOUBT + 1)
        size = t.resolution
        column, row = (x - t.left) / size, (y - t.bottom) / size
        for px, py, nx, ny, distance, kind in _placed(t, outline, x, y, theta):
            within = reach / size + spread * distance
            c = _nearest(t, px, py, nx, ny, within) if kind >= POST else -1
            if c < 0:
                continue
            qx, qy = _spot_of(t, c)
            dx, dy = px - qx, py - qy
            off = (length(dx, dy) if kind == POST else dx * nx + dy * ny) / (_SOFT * within)
            weight = 1 / (1 + off * off)
            weight *= weight
            sums[WEIGHT] += weight
            sums[DOUBT] += weight * t.doubts[c] if t.blank else 0.0
            _add(
                sums, weight, nx, ny, dx * size, dy * size, (px - column) * size, (py - row) * size
            )
            if kind == POST:
                arm = ((px - column) * size, (py - row) * size)
                _add(sums, weight / 2, -ny, nx, dx * size, dy * size, arm[0], arm[1])
        sums[DOUBT] /= sums[WEIGHT] + 1e-9
        for i, value in enumerate(sums):
            t.sums[i] = value
        return 0

    def look(self, outline: "Outline", x: float, y: float, theta: float) -> int:
        t, echoes, fitting, through, unheard = self._t, 0.0, 0.0, 0.0, 0.0
        ox, oy = _eye_of(t, outline, x, y, theta)
        for px, py, nx, ny, distance, kind in _placed(t, outline, x, y, theta):
            is_barred = _is_barred(t, ox, oy, px, py, _free_run(t, ox, oy, px, py, nx, ny))
            if kind == SILENT:
                unheard += is_barred
                continue
            echoes += 1
            fits = (
                _nearest(t, px, py, nx, ny, 1 + _FIT / t.resolution + _FIT_SPREAD * distance) >= 0
            )
            if is_barred:
                through += _ALSO_FITS if fits else 1.0
            else:
                fitting += fits
        t.sums[ECHOES], t.sums[FITTING] = echoes, fitting
        t.sums[THROUGH], t.sums[UNHEARD] = through, unheard
        return 0

    def mark(self, outline: "Outline", x: float, y: float, theta: float, doubt: int) -> int:
        t, placed = self._t, list(_placed(self._t, outline, x, y, theta))
        ox, oy = _eye_of(t, outline, x, y, theta)
        for px, py, nx, ny, _, _ in placed:
            run = min(_free_run(t, ox, oy, px, py, nx, ny), _CLEARED / t.resolution)
            _wear_away(t, ox, oy, px, py, run)
        is_open = sum(echo[5] == SILENT for echo in placed) > _OPEN_AIR * len(placed)
        for px, py, nx, ny, _, kind in placed:
            if kind != SILENT and 0 <= px < t.width and 0 <= py < t.height:
                gain = 4 if kind == LONG and not is_open else 2
                _leave_mark(t, px, py, nx, ny, _TRUSTED if kind == STRAIGHT else gain, doubt)
        return 0

    def adopt(self) -> int:
        """The walls in `state` are from a map that it drew before. They can still change."""
        t, wall = self._t, bytes([WALL])
        c = t.state.find(wall)
        while c >= 0:
            t.state[c], t.evidence[c] = SEEN, SURE
            t.marks[c], t.spots[c] = _ANY_WAY << 4 | _FIRM, _MIDDLE
            c = t.state.find(wall, c)
        return 0

    def pack(self, first: int, count: int, out: bytearray) -> int:
        """Returns how many bytes the runs of those cells take."""
        t, cells = self._t, self._t.state[first : first + count]
        if cells == bytes([UNKNOWN]) * count:
            runs = [(UNKNOWN, count)]
        else:
            runs = runs_of(
                state if state < SEEN else WALL if _lasts(t, first + i, _FIRM) else FREE
                for i, state in enumerate(cells)
            )
        packed = pack_runs(runs)
        out[: len(packed)] = packed
        return len(packed)


def _eye_of(
    t: "Landmarks", o: "Outline", x: float, y: float, theta: float
) -> "tuple[float, float]":
    c, s = cos(theta), sin(theta)
    x, y = x + o.ahead * c - o.left * s, y + o.ahead * s + o.left * c
    return (x - t.left) / t.resolution, (y - t.bottom) / t.resolution


def _placed(t: "Landmarks", o: "Outline", x: float, y: float, theta: float) -> "Iterator[Placed]":
    c, s, size = cos(theta), sin(theta), t.resolution
    for ahead, left, forward, aside, kind in o.echoes:
        nx, ny = forward * c - aside * s, forward * s + aside * c
        px = (x - t.left + ahead * c - left * s) / size - INTO_CELL * nx
        py = (y - t.bottom + ahead * s + left * c) / size - INTO_CELL * ny
        yield px, py, nx, ny, length(ahead, left) / size, kind


def _add(
    sums: "list[float]", w: float, nx: float, ny: float, dx: float, dy: float, ax: float, ay: float
) -> None:
    error, lever = dx * nx + dy * ny, ax * ny - ay * nx
    sums[0] += w * nx * nx
    sums[1] += w * nx * ny
    sums[2] += w * nx * lever
    sums[3] += w * ny * ny
    sums[4] += w * ny * lever
    sums[5] += w * lever * lever
    sums[6] += w * nx * error
    sums[7] += w * ny * error
    sums[8] += w * lever * error


def _side(part: float) -> int:
    """Of a direction, rounded to one of eight."""
    return 1 if part > 0.38 else -1 if part < -0.38 else 0


def _spot_of(t: "Landmarks", c: int) -> "tuple[float, float]":
    if not t.blank:
        return c % t.width + 0.5, c // t.width + 0.5
    spot = t.spots[c]
    return c % t.width + ((spot & 15) + 0.5) / 16, c // t.width + ((spot >> 4) + 0.5) / 16


def _faces(t: "Landmarks", c: int, sx: int, sy: int, least: int) -> bool:
    """Whether it is a landmark that can be seen from that side. A wall has a back too."""
    if not t.blank:
        return t.field[c] == 0 and t.state[c + sy * t.width + sx] not in (UNKNOWN, WALL)
    if t.marks[c] & 15 < least:
        return False
    way = t.marks[c] >> 4
    if way == _ANY_WAY:
        return t.state[c + sy * t.width + sx] == FREE
    return (way % 3 - 1) * sx + (way // 3 - 1) * sy >= 0


def _nearest(
    t: "Landmarks",
    px: float,
    py: float,
    nx: float,
    ny: float,
    within: float,
    evidence: int = _TRUSTED,
) -> int:
    """The cell of the nearest landmark that faces the same way, or -1."""
    if not (0 <= px < t.width and 0 <= py < t.height):
        return -1
    x, y, sx, sy, best, least = int(px), int(py), _side(nx), _side(ny), -1, within * within
    if not t.blank and t.field[y * t.width + x] * t.unit / t.resolution > within + 1:
        return -1
    for ring in range(_WIDEST + 1):
        if ring and (ring - 1) * (ring - 1) >= least:
            break
        for row in range(max(1, y - ring), min(t.height - 1, y + ring + 1)):
            for column in range(x - ring, x + ring + 1, 1 if abs(row - y) == ring else 2 * ring):
                if 0 < column < t.width - 1 and _faces(t, row * t.width + column, sx, sy, evidence):
                    qx, qy = _spot_of(t, row * t.width + column)
                    square = (px - qx) * (px - qx) + (py - qy) * (py - qy)
                    if square < least:
                        best, least = row * t.width + column, square
    return best


def _free_run(
    t: "Landmarks", ox: float, oy: float, px: float, py: float, nx: float, ny: float
) -> float:
    """How much of a beam surely met nothing. One that grazes a wall is long beside it."""
    distance = length(px - ox, py - oy) + 1e-9
    slant = max(_STEEPEST, ((ox - px) * nx + (oy - py) * ny) / distance)
    return distance - (1 + _DEPTH / t.resolution + _FIT_SPREAD * distance) / slant


def _lasts(t: "Landmarks", c: int, least: int) -> bool:
    """Whether an obstacle belongs on the map. What is found on a given one is not judged."""
    x, y = c % t.width, c // t.width
    if not t.blank or t.state[c] != SEEN:
        return t.state[c] != RUMORED
    for row in range(max(0, y - _SUPPORT), min(t.height, y + _SUPPORT + 1)):
        for column in range(max(0, x - _SUPPORT), min(t.width, x + _SUPPORT + 1)):
            if t.marks[row * t.width + column] & 15 >= least:
                return True
    return False


def _is_barred(t: "Landmarks", ox: float, oy: float, px: float, py: float, run: float) -> bool:
    distance, along, unknown = length(px - ox, py - oy) + 1e-9, 0.0, 0.0
    ux, uy = (px - ox) / distance, (py - oy) / distance
    while along < run:
        x, y = ox + ux * along, oy + uy * along
        if not (0 <= x < t.width and 0 <= y < t.height):
            return not t.blank
        c = int(y) * t.width + int(x)
        if t.state[c] == WALL or (t.blank and t.state[c] == SEEN and _lasts(t, c, _TRUSTED)):
            return True
        if t.state[c] == UNKNOWN and not t.blank:
            along, unknown = along + 1, unknown + t.resolution
            if unknown >= _THICK:
                return True
        else:
            along += max(0.7, t.field[c] * t.unit / t.resolution - 1.5)
    return False


def _wear_away(t: "Landmarks", ox: float, oy: float, px: float, py: float, run: float) -> None:
    distance = length(px - ox, py - oy) + 1e-9
    ux, uy = (px - ox) / distance, (py - oy) / distance
    along, step = 0.0, 1 / max(abs(ux), abs(uy), 0.5)
    while along < run:
        x, y = ox + ux * along, oy + uy * along
        if not (0 <= x < t.width and 0 <= y < t.height):
            return
        c, along = int(y) * t.width + int(x), along + step
        if t.marks[c]:
            qx, qy = _spot_of(t, c)
            evidence = t.marks[c] & 15
            if abs((qx - ox) * uy - (qy - oy) * ux) < (0.3 if evidence >= _TRUSTED else 0.6):
                t.marks[c] = t.marks[c] - _WORN if evidence > _WORN else 0


def _leave_mark(
    t: "Landmarks", px: float, py: float, nx: float, ny: float, gain: int, doubt: int
) -> None:
    """A wall that is drawn again a little off would let the pose creep, so the first one stays."""
    own = int(py) * t.width + int(px)
    c = _nearest(t, px, py, nx, ny, 1 + _FIT / t.resolution)
    if c >= 0:
        qx, qy = _spot_of(t, c)
        c = c if abs((px - qx) * ny - (py - qy) * nx) < _SAME else -1
    c = _nearest(t, px, py, nx, ny, 1.0, 1) if c < 0 else c
    c = own if c < 0 else c
    evidence, u, v = t.marks[c] & 15, int((px - int(px)) * 16), int((py - int(py)) * 16)
    if not evidence:
        t.marks[c] = (_side(ny) * 3 + _side(nx) + _ANY_WAY) << 4
        t.spots[c], t.doubts[c] = v << 4 | u, doubt
    elif c == own and evidence < _FIRM:
        u, v = (2 * (t.spots[c] & 15) + u + 1) // 3, (2 * (t.spots[c] >> 4) + v + 1) // 3
        t.spots[c] = v << 4 | u
    t.marks[c] += min(gain, _FIRM - evidence)
