"""Which robots have truly been at the places of each `share` goal."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass
class _Place:
    at: Sequence[float]
    visits: int
    tolerance: float
    robots: list[int] = field(default_factory=list)  # In the order in which they came.


class Visits:
    def __init__(self) -> None:
        self._goals: dict[str, tuple[Mapping[str, Any], list[_Place]]] = {}

    def expect(self, goal: str, options: Mapping[str, Any]) -> None:
        """Each robot's judge tells of the same goal."""
        if goal not in self._goals:
            self._goals[goal] = (options, [])
            self.extend(goal, options["places"] or ())

    def extend(self, goal: str, places: Sequence[Any]) -> None:
        if goal not in self._goals:
            return
        options, known = self._goals[goal]
        earlier = list(known)
        for written in places:
            place = written if isinstance(written, dict) else {"at": written}
            at, visits = place["at"][:2], place.get("visits")
            if all(math.dist(at, other.at) for other in earlier):  # Several robots may be told.
                known.append(_Place(at, visits or options["visits"], options["tolerance"]))

    def watch(self, robot: int, x: float, y: float) -> None:
        for _, places in self._goals.values():
            for place in places:
                if robot not in place.robots and math.dist(place.at, (x, y)) <= place.tolerance:
                    place.robots.append(robot)

    def refute(self, goal: str) -> str | None:
        for place in self._goals[goal][1] if goal in self._goals else ():
            if len(place.robots) < place.visits:
                (x, y), count = place.at, len(place.robots)
                return f"[{x:g}, {y:g}] has had {count} of its {place.visits} visits"
        return None

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"goal": goal, "at": list(place.at), "visits": place.visits, "robots": place.robots}
            for goal, (_, places) in self._goals.items()
            for place in places
        ]
