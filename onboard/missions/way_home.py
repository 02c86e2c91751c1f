"""The metres between a robot, its tasks and its dock: along paths where there is a map."""

from onboard.geometry import apart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from onboard.robot import Point, Robot


NO_WAY = float("inf")
_REMEASURE = 0.5  # Metres that it moves before the way home is measured again.
_UNMEASURED = 2.0  # Times the straight line, until the map has shown a way home.


class WayHome:
    # To each place, from each to the later ones, and from each to the dock.
    lengths: "tuple[list[float], list[list[float]], list[float]]"

    def __init__(self, robot: "Robot", dock: "Point") -> None:
        self._robot, self._dock = robot, dock
        self._odometer = 0.0
        self._from = self._here()  # Where it was last measured, and the odometer then.
        self._known: float | None = None
        self._asked: tuple[Point, float] | None = self._from

    def _here(self) -> "tuple[Point, float]":
        return (self._robot.pose.x, self._robot.pose.y), self._odometer

    def _between(self, start: "Point", end: "Point") -> "float | None":
        atlas = self._robot.map
        if atlas is None:
            return apart(start, end)
        return atlas.distance_between(start, end)

    def _strayed(self) -> float:
        return max(self._odometer - self._from[1], self._robot.pose.distance_to(self._from[0]))

    def follow(self, driven: float) -> None:
        """Call it at each tick. While somebody blocks the way, it counts on driving back."""
        self._odometer += driven
        if self._asked is None and (self._known is None or self._strayed() > _REMEASURE):
            self._asked = self._here()
        if self._asked is not None:
            metres = self._between(self._asked[0], self._dock)
            if metres is not None:
                if metres == NO_WAY:
                    self._known, self._from = self.metres(), self._here()
                else:
                    self._known, self._from = metres, self._asked
                self._asked = None

    def is_measured(self) -> bool:
        return self._known is not None

    def metres(self) -> float:
        straight = self._robot.pose.distance_to(self._dock)
        if self._robot.map is None:
            return straight
        return _UNMEASURED * straight if self._known is None else self._known + self._strayed()

    def _fill(
        self, row: "list[float]", start: "Point", ends: "Sequence[Point]"
    ) -> "Iterator[bool]":
        while len(row) < len(ends):
            row[:] = [m for m in (self._between(start, end) for end in ends) if m is not None]
            yield True

    def measure(self, places: "Sequence[Point]") -> "Iterator[bool]":
        """Fills `lengths`, and yields once a tick until then.

        A way that was blocked when it was measured counts as one by the dock, or by here.
        """
        self.lengths = [], [[] for _ in places], []
        out, legs, home = self.lengths
        yield from self._fill(out, self._here()[0], places)
        yield from self._fill(home, self._dock, places)
        back = self.metres()
        for i in range(len(places)):
            out[i], home[i] = _or_else(out[i], back + home[i]), _or_else(home[i], back + out[i])
        for i, place in enumerate(places):
            yield from self._fill(legs[i], place, places[i + 1 :])
            legs[i] = [_or_else(m, home[i] + home[i + 1 + k]) for k, m in enumerate(legs[i])]


def _or_else(metres: float, round_about: float) -> float:
    return round_about if metres == NO_WAY else metres
