"""Assigns sensors to percepts, and repairs the assignment as needs change and sensors fail."""

from onboard.kernels import LAST_TICKET, c_kernel, choose_core
from onboard.parameters import checked, integer, number, text
from onboard.sensing.choices import EXACT, GREEDY, MAX_PERCEPTS, MCH, NONE, Choices

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.sensing.choices import Row

    Choice = tuple[Sequence[str], float]

POLICIES = ("mch+", "mch", "exact", "greedy")
_UNLIMITED = float("inf")


def ranked(sets: "Sequence[Sequence[str]]") -> "list[Choice]":
    """Choices from sets of sensors in order of preference: the i-th of n is worth 1 - i/n."""
    return [(sensors, 1 - i / len(sets)) for i, sensors in enumerate(sets)]


def measured(true_positive: float, true_negative: float) -> float:
    """The utility of a choice whose detection rates are known."""
    rate = number(least=0, most=1)
    checked("true_positive", true_positive, rate)
    checked("true_negative", true_negative, rate)
    return true_positive * true_negative


def _index(numbers: "dict[str, int]", kind: str, name: str) -> int:
    if name not in numbers:
        raise ValueError(f"there is no {kind} {name!r}. There are: {', '.join(sorted(numbers))}")
    return numbers[name]


class Allocator:
    """Min-Conflict with Happiness. See docs/sensing.md.

    `sensors` says how many users each can serve; `percepts` lists (sensors, utility) choices.
    With `rates` in Hz, a percept's `max_travel` is how far the robot may move between updates.
    `budget` bounds the steps of the exhaustive searches in one event.
    """

    def __init__(
        self,
        sensors: "Mapping[str, int]",
        percepts: "Mapping[str, Sequence[Choice]]",
        policy: str = "mch+",
        *,
        importance: "Mapping[str, float] | None" = None,
        rates: "Mapping[str, float] | None" = None,
        max_travel: "Mapping[str, float] | None" = None,
        budget: int = 100_000,
        core: "str | None" = None,
    ) -> None:
        self._policy = checked("policy", policy, text(among=POLICIES))
        if len(percepts) > MAX_PERCEPTS:
            raise ValueError(f"there can be at most {MAX_PERCEPTS} percepts, not {len(percepts)}")
        # Names are sorted because MicroPython's dicts have no order, and order breaks ties.
        self._sensors = {name: s for s, name in enumerate(sorted(sensors))}
        self._percepts = {name: p for p, name in enumerate(sorted(percepts))}
        self._sets: list[tuple[str, ...]] = []
        hertz = self._column("rate", rates, "sensor", number(above=0), _UNLIMITED)
        travel = self._column("max_travel", max_travel, "percept", number(above=0), _UNLIMITED)
        self._tables = t = Choices(
            self._column("capacity", sensors, "sensor", integer(least=1, most=LAST_TICKET), 1),
            [self._rows(p, percepts[p], hertz, travel[i]) for i, p in enumerate(sorted(percepts))],
            {"greedy": GREEDY, "exact": EXACT}.get(policy, MCH),
            checked("budget", budget, integer(least=1, most=LAST_TICKET)),
        )
        for p, value in enumerate(self._column("importance", importance, "percept", number(), 0)):
            t.importance[p] = value
        self._limits = [limit for limit in t.top_speed if limit != _UNLIMITED]
        self._speed = 0.0
        self._ticket = 0
        if choose_core(core) == "c":
            self._kernel: Any = c_kernel("ob_allocator", t)
        else:
            from onboard.sensing.allocator_twin import AllocatorTwin

            self._kernel = AllocatorTwin(t)

    def _column(
        self, what: str, given: "Mapping[str, float] | None", kind: str, rule: object, fill: float
    ) -> "list[Any]":
        numbers = self._sensors if kind == "sensor" else self._percepts
        column = [fill] * len(numbers)
        for name, value in (given or {}).items():
            column[_index(numbers, kind, name)] = checked(f"the {what} of {name!r}", value, rule)
        return column

    def _rows(
        self, percept: str, choices: "Sequence[Choice]", hertz: "list[float]", travel: float
    ) -> "list[Row]":
        for choice in choices:
            names = choice[0] if isinstance(choice, (list, tuple)) and len(choice) == 2 else None
            if isinstance(names, str) or not names or len(set(names)) != len(names):
                raise ValueError(
                    f"a choice of {percept!r} must be a pair of distinct sensors and a utility,"
                    + f' such as (("sonar",), 1.0), not {choice!r}'
                )
            checked(f"a utility of {percept!r}", choice[1], number(least=0))
        rows: list[Row] = []
        for i in sorted(range(len(choices)), key=lambda i: (-choices[i][1], i)):
            self._sets.append(tuple(choices[i][0]))
            members = [_index(self._sensors, "sensor", name) for name in self._sets[-1]]
            rows.append((choices[i][1], travel * min(hertz[s] for s in members), members))
        return rows

    def _want(self, percept: str) -> int:
        p = _index(self._percepts, "percept", percept)
        if not self._tables.ticket[p]:
            self._tables.ticket[p] = self._ticket = self._ticket % LAST_TICKET + 1
        return p

    def request(self, percept: str) -> bool:
        """Serve a percept beside those served now. False, with nothing changed, if it cannot be."""
        t = self._tables
        ticket = t.ticket[_index(self._percepts, "percept", percept)]
        p = self._want(percept)
        self._kernel.request(self._speed, p)
        if t.chosen[p] == NONE:
            t.ticket[p] = ticket
        return t.chosen[p] != NONE

    def demand(self, percept: str) -> bool:
        """Like request, but less important percepts give way; if refused, it waits its turn."""
        p = self._want(percept)
        self._kernel.settle(self._speed)
        return self._tables.chosen[p] != NONE

    def release(self, percept: str) -> None:
        """The percept is no longer wanted, whether it was served or waiting."""
        self._tables.ticket[_index(self._percepts, "percept", percept)] = 0
        self._kernel.settle(self._speed)

    def fail(self, sensor: str) -> None:
        """Move its users. Where not all fit, the least important wait until they do."""
        self._tables.working[_index(self._sensors, "sensor", sensor)] = 0
        self._kernel.settle(self._speed)

    def restore(self, sensor: str) -> None:
        self._tables.working[_index(self._sensors, "sensor", sensor)] = 1
        self._kernel.settle(self._speed)

    def set_speed(self, speed: float) -> bool:
        """Leave out the choices that are too slow for this speed. True if anyone was moved."""
        old, new = self._speed, abs(speed)
        if not new < _UNLIMITED:
            raise ValueError(f"speed must be finite, not {speed!r}")
        self._speed = new
        for limit in self._limits:
            if (old > limit) != (new > limit):
                return bool(self._kernel.settle(new))
        return False

    def improve(self) -> bool:
        """Under "mch+", move percepts to better sensors that are free. True if any moved."""
        return self._policy == "mch+" and bool(self._kernel.improve(self._speed))

    def assigned(self, percept: str) -> "tuple[str, ...] | None":
        c = self._tables.chosen[_index(self._percepts, "percept", percept)]
        return None if c == NONE else self._sets[c]

    def happiness(self) -> float:
        """The sum of the utilities of the choices in use."""
        total = 0.0
        for c in self._tables.chosen:
            if c != NONE:
                total += self._tables.utility[c]
        return total

    def exhausted(self) -> bool:
        """Whether the last event used up the budget, so that a better answer may exist."""
        return self._tables.steps[0] == 0
