"""Finds a wall, a doorway in it and the door's leaf, in one scan of narrow beams.

All is worked out in the wall's frame: `along` it to the left of the ranger, and `depth` behind its
near face. A leaf is as long as its doorway is wide, so one that hides a post still gives it away.
"""

from math import atan2, cos, pi, sin, tan

from onboard.geometry import length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Ray = tuple[float, float | None]  # A bearing, and its range if there was an echo.
    Spot = tuple[float, float]

_WALL_TURNS, _WALL_TURN = 18, 0.04  # Directions tried to each side of ahead, and radians between.
_WALL_NEAREST, _WALL_FARTHEST, _WALL_ASIDE = 0.25, 2.2, 2.0  # Metres within which it is sought.
_WALL_BIN, _WALL_LEAST = 0.04, 0.5  # Metres: a step of its distance, and how much must be seen.
_GLANCING = 1.4  # Radians from square on, past which a beam says little of the wall.
_THICKEST = 0.45  # Metres behind the wall's face at which a leaf can be hung.
_OFF_AIM = 0.35  # Metres by which the robot may aim beside a doorway.
_BY_POST = 0.15  # Metres by which a leaf's line may miss its post.
_LEAF_SEEN = 0.25  # Metres of a leaf that give its angle.
_STEEPEST_HIDING = 1.2  # Radians. Anything squarer that hides a post may be a cupboard's side.
_BEFORE, _BEYOND = 0.5, 0.8  # Metres of depth within which an echo narrows the way through.
_MOST_SPOTS = 48  # That are compared in pairs.
_NO_ECHO = 99.0  # As a depth.
_IN_FRONT, _ON_WALL, _BEHIND = -1, 0, 1


class Opening:
    def __init__(self, post: float, other: float, angle: "float | None", is_whole: bool) -> None:
        self.right, self.left = min(post, other), max(post, other)
        self.width = self.left - self.right
        self.angle = angle  # Of the leaf from shut: above 0 if it swings away.
        self.is_whole = is_whole  # Its ends are posts, and not the shadow of something nearer.


def _line_through(spots: "Sequence[Spot]") -> "tuple[float, float, float]":
    """The best fit's middle, and its direction from the first axis, within a quarter turn."""
    x, y = sum(s[0] for s in spots) / len(spots), sum(s[1] for s in spots) / len(spots)
    skew = sum((a - x) * (b - y) for a, b in spots)
    return x, y, atan2(2 * skew, sum((a - x) ** 2 - (b - y) ** 2 for a, b in spots)) / 2


def wall_in(rays: "Sequence[Ray]", spacing: float, slack: float) -> "Spot | None":
    """The bearing and distance of the longest wall across the way ahead."""
    spots = [(r * cos(b), r * sin(b)) for b, r in rays if r and r < _WALL_FARTHEST + _WALL_ASIDE]
    most, normal, distance = 0.0, 0.0, 0.0
    for turn in range(-_WALL_TURNS, _WALL_TURNS + 1):
        c, s = cos(turn * _WALL_TURN), sin(turn * _WALL_TURN)
        seen = [0.0] * (int(_WALL_FARTHEST / _WALL_BIN) + 2)
        for x, y in spots:
            ahead = x * c + y * s
            if _WALL_NEAREST < ahead < _WALL_FARTHEST and abs(y * c - x * s) < _WALL_ASIDE:
                # By length and not by count, or a leaf close by would outvote its wall.
                seen[int(ahead / _WALL_BIN)] += spacing * min((x * x + y * y) / ahead, 4.0)
        for i in range(1, len(seen)):
            if seen[i - 1] + seen[i] > most:
                most, normal, distance = seen[i - 1] + seen[i], turn * _WALL_TURN, i * _WALL_BIN
    for within in (_WALL_BIN + slack / 2, slack, slack):
        c, s = cos(normal), sin(normal)
        near = [
            (y, x)
            for x, y in spots
            if abs(x * c + y * s - distance) < within and abs(y * c - x * s) < _WALL_ASIDE
        ]
        if most < _WALL_LEAST or len(near) < 5:
            return None
        y, x, slope = _line_through(near)
        normal, distance = -slope, x * cos(slope) - y * sin(slope)
    return normal, distance


