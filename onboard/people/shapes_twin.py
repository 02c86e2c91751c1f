"""Cuts a scan into pieces of a person's size. The specification of native/shapes.c.

A piece has moved if it lies where an earlier scan looked straight through. Nothing that stands
still does that, however its outline changes as the robot goes by.
"""

from math import atan2, cos, pi, sin, sqrt

from onboard.geometry import length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.people.shapes import Shapes

_JOINED, _SLANT = 0.1, 2.0  # Metres between neighbors on one surface, and beams' widths more.
_WIDE, _LONG = 0.45, 2.0  # Metres from end to end: of a piece, and of what must be a wall.
_FEWEST, _FITS = 3, 6  # Echoes in a piece, and rounds of fitting a disc to it.
_DEPTH = 0.7  # Radii from the mean of a disc's echoes to its center.
_ASIDE = 0.03  # Metres that an echo may be off, across the beam.


class ShapesTwin:
    def __init__(self, tables: "Shapes") -> None:
        self._t = tables

    def cut_scan(self, now: int) -> int:
        """Fills `pieces` from that row of `ranges`, and `tally`. Returns how many there are."""
        t, row, count, first = self._t, now * self._t.beams, 0, 0
        x, y, theta = t.views[4 * now], t.views[4 * now + 1], t.views[4 * now + 2]
        for i in range(t.beams):
            angle = theta + t.edge + (i + 0.5) * t.spacing
            t.xs[i] = x + t.ranges[row + i] * cos(angle)
            t.ys[i] = y + t.ranges[row + i] * sin(angle)
        t.tally[0] = t.tally[1] = t.tally[2] = 0
        for last in range(t.beams):
            reach = t.ranges[row + last]
            if not t.nearest < reach < t.sight:
                first = last + 1
            elif (
                last + 1 == t.beams
                or not t.nearest < t.ranges[row + last + 1] < t.sight
                or self._apart(last, last + 1) > _JOINED + _SLANT * reach * t.spacing
            ):
                count, first = self._cut(now, first, last, count), last + 1
        return count

    def _apart(self, a: int, b: int) -> float:
        t = self._t
        return length(t.xs[a] - t.xs[b], t.ys[a] - t.ys[b])

    def _cut(self, now: int, first: int, last: int, count: int) -> int:
        t, is_wall = self._t, self._apart(first, last) > _LONG
        while first <= last and count < t.room:
            end = first
            while end < last and self._apart(first, end + 1) < _WIDE:
                end += 1
            if end - first + 1 >= _FEWEST:
                stride, votes = (end - first) // 6 + 1, 0
                for i in range(first, end + 1, stride):
                    votes += self._was_empty(now, t.xs[i], t.ys[i])
                has_moved = int(votes >= 2)
                t.tally[0] += has_moved
                t.tally[1] += is_wall
                t.tally[2] += is_wall * has_moved
                if has_moved or not is_wall:
                    self._fit(now, first, end, count)
                    t.pieces[3 * count + 2] = has_moved
                    count += 1
            first = end + 1
        return count

    def _was_empty(self, now: int, x: float, y: float) -> bool:
        t = self._t
        for back in range(2, t.rows, 2):
            old = (now + t.rows - back) % t.rows
            if t.views[4 * old + 3] < 0:
                continue
            dx, dy = x - t.views[4 * old], y - t.views[4 * old + 1]
            reach = length(dx, dy)
            if reach < t.radius:
                continue
            angle = (atan2(dy, dx) - t.views[4 * old + 2] - t.edge) % (2 * pi)
            blur = t.views[4 * old + 3] + t.views[4 * now + 3] + _ASIDE / reach
            beam, side = int(angle / t.spacing), 1 + int(min(blur, pi) / t.spacing)
            side += t.ranges[old * t.beams + beam % t.beams] >= t.sight  # It may be a lost echo.
            if not t.all_round and not side <= beam < t.beams - side:
                continue
            for i in range(beam - side, beam + side + 1):
                if t.ranges[old * t.beams + i % t.beams] < reach + t.slack:
                    break
            else:
                return True
        return False

    def _fit(self, now: int, first: int, last: int, piece: int) -> None:
        """The center of a disc through the echoes: their mean shifts when some are hidden."""
        t, n, x, y = self._t, last - first + 1, 0.0, 0.0
        for i in range(first, last + 1):
            x, y = x + t.xs[i] / n, y + t.ys[i] / n
        dx, dy = x - t.views[4 * now], y - t.views[4 * now + 1]
        push = _DEPTH * t.radius / (length(dx, dy) + 1e-9)
        x, y = x + push * dx, y + push * dy
        for _ in range(_FITS):
            sx = sy = 0.0
            for i in range(first, last + 1):
                dx, dy = x - t.xs[i], y - t.ys[i]
                pull = t.radius / (sqrt(dx * dx + dy * dy) + 1e-9) - 1
                sx, sy = sx + pull * dx, sy + pull * dy
            x, y = x + sx / n, y + sy / n
        t.pieces[3 * piece], t.pieces[3 * piece + 1] = x, y
