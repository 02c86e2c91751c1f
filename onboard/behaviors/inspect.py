"""Visit many places in a good order, staying a while at each."""

from onboard import Behavior, Robot
from onboard.behavior import requests_of
from onboard.behaviors.go_to import WAIT, GoTo
from onboard.geometry import length, wrap
from onboard.navigation.tours import POLICIES, Tour
from onboard.parameters import (
    check_numbers,
    check_options,
    declare,
    integer,
    number,
    point,
    refusal,
    text,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from typing import Any

    Point = tuple[float, float]

MAX_PLACES = 1000
PLACE = {
    "at": point(),
    "heading": number(None),
    "dwell": number(None, least=0),
    "visits": integer(None, least=1),
    "time": number(0, least=0),
}
_SUMS = 1500  # A tick, for the order.
_PATIENCE_MS = 3000  # For a better order, before it sets off on the best so far.
_UNREACHABLE = 1e4  # Metres: such places go last.
_TURNED = 0.15  # Radians off a place's heading, from which it turns back.


def check_place(value: object) -> "dict[str, Any]":
    if isinstance(value, (list, tuple)) and len(value) == 3:
        x, y, heading = check_numbers(value, "x", "y", "heading")
        value = {"at": (x, y), "heading": heading}
    place = check_options(value if isinstance(value, dict) else {"at": value}, PLACE)
    if place["heading"] is None:  # An older robot refuses the very key.
        del place["heading"]
    return place


def _check_places(value: object) -> "list[dict[str, Any]]":
    if not isinstance(value, (list, tuple)) or not 0 < len(value) <= MAX_PLACES:
        raise refusal(f"a list of 1 to {MAX_PLACES} places, such as [[0, 0], [2, 1]]", value)
    try:
        return [check_place(place) for place in value]
    except ValueError as error:
        raise ValueError(f"has a bad place: {error}") from None


class Visit(Behavior):
    mutexes = ("motor",)
    percepts = GoTo.percepts
    distances = ("position",)
    at = point()
    tolerance = number(above=0)
    dwell = number(least=0)
    heading = number(None)
    wait = number(least=0)

    def setup(self, robot: Robot) -> None:
        self._stayed = 0.0
        self.require(
            GoTo, at=self.at, tolerance=self.tolerance, heading=self.heading, wait=self.wait
        )

    def done(self, robot: Robot) -> bool:
        return self._stayed > self.dwell

    def bid(self, robot: Robot) -> float:
        return robot.pose.distance_to(self.at)

    def act(self, robot: Robot) -> None:
        self._stayed += robot.dt
        is_turned = (
            self.heading is not None and abs(wrap(self.heading - robot.pose.theta)) > _TURNED
        )
        if is_turned or robot.pose.distance_to(self.at) > self.tolerance:  # By a rival.
            self.setup(robot)


class Miss(Behavior):
    """Takes over when a visit fails, so that one locked room does not end the round."""

    at = point()
    missed: "list[Point]" = declare(None)

    def setup(self, robot: Robot) -> None:
        self.missed.append(self.at)
        requests = requests_of(self)
        if requests.host is not None:
            requests.host.tell("way", requests.goal.root, state="skipped", at=list(self.at))


class Inspect(Behavior):
    percepts = GoTo.percepts
    places: "Sequence[dict[str, Any]]" = declare(None, _check_places)
    policy = text("tour", among=POLICIES)
    dwell = number(0.0, least=0)
    visits = integer(1, least=1)
    tolerance = number(0.2, above=0)
    wait = number(WAIT, least=0)

    def setup(self, robot: Robot) -> None:
        self._began_ms = self._planned_ms = robot.now_ms
        self._made: list[int] = []  # Visits so far, by place.
        self._round: list[int] = []  # The places still to visit before any is visited again.
        self._here: Point = (robot.pose.x, robot.pose.y)
        self._missed: list[Point] = []
        self._work: Iterator[None] | None = None
        self._finished = False
        if not self.places:
            self.fail('it needs "places"')

    def _due(self, robot: Robot) -> "list[int]":
        """Those with visits left, of the fewest made, that have been posted by now."""
        self._made += [0] * (len(self.places) - len(self._made))
        due = [
            i
            for i, place in enumerate(self.places)
            if self._made[i] < (place["visits"] or self.visits)
            and place["time"] * 1000 <= robot.now_ms - self._began_ms
        ]
        fewest = min([self._made[i] for i in due] or [0])
        return [i for i in due if self._made[i] == fewest]

    def done(self, robot: Robot) -> bool:
        for _ in range(_SUMS // (len(self._round) + 1) + 1 if self._work else 0):
            if self._work is not None and next(self._work, True):
                self._work = None
        return self._finished

    def act(self, robot: Robot) -> None:
        due = self._due(robot)
        if sorted(self._round) != due:
            self._round, self._planned_ms = due, robot.now_ms
            self._work = self._plan(robot)
        elif not due:
            self._finished = all(self._made) and not self._missed
            if all(self._made) and self._missed:
                self.fail(
                    "it could not reach "
                    + ", ".join(f"[{x:.10g}, {y:.10g}]" for x, y in self._missed[:5])
                )
        elif self._work is None or robot.now_ms - self._planned_ms > _PATIENCE_MS:
            i = self._round.pop(0)
            self._made[i] += 1
            place, self._here = self.places[i], self.places[i]["at"]
            dwell = self.dwell if place["dwell"] is None else place["dwell"]
            self.require(
                [Visit, Miss],
                at=place["at"],
                tolerance=self.tolerance,
                dwell=dwell,
                heading=place.get("heading"),
                wait=self.wait,
                missed=self._missed,
            )

    def _plan(self, robot: Robot) -> "Iterator[None]":
        """By straight lines at once. Then, where there is a map, by the lengths of paths."""
        for atlas in (None, robot.map) if robot.map else (None,):
            places = list(self._round)
            rows: list[list[float]] = []
            points = [self.places[i]["at"] for i in places] + [self._here]
            for k, a in enumerate(points):
                row: list[Any] = [rows[j][k] if j < k else None for j in range(len(points))]
                while None in row:
                    for j in range(k, len(points)):
                        b = points[j]
                        row[j] = (
                            atlas.distance_between(a, b)
                            if atlas and a != b
                            else length(a[0] - b[0], a[1] - b[1])
                        )
                    yield from (None,) * (_SUMS // len(points) + 1 if None in row else 1)
                rows.append([min(metres, _UNREACHABLE) for metres in row])
            while True:
                keep = [k for k, i in enumerate(places) if i in self._round]
                start = points.index(self._here) if self._here in points else len(places)
                left = len(self._round)
                tour = Tour(
                    [[rows[a][b] for b in keep + [start]] for a in keep + [start]], self.policy
                )
                shown = None
                for _ in tour.work():
                    if tour.order is not shown:
                        shown = tour.order
                        self._adopt([places[keep[k]] for k in shown or ()])
                    yield None
                self._adopt([places[keep[k]] for k in tour.order or ()])
                if left == len(self._round):  # Else the robot has moved on meanwhile.
                    break

    def _adopt(self, order: "list[int]") -> None:
        left = set(self._round)
        self._round = [i for i in order if i in left]
