"""How each method has fared in each context."""

import json

from onboard.parameters import check_numbers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    Tallies = dict[str, list[float]]  # By method: successes, tries, and seconds in all.

MAX_CONTEXTS = 256  # Over all records. The least tried makes room for a new one.
_MEMORY = 64  # Tries, after which the old ones count half, because floors and robots change.
_BENEFIT = 2  # Successes that every method is credited with, so that bad luck does not bury it.


def _is_sound(table: "Any") -> bool:
    try:
        return all(
            min(check_numbers(tally, "successes", "tries", "seconds")) >= 0
            for contexts in table.values()
            for tallies in contexts.values()
            for tally in tallies.values()
        )
    except (ValueError, AttributeError):
        return False


class Records:
    transitions: "Any" = None  # Once a goal looks ahead.

    def __init__(self, stored: "Mapping[str, Any] | None" = None) -> None:
        self.table: dict[str, dict[str, Tallies]] = json.loads(json.dumps(stored or {}))
        if not _is_sound(self.table):
            self.table = {}

    def of(self, title: str, context: str) -> "Tallies":
        return self.table.get(title, {}).get(context, {})

    def best(self, tallies: "Tallies", methods: "Sequence[str]", failure_cost: float) -> str:
        """The least expected cost for each success: the best order in which to try things."""

        def cost(i: int) -> "tuple[float, float, int]":
            successes, tries, seconds = tallies.get(methods[i], (0, 0, 0))
            return (seconds + failure_cost * (tries - successes)) / (successes + _BENEFIT), tries, i

        return methods[min(range(len(methods)), key=cost)]

    def note(self, title: str, context: str, method: str, success: bool, seconds: float) -> None:
        if not self.of(title, context):
            self._make_room()
        tallies = self.table.setdefault(title, {}).setdefault(context, {})
        old = tallies.get(method, [0, 0, 0])
        if old[1] >= _MEMORY:
            old = [count / 2 for count in old]
        tallies[method] = [old[0] + int(success), old[1] + 1, round(old[2] + seconds, 2)]

    def _make_room(self) -> None:
        uses = [
            (sum(tally[1] for tally in tallies.values()), title, context)
            for title, contexts in self.table.items()
            for context, tallies in contexts.items()
        ]
        if len(uses) >= MAX_CONTEXTS:
            _, title, context = min(uses)
            del self.table[title][context]
            if not self.table[title]:
                del self.table[title]
