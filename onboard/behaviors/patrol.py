"""Visit points in turn, lap after lap."""

from onboard import Behavior, Robot
from onboard.behaviors.go_to import GoTo
from onboard.parameters import integer, number, points


class Patrol(Behavior):
    percepts = GoTo.percepts
    route = points()
    laps = integer(1, least=1)
    tolerance = number(0.2, above=0)

    def setup(self, robot: Robot) -> None:
        self._posted = 0
        self._finished = False

    def done(self, robot: Robot) -> bool:
        return self._finished

    def act(self, robot: Robot) -> None:
        self._finished = self._posted == self.laps
        if not self._finished:
            self._posted += 1
            for place in self.route:
                self.require(GoTo, at=place, tolerance=self.tolerance)