def _straight_pieces(spots: "Sequence[Spot]", slack: float) -> "list[Sequence[Spot]]":
    """Splits them at the sharpest corner, until there is none."""
    pieces, pending = [], [spots] if len(spots) > 1 else []
    while pending:
        piece = pending.pop()
        (x, y), dx, dy = piece[0], piece[-1][0] - piece[0][0], piece[-1][1] - piece[0][1]
        off, i = max((abs((a - x) * dy - (b - y) * dx), i) for i, (a, b) in enumerate(piece))
        if off > slack * length(dx, dy) and 0 < i < len(piece) - 1:
            pending += [piece[: i + 1], piece[i:]]
        else:
            pieces.append(piece)
    return pieces


class WallView:
    """A scan, as it meets a wall."""

    def __init__(self, rays: "Sequence[Ray]", wall: "Spot", slack: float) -> None:
        self._slack = slack  # Metres off a surface that noise can put an echo.
        self._crossings: list[float] = []  # Where each beam meets the wall's line.
        self._spots: list[Spot] = []
        self._sides: list[int] = []
        normal, distance = wall
        self._aim = distance * tan(-normal)
        for bearing, metres in rays:
            turned = bearing - normal
            if abs(turned) < _GLANCING:
                depth = metres * cos(turned) - distance if metres else _NO_ECHO
                self._crossings.append(distance * tan(turned))
                self._spots.append(((metres or 0.0) * sin(turned), depth))
                self._sides.append(int(depth > slack) - int(depth < -slack))

    def _side(self, beam: int) -> "int | None":
        return self._sides[beam] if 0 <= beam < len(self._sides) else None

    def _last_like(self, beam: int, step: int) -> int:
        while self._side(beam + step) == self._sides[beam]:
            beam += step
        return beam

    def _edge(self, beam: int, step: int) -> float:
        """Midway to the next beam."""
        other = beam if self._side(beam + step) is None else beam + step
        return (self._crossings[beam] + self._crossings[other]) / 2

    def _is_post(self, beam: int, step: int) -> bool:
        """Whether the wall goes on past this beam. A leaf seen edge on may take a beam or two."""
        return _ON_WALL in [self._side(beam + step * k) for k in (1, 2, 3)]

    def opening(self, narrowest: float, widest: float) -> "Opening | None":
        """The one that the robot faces."""
        openings, swung, first = [], [], 0
        while first < len(self._sides):
            last = self._last_like(first, 1)
            if self._sides[first] == _BEHIND:
                openings.append(self._seen_through(first, last))
            elif self._sides[first] == _IN_FRONT:
                found = self._swung_toward(first, last)
                swung += [found] if found and narrowest <= found.width <= widest else []
            first = last + 1
        openings = swung + [
            each
            for each in openings
            if not any(s.right < (each.right + each.left) / 2 < s.left for s in swung)
        ]
        ranked = [
            (each.width < narrowest, max(0.0, each.right - self._aim, self._aim - each.left), i)
            for i, each in enumerate(openings)
        ]
        ranked = [rank for rank in ranked if rank[1] < _OFF_AIM]
        return openings[min(ranked)[2]] if ranked else None

    def _swung_toward(self, first: int, last: int) -> "Opening | None":
        """If these beams, which end short of the wall, are on a leaf."""
        pieces = _straight_pieces(self._spots[first : last + 1], self._slack)
        if len(pieces) != 1:
            return None
        along, depth, slope = _line_through(pieces[0])
        root, tip, step = (first, last, -1) if slope < 0 else (last, first, 1)
        if self._spots[tip][1] > self._spots[root][1]:  # It is seen from its other side.
            root, tip, step = tip, root, -step
        if abs(slope) < 0.02:
            return None
        hinge = along - depth / tan(slope)
        past = root + step
        while self._side(past) is not None and (self._crossings[past] - hinge) * step < 0:
            if self._sides[past] != _ON_WALL and abs(past - root) > 1:
                return None  # It stops short of the wall.
            past += step
        dx, dy = self._spots[tip][0] - hinge, self._spots[tip][1]
        toward = step if self._side(past) == _BEHIND else -step
        angle, beam = atan2(-dy, dx * toward), past if toward == step else tip - step
        if self._side(beam) == _BEHIND:
            beam = self._last_like(beam, toward)
            return Opening(hinge, self._edge(beam, toward), -angle, self._is_post(beam, toward))
        latch = hinge + toward * length(dx, dy)
        is_hidden = self._side(beam) is None or (self._crossings[beam] - latch) * toward > -_BY_POST
        if is_hidden and angle < _STEEPEST_HIDING and self._side(past) == _ON_WALL:
            return Opening(hinge, latch, -angle, True)
        return None

    def _seen_through(self, first: int, last: int) -> Opening:
        """These beams pass the wall's face. The longest straight thing on a post is the leaf."""
        right, left = self._edge(first, -1), self._edge(last, 1)
        is_whole = self._is_post(first, -1) and self._is_post(last, 1)
        spots = [
            s for s in self._spots[first : last + 1] if s[1] < _THICKEST + 1.5 * (left - right)
        ]
        best, most = Opening(right, left, None, is_whole), 2
        for piece in _straight_pieces(spots, self._slack):
            root, tip = (
                (piece[0], piece[-1]) if piece[0][1] < piece[-1][1] else (piece[-1], piece[0])
            )
            if len(piece) <= most or length(tip[0] - root[0], tip[1] - root[1]) < _LEAF_SEEN:
                continue
            # Its ends may be corners that belong to the frame.
            along, depth, slope = _line_through(piece[1:-1] if len(piece) > 4 else piece)
            on_left = left - root[0] < root[0] - right
            hinge, latch = (left, right) if on_left else (right, left)
            misses = [
                (hinge - along) * sin(slope) - (d - depth) * cos(slope) for d in (0, _THICKEST)
            ]
            if min(misses) > _BY_POST or max(misses) < -_BY_POST or root[1] > _THICKEST + _BEYOND:
                continue
            angle = -slope if on_left else slope
            angle = angle + pi if angle < -pi / 4 else abs(angle)
            if self._slack < angle < pi / 4:  # On a thin wall, its first stretch passed for wall.
                sunk = depth + (hinge - along) * tan(slope)
                if 0 < sunk < 1.5 * self._slack:
                    hinge += min(sunk / tan(angle), 2 * _BY_POST) * (1 if on_left else -1)
            best, most = Opening(hinge, latch, angle, is_whole), len(piece)
        return best

    def passage(self, opening: Opening) -> float:
        """The widest body that passes the posts, the leaf and whatever else stands there."""
        right, left = opening.right, opening.left
        spots = [s for s in self._spots if right < s[0] < left and -_BEFORE < s[1] < _BEYOND]
        spots = [(right, 0.0)] + spots[:: 1 + len(spots) // _MOST_SPOTS] + [(left, 0.0)]
        # A way through leaves the first few to its right. Each pair limits the ways between them.
        ways = [opening.width] * (len(spots) - 1)
        for i, (x, y) in enumerate(spots):
            least = opening.width
            for j in range(len(spots) - 1, i, -1):
                least = min(least, length(spots[j][0] - x, spots[j][1] - y))
                ways[j - 1] = min(ways[j - 1], least)
        # The far corner of the latch's post is seldom seen, but the angle says how near it is.
        swing = pi / 2 if opening.angle is None else min(abs(opening.angle), pi / 2)
        return min(max(ways), opening.width * sin(swing))
