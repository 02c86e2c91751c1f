"""Visit points in turn, lap after lap."""

from onboard import Behavior, Robot
from onboard.behavior import requests_of
from onboard.behaviors.go_to import GoTo
from onboard.parameters import REQUIRED, check_numbers, declare, flag, integer, number, points

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any


def _check_route(value: "Any") -> "tuple[tuple[float, ...], ...]":
    """A point may have a heading."""
    plain: Any = points()
    if not (isinstance(value, (list, tuple)) and value):
        plain.check(value)
    return tuple(
        check_numbers(place, "x", "y", "heading")
        if isinstance(place, (list, tuple)) and len(place) == 3
        else plain.check([place])[0]
        for place in value
    )


class Skip(Behavior):
    """Takes over from a go_to that has given up on a blocked way."""

    patrol: "Patrol" = declare(None)
    visit = integer()

    def done(self, robot: Robot) -> bool:
        goal = requests_of(self).goal
        if not goal.set_aside:  # go_to is only barred for now.
            return False
        if goal.was_blocked or (robot.map is None and not goal.root.has_bug):
            self.patrol.note_skip(self.visit)
            return True
        self.fail("only a blocked point is skipped")
        return False


class Patrol(Behavior):
    percepts = GoTo.percepts
    route: "Sequence[Sequence[float]]" = declare(REQUIRED, _check_route)
    laps = integer(1, least=1)
    tolerance = number(0.2, above=0)
    wait = number(15.0, least=0)  # Short, since it has other points to see to.
    skip = flag(True)

    def setup(self, robot: Robot) -> None:
        self._posted = self._skipped = 0
        self._finished = False

    def done(self, robot: Robot) -> bool:
        return self._finished

    def act(self, robot: Robot) -> None:
        first = self._posted * len(self.route)
        if self._posted < self.laps:
            self._posted += 1
            for i, place in enumerate(self.route):
                leg: dict[str, Any] = {"patrol": self, "visit": first + i} if self.skip else {}
                leg.update(at=place[:2], heading=place[2] if len(place) > 2 else None)
                kinds = [GoTo, Skip] if self.skip else GoTo
                self.require(kinds, tolerance=self.tolerance, wait=self.wait, **leg)
        elif self._skipped == first:
            self.fail("the way to every point was blocked")
        else:
            self._finished = True

    def note_skip(self, visit: int) -> None:
        """`visit` counts from 0, and on through the laps."""
        self._skipped += 1
        requests, at = requests_of(self), list(self.route[visit % len(self.route)][:2])
        if requests.host is not None:
            requests.host.tell("way", requests.goal, state="skipped", at=at, visit=visit)
