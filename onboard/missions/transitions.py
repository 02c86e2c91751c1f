"""Where each method has led from each context, and how long that took."""

import json

from onboard.parameters import check_numbers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    Outcomes = dict[str, list[float]]  # By outcome: how often, and the seconds in all.
    Row = tuple[str, str, str, Outcomes]  # After its record, context and method.

# An outcome is "done", "failed", or a context after one of these marks.
ONWARD, ELSEWHERE = ">", "="  # Into the next area of a route; and any other change.
MAX_TRANSITIONS = 256  # Outcomes over all records. The least tried method makes room.
MAX_OUTCOMES = 8  # Of one method in one context. The rarest makes room.
LONGEST_CONTEXT = 100  # Characters.
_FADE_AFTER = 64  # Tries, after which the old ones count half, as in the records.
_FADED = 0.1  # Of one try. An outcome that counts for less is forgotten.


def tries_of(outcomes: "Outcomes") -> float:
    return sum(sorted(tally[0] for tally in outcomes.values()))


class Transitions:
    def __init__(self, stored: "Mapping[str, Any] | None" = None) -> None:
        self.table: dict[str, dict[str, dict[str, Outcomes]]] = json.loads(json.dumps(stored or {}))
        try:
            self._size = sum(self._checked(row[3]) for row in self._rows())
        except (ValueError, AttributeError):
            self.table, self._size = {}, 0
        if self._size > MAX_TRANSITIONS:
            self.table, self._size = {}, 0

    def _checked(self, outcomes: "Outcomes") -> int:
        """How many there are."""
        for outcome, tally in outcomes.items():
            count, seconds = check_numbers(tally, "count", "seconds")
            is_known = outcome in ("done", "failed") or outcome[:1] in (ONWARD, ELSEWHERE)
            if count < _FADED or seconds < 0 or not is_known:
                raise ValueError
        if not 0 < len(outcomes) <= MAX_OUTCOMES:
            raise ValueError
        return len(outcomes)

    def _rows(self) -> "list[Row]":
        return [
            (title, context, method, outcomes)
            for title, contexts in self.table.items()
            for context, methods in contexts.items()
            for method, outcomes in methods.items()
        ]

    def of(self, title: str, context: str, method: str) -> "Outcomes":
        return self.table.get(title, {}).get(context, {}).get(method, {})

    def note(self, title: str, context: str, method: str, outcome: str, seconds: float) -> None:
        old = self.of(title, context, method)
        share = 0.5 if tries_of(old) >= _FADE_AFTER else 1
        new = {
            key: [round(tally[0] * share, 3), round(tally[1] * share, 3)]
            for key, tally in old.items()
            if tally[0] * share >= _FADED
        }
        count, spent = new.pop(outcome, [0, 0])
        if len(new) == MAX_OUTCOMES:
            del new[min((tally[0], key) for key, tally in new.items())[1]]
        new[outcome] = [count + 1, round(spent + seconds, 2)]
        self._size += len(new) - len(old)
        self.table.setdefault(title, {}).setdefault(context, {})[method] = new
        if self._size > MAX_TRANSITIONS:
            others = [(tries_of(row[3]), row[:3]) for row in self._rows() if row[3] is not new]
            self._forget(*min(others)[1])

    def _forget(self, title: str, context: str, method: str) -> None:
        contexts = self.table[title]
        self._size -= len(contexts[context].pop(method))
        if not contexts[context]:
            del contexts[context]
        if not contexts:
            del self.table[title]
