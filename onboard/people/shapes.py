"""A lidar's last few scans: the tables of the shapes kernel and its twin."""

from array import array
from math import cos, sin

from onboard.geometry import ALL_ROUND, length, wrap
from onboard.kernels import c_kernel, choose_core, floats, ints
from onboard.sensing.beams import edge_of, mount_of, spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from onboard.config import SensorSpec

    Piece = tuple[float, float, float]  # Its center, and whether it has moved.

PERSON = 0.2  # Metres: the radius that is allowed for one.
OWN_ECHO = PERSON + 0.15  # Metres from someone's center, within which an echo is theirs.
_STAYED, _STAYING, _TELLING = 0.2, 0.2, 8  # Metres; a share of the echoes; and one beam in so many.
_SIGHT = 7.0  # Metres.
_SLACK, _NOISES = 0.1, 4  # Metres, and deviations more, by which an old beam must have gone past.
_MOST_BEAMS = 720
_WALLS_MOVED, _FEW = 0.3, 3  # The share and the count of walls' pieces that show it has slipped.


class Shapes:
    def __init__(self, spec: "SensorSpec", core: "str | None") -> None:
        self._stride = (spec["beams"] - 1) // _MOST_BEAMS + 1
        self._mount, self._rate = mount_of(spec), spec["rate"]
        self.beams, self.rows, self.room = len(range(0, spec["beams"], self._stride)), 9, 96
        self.spacing = spacing_of(spec) * self._stride
        self.edge = edge_of(spec) - (self.spacing - spacing_of(spec)) / 2
        self.all_round = int(spec["fov"] >= ALL_ROUND)
        self.radius, self.slack = PERSON, _SLACK + _NOISES * spec["noise"]
        self.nearest = spec.get("min_range", 0.0)
        self.sight = min(_SIGHT, spec["range"] * 0.999)
        self.ranges = floats(self.rows * self.beams)
        self.views = floats(
            4 * self.rows
        )  # Of each row: x, y, theta, and its blur or -1 if unused.
        self.xs, self.ys, self.pieces = (
            floats(self.beams),
            floats(self.beams),
            floats(3 * self.room),
        )
        self.tally = ints(3)  # Pieces that have moved; those of walls; and those that are both.
        self._now, self._theta = 0, 0.0
        self.blur = 0.0  # Radians by which the last scan's beams may be off.
        self.forget()
        if choose_core(core) == "c":
            self._kernel: Any = c_kernel("ob_shapes", self)
        else:
            from onboard.people.shapes_twin import ShapesTwin

            self._kernel = ShapesTwin(self)

    def forget(self) -> None:
        for row in range(self.rows):
            self.views[4 * row + 3] = -1.0

    def take(
        self, reading: "Sequence[float]", pose: "Sequence[float]", turn: float, wants_all: bool
    ) -> "list[Piece]":
        """Its pieces, in the frame of `pose`. Unless `wants_all`, none if none has moved."""
        self._now = now = (self._now + 1) % self.rows
        (x, y, theta), (ahead, left) = pose, self._mount
        c, s = cos(theta), sin(theta)
        # The head sweeps while the robot turns, and no robot file says how.
        self.blur = max(abs(turn) / self._rate, abs(wrap(theta - self._theta)))
        self._theta = theta
        view = (x + ahead * c - left * s, y + ahead * s + left * c, theta, self.blur)
        self.views[4 * now : 4 * now + 4] = array("d", view)
        thinned = reading
        if self._stride > 1:
            thinned = [reading[i] for i in range(0, len(reading), self._stride)]
        self.ranges[now * self.beams : (now + 1) * self.beams] = array("d", thinned)
        count, (moved, walls, both) = self._kernel.cut_scan(now), self.tally
        if both > max(_FEW, _WALLS_MOVED * walls):  # Walls do not walk: it slipped or was carried.
            self.forget()
            return []
        p = self.pieces
        count *= bool(moved or wants_all)
        return [(p[i], p[i + 1], p[i + 2]) for i in range(0, 3 * count, 3)]

    def has_kept_the_rest(
        self, reading: "Sequence[float]", theta: float, people: "Sequence[Sequence[float]]"
    ) -> bool:
        """Whether the last scan's other echoes are still there, or were too few to tell by."""
        now, beams, others, stayed = self._now, self.beams, 0, 0
        if self.views[4 * now + 3] < 0:
            return False
        shift = round(wrap(theta - self.views[4 * now + 2]) / self.spacing)
        for i in range(beams):
            reach, x, y = self.ranges[now * beams + i], self.xs[i], self.ys[i]
            if reach < self.sight and all(length(x - p[0], y - p[1]) > OWN_ECHO for p in people):
                others += 1
                stayed += abs(reading[(i - shift) % beams * self._stride] - reach) < _STAYED
        return others < beams // _TELLING or stayed >= _STAYING * others
