"""A scan as the shapes that it shows. The specification of native/outline.c."""

from math import cos, pi, sin

from onboard.geometry import apart, length
from onboard.sensing.beams import bearing_of, mount_of, spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.config import SensorSpec
    from onboard.sensing.scan_twin import ScanTwin

    Hit = tuple[float, float, float, int]  # Ahead, left, its range, and its beam.
    Echo = tuple[float, float, float, float, int]  # Ahead, left, the way it faces, and its kind.

# A beam with no echo; one of no clear shape; and ones on a thin thing, on a short surface, on a
# long one, and on a straight part of a long one.
SILENT, LOOSE, POST, SHORT, LONG, STRAIGHT = range(6)
MOST = 256
_MOST_BEAMS = 720
_APART, _SILENT_APART = 0.07, 0.05  # Metres between the echoes that are kept, and radians.
_SILENT_RANGE = 0.9  # Of the range: a wall this near would surely have sent an echo.
_JOINED, _SLANT = 0.1, 2.5  # Metres between neighbors on one surface, and beams' widths more.
_MISSED = 3  # Beams from one echo to its neighbor, at most.
_WIDEST, _FLAT = 1.5, 0.03  # Metres between echoes on a wall seen at a slant, and off its line.
_FEWEST, _ROUGH = 4, 0.045  # Steps between echoes that show a straight wall, and metres off it.
_THIN, _LONG = 0.25, 1.0  # Metres from end to end.
_SPAN, _WIDE_SPAN = 0.2, 0.6  # Metres to each side: for a surface's direction, and its flatness.


class Outline:
    ahead = left = 0.0  # Where the ranger is.
    count = 0
    echoes: "list[Echo]"


def age_of(spec: "SensorSpec", beam: int, sweep: int, seam: float) -> float:
    """In turns of the head. It goes clockwise if `sweep` is 1, and `seam` is where it begins."""
    share: float = (sweep * (beam + 0.5) / spec["beams"] - seam) % 1.0 * spec["fov"] / (2 * pi)
    return share if sweep else 0.0


def trace(
    out: Outline, scan: "ScanTwin", sweep: int, seam: float, travel: float, turn: float
) -> int:
    """As seen from where the robot is at the scan's end, having moved this much during it."""
    spec, ranges = scan.spec, scan.ranges
    out.ahead, out.left = mount_of(spec)
    stride, spacing = (len(ranges) - 1) // _MOST_BEAMS + 1, spacing_of(spec)
    hits: list[Hit] = []
    silent: list[Echo] = []
    quiet = 0.0  # Radians since the last echo, or the last silent beam that was kept.
    for beam in range(0, len(ranges), max(1, stride)):
        is_echo = ranges[beam] < spec["range"]
        quiet = 0.0 if is_echo else quiet + spacing * stride
        if is_echo or quiet >= _SILENT_APART:
            age, quiet = age_of(spec, beam, sweep, seam), 0.0
            distance = ranges[beam] if is_echo else _SILENT_RANGE * spec["range"]
            angle = bearing_of(spec, beam) - turn * age
            c, s = cos(angle), sin(angle)
            x, y = out.ahead + distance * c - travel * age, out.left + distance * s
            if is_echo:
                hits.append((x, y, distance, beam // stride))
            else:
                silent.append((x, y, -c, -s, SILENT))
    echoes: list[Echo] = []
    first = 0
    for last in range(len(hits)):
        if last + 1 == len(hits) or not _are_joined(hits, last, spacing * stride):
            kind = _kind_of(hits, first, last, (len(ranges) - 1) // stride, spec["range"])
            for i in range(first, last + 1):
                if i == first or apart(hits[i], echoes[-1]) >= _APART:
                    echoes.append(_echo_of(out, hits, i, first, last, kind))
            first = last + 1
    echoes += silent
    out.count = min(len(echoes), MOST)
    out.echoes = [echoes[i * len(echoes) // out.count] for i in range(out.count)]
    return out.count


def _off_line(a: "Hit", b: "Hit", c: "Hit") -> float:
    """How far `b` is from the line through the others."""
    cross = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
    return abs(cross) / (apart(a, c) + 1e-9)


def _are_in_line(hits: "list[Hit]", i: int) -> bool:
    if not 0 < i < len(hits) - 1 or hits[i + 1][3] - hits[i - 1][3] > _MISSED + 1:
        return False
    before, after = apart(hits[i - 1], hits[i]), apart(hits[i], hits[i + 1])
    is_even = before < 3 * after and after < 3 * before  # Or a step in depth would pass.
    return is_even and _off_line(hits[i - 1], hits[i], hits[i + 1]) < _FLAT


def _are_joined(hits: "list[Hit]", i: int, spacing: float) -> bool:
    """Whether it and the next are on one surface."""
    beams, gap = min(hits[i + 1][3] - hits[i][3], _MISSED), apart(hits[i], hits[i + 1])
    if gap < _JOINED + hits[i][2] * spacing * (_SLANT + beams - 1):
        return True
    return gap < _WIDEST and (_are_in_line(hits, i) or _are_in_line(hits, i + 1))


def _is_before(hits: "list[Hit]", i: int, other: int) -> bool:
    if not 0 <= other < len(hits) or abs(hits[other][3] - hits[i][3]) > _MISSED:
        return True
    return hits[other][2] > hits[i][2]


def _kind_of(hits: "list[Hit]", first: int, last: int, last_beam: int, reach: float) -> int:
    """A piece of a wall must not pass for a post: it would say where along the wall one is."""
    middle = hits[(first + last) // 2]  # The walls of a bare room end where they began.
    extent = max(apart(hits[first], hits[last]), apart(hits[first], middle))
    if extent >= _THIN:
        return LONG if extent >= _LONG else SHORT
    if hits[first][3] == 0 or hits[last][3] == last_beam or hits[first][2] > _SILENT_RANGE * reach:
        return LOOSE
    return (
        POST if _is_before(hits, first, first - 1) and _is_before(hits, last, last + 1) else LOOSE
    )


def _ends_of(hits: "list[Hit]", i: int, first: int, last: int, span: float) -> "tuple[int, int]":
    a = b = i
    while a > first and apart(hits[a], hits[i]) < span:
        a -= 1
    while b < last and apart(hits[b], hits[i]) < span:
        b += 1
    return a, b


def _is_straight(hits: "list[Hit]", a: int, b: int) -> bool:
    if b - a < _FEWEST or apart(hits[a], hits[b]) < _WIDE_SPAN:
        return False
    return all(_off_line(hits[a], hits[i], hits[b]) < _ROUGH for i in range(a + 1, b))


def _echo_of(out: Outline, hits: "list[Hit]", i: int, first: int, last: int, kind: int) -> "Echo":
    x, y = hits[i][0], hits[i][1]
    nx, ny = out.ahead - x, out.left - y
    if kind >= SHORT:
        a, b = _ends_of(hits, i, first, last, _SPAN)
        nx, ny = hits[a][1] - hits[b][1], hits[b][0] - hits[a][0]
        if kind == LONG and _is_straight(hits, *_ends_of(hits, i, first, last, _WIDE_SPAN)):
            kind = STRAIGHT
    size = length(nx, ny) + 1e-9
    return x, y, nx / size, ny / size, kind
