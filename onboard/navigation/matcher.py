"""Finds the pose, near a guess, at which a scan's outline best fits the landmarks."""

from math import sqrt

from onboard.geometry import clamp, wrap
from onboard.navigation.frames import axes_of
from onboard.navigation.landmarks import DOUBT, ECHOES, WEIGHT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from onboard.navigation.frames import Frame
    from onboard.navigation.landmarks import Landmarks

STEPS_PER_TRY = 120  # About what pairing an outline once costs, besides the cells searched.
_WIDEST, _CELLS_PER_STEP = 12, 70
_CLOSE = 0.06  # Metres past a cell: the least reach.
_NARROWING = 0.55  # Of the reach, from one try to the next.
_SETTLED, _MOST_TRIES = 0.003, 10  # Metres.
_ARM = 3.0  # Metres that a radian is worth.
_NOISE, _NOISE_SHARE = (
    0.5,
    0.012,
)  # Echoes, and a share of all, that seem to face any way by chance.
_DAMPING = 0.2  # Echoes that vote for staying.
_NEW, _BEHIND = (
    0.5,
    2.0,
)  # What an echo costs that comes from before the walls, and from behind one.


class Match:
    """Iterate `work`, which yields what each piece of it has cost."""

    def __init__(self, landmarks: "Landmarks", outline: "Any", guess: "Frame") -> None:
        self.pose = guess
        self.axes = (0.0, 0.0, 1.0, 0.0)  # Of the echoes that fix its position.
        self.weight = self.doubt = 0.0
        self.echoes = self.fitting = self.through = 0.0  # The last two are shares of the first.
        self.loss = 0.0  # Per beam: 0 if all agree with the map.
        self._terms = [0.0] * 3
        self._landmarks, self._outline = landmarks, outline

    def work(self, reach: float, spread: float, tries: int = _MOST_TRIES) -> "Iterator[int]":
        """The guess may be off by `reach` metres and `spread` radians."""
        landmarks, (x, y, theta) = self._landmarks, self.pose
        close = _CLOSE + landmarks.resolution
        for _ in range(tries):
            landmarks.kernel.align(self._outline, x, y, theta, max(reach, close), spread)
            dx, dy, turn = self._solve(max(reach, close))
            x, y, theta = x + dx, y + dy, wrap(theta + turn)
            cells = (max(reach, close) + _ARM * spread) / landmarks.resolution
            yield STEPS_PER_TRY + int(
                self._outline.count * min(cells, _WIDEST) ** 2 / _CELLS_PER_STEP
            )
            if (
                reach + _ARM * spread < 1.5 * close
                and abs(dx) + abs(dy) + _ARM * abs(turn) < _SETTLED
            ):
                break
            reach, spread = reach * _NARROWING, spread * _NARROWING
        self.pose = (x, y, theta)
        self.look()
        yield STEPS_PER_TRY

    def look(self) -> None:
        landmarks, (x, y, theta) = self._landmarks, self.pose
        landmarks.kernel.look(self._outline, x, y, theta)
        self.echoes, fitting, through, unheard = landmarks.sums[ECHOES:]
        self.fitting, self.through = fitting / (self.echoes or 1), through / (self.echoes or 1)
        loss = _NEW * (self.echoes - fitting - through) + _BEHIND * through + unheard
        self.loss = loss / max(1, self._outline.count)

    def _solve(self, longest: float) -> "Frame":
        """A direction that no more echoes face than chance would give is left as it is."""
        sums = self._landmarks.sums
        xx, xy, xt, yy, yt, tt, gx, gy, gt = sums[:WEIGHT]
        self.weight, self.doubt = sums[WEIGHT], sums[DOUBT]
        most, least, c, s = axes_of(xx, xy, yy)
        noise = _NOISE + _NOISE_SHARE * self.weight
        # Along those axes the two directions are independent, and only the turn joins them.
        ut, gu = (c * xt + s * yt, c * gx + s * gy) if most > noise else (0.0, 0.0)
        vt, gv = (c * yt - s * xt, c * gy - s * gx) if least > noise else (0.0, 0.0)
        most, least = most * (most > noise), least * (least > noise)
        self.axes, self._terms = (most, least, c, s), [ut, vt, tt]
        most, least = most + _DAMPING, least + _DAMPING
        turn = -(gt - ut * gu / most - vt * gv / least)
        turn /= tt + _DAMPING * _ARM - ut * ut / most - vt * vt / least
        u, v = clamp(-(gu + ut * turn) / most, longest), clamp(-(gv + vt * turn) / least, longest)
        return u * c - v * s, u * s + v * c, turn

    def rows(self, deviation: float) -> "list[Frame]":
        """What it measures, for a belief, if each echo errs by this much."""
        (most, least, c, s), (ut, vt, tt) = self.axes, self._terms
        rows: list[Frame] = []
        for weight, x, y, joint in ((most, c, s, ut), (least, -s, c, vt)):
            if weight:
                root, tt = sqrt(weight), tt - joint * joint / weight
                rows.append((x * root / deviation, y * root / deviation, joint / root / deviation))
        if rows and tt > _NOISE + _NOISE_SHARE * self._terms[2]:
            rows.append((0.0, 0.0, sqrt(tt) / deviation))
        return rows
