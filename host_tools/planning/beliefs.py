"""Beliefs: the states that the world may be in, with their degrees. Observations split them."""

from collections.abc import Iterator
from fractions import Fraction
from math import gcd, lcm
from typing import Any

from host_tools.planning.domain import Domain, PlanningError, Report, State, normalized
from onboard.formulas.expressions import evaluate, terms_of

# States by number, each with a whole weight. Probabilities are in lowest terms, so that a belief
# that comes again is recognized. Possibilities stay as they are, since min has no inverse.
Belief = tuple[tuple[int, int], ...]
Results = list[tuple[Report, int, int]]  # What is seen, the next state, and the weight.

MAX_WORK = 3_000_000  # A unit is about a microsecond, and keeps at most about 100 bytes.
_BITS_A_UNIT = 128  # Exact weights grow with every uncertain action.


class OutOfWork(Exception):
    pass


class Beliefs:
    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._work = 0
        self._states: list[State] = []
        self._numbers: dict[State, int] = {}
        # By formula: terms, and by state.
        self._truths: dict[int, tuple[int, dict[int, bool]]] = {}
        self._results: dict[tuple[int, int], tuple[int, Results]] = {}
        degrees = [o.degree for action in domain.actions for o in action.outcomes]
        self._one = lcm(*(each.denominator for each in [*degrees, *domain.worlds.values()]))
        weights = {self._number(s): int(d * self._one) for s, d in domain.worlds.items()}
        self.first = self._belief(weights)

    def spend(self, work: int) -> None:
        self._work += work
        if self._work > MAX_WORK:
            raise OutOfWork

    def _number(self, state: State) -> int:
        if state not in self._numbers:
            self._numbers[state] = len(self._states)
            self._states.append(state)
        return self._numbers[state]

    def _belief(self, weights: dict[int, int]) -> Belief:
        common = 1 if self._domain.is_possibility else gcd(*weights.values())
        return tuple(sorted((state, weight // common) for state, weight in weights.items()))

    def holds(self, formula: Any, state: int) -> bool:
        if id(formula) not in self._truths:
            self._truths[id(formula)] = len(terms_of(formula)), {}
        terms, truths = self._truths[id(formula)]
        if state not in truths:
            self.spend(1 + terms)
            truths[state] = bool(evaluate(formula, lambda fact: self._states[state][fact[2]]))
        return truths[state]

    def degrees(self, formula: Any, belief: Belief) -> tuple[Fraction, Fraction]:
        """That it is false, and that it is true. A probability is given the belief."""
        self.spend(4 + len(belief))
        sides: tuple[list[int], list[int]] = [0], [0]
        for state, weight in belief:
            sides[self.holds(formula, state)].append(weight)
        if self._domain.is_possibility:
            return Fraction(max(sides[0]), self._one), Fraction(max(sides[1]), self._one)
        against, in_favor = map(sum, sides)
        return Fraction(against, against + in_favor), Fraction(in_favor, against + in_favor)

    def is_known(self, against: Fraction, in_favor: Fraction) -> bool:
        """Given this belief, its most possible states are wholly so, however odd the belief is."""
        if self._domain.is_possibility and against >= in_favor:
            return False
        return against <= 1 - self._domain.certainty

    def allows(self, action: int, belief: Belief) -> bool:
        self.spend(1 + len(belief) // 2)
        needs = self._domain.actions[action].needs
        return all(self.holds(needs, state) for state, _ in belief)

    def after(self, action: int, belief: Belief) -> Iterator[tuple[Report, Fraction, Belief]]:
        """For each report: its probability, where degrees are those, and the belief after it."""
        results = [self._results_of(action, state) for state, _ in belief]
        scale = lcm(*(whole for whole, _ in results))
        parts: dict[Report, dict[int, int]] = {}
        for (_, weight), (whole, cases) in zip(belief, results, strict=True):
            self.spend(len(cases) * (2 + (weight * scale).bit_length() // _BITS_A_UNIT))
            for report, state, degree in cases:
                part = parts.setdefault(report, {})
                if self._domain.is_possibility:
                    part[state] = max(part.get(state, 0), min(weight, degree))
                else:
                    part[state] = part.get(state, 0) + weight * degree * (scale // whole)
        total = scale * sum(weight for _, weight in belief)
        for report in sorted(parts, key=lambda seen: [(v is False, v) for v in seen]):
            yield report, Fraction(sum(parts[report].values()), total), self._belief(parts[report])

    def _results_of(self, index: int, state: int) -> tuple[int, Results]:
        """With the weight that stands for a degree of 1."""
        if (index, state) in self._results:
            return self._results[index, state]
        action, before = self._domain.actions[index], self._states[state]
        self.spend(len(action.outcomes))
        outcomes = [o for o in action.outcomes if self.holds(o.given, state)]
        try:
            degrees = [o.degree for o in outcomes] or [Fraction(1)]
            degrees = normalized(degrees, self._domain.is_possibility)
        except ValueError as error:
            named = {t[2] for o in action.outcomes for t in terms_of(o.given) if _is_fact(t)}
            facts = [said(self._domain.facts[i], before[i]) for i in sorted(named)]
            given = f" given {' and '.join(facts)}" if facts else ""
            cause = f"in the outcomes of {action.name}{given}, {error}"
            raise PlanningError(cause, "actions", index, "outcomes") from None
        whole = self._one if self._domain.is_possibility else lcm(*(d.denominator for d in degrees))
        cases: Results = []
        changes = [(o.sets, o.reports) for o in outcomes] or [({}, {})]
        for (sets, reports), degree in zip(changes, degrees, strict=True):
            self.spend(10 + len(before) // 4)
            after = tuple(sets.get(i, action.sets.get(i, old)) for i, old in enumerate(before))
            report = tuple(reports.get(i, after[i]) for i in action.observes)
            if degree:
                cases.append((report, self._number(after), int(degree * whole)))
        self._results[index, state] = whole, cases
        return whole, cases


def _is_fact(term: Any) -> bool:
    return isinstance(term, list) and term[0] == "fact"


def said(fact: str, value: object) -> str:
    """As a formula."""
    return fact if value is True else f"not {fact}" if value is False else f"{fact} == {value}"
